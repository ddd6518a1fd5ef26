"""A byte that is not UTF-8, as `os.listdir` gives for a Latin-1 name, ends no run, and is shown spelt out."""

import os
from pathlib import Path

import openpyxl
import pyarrow.parquet as pq
import pytest
from functions import curved
from helpers import command, slow, unit_problem

import raydhh
from raydhh.cli import app

pytestmark = pytest.mark.filterwarnings("ignore")
NAME, SPELT = os.fsdecode(b"mesh_\xe4.dat"), r"mesh_\xe4.dat"
SIZES = {"evaluations": 16, "population": 8}


class Unprintable(Exception):
    def __str__(self):
        return b"\xe4".decode()


def fragile(x):
    if x[0] < 0.4:
        raise RuntimeError(f"cannot read {NAME} or \ud83d")
    return {"f1": x[0], "f2": 1 - x[0], "file": NAME, NAME: 1}


@pytest.mark.parametrize("workers", [None, slow(1)])
def test_in_failures_extra_outputs_names_and_paths(workers, tmp_path):
    folder, problem = tmp_path / NAME, unit_problem(fragile, name=NAME)
    raydhh.minimize(problem, "nsga2", output=folder, workers=workers, backend="local", **SIZES)
    result = raydhh.resume(folder, evaluations=24)
    assert set(result.failed["(cause)"].to_pylist()) == {rf"RuntimeError: cannot read {SPELT} or \ud83d"}
    assert result.front.select(["file", SPELT]).to_pylist()[0] == {"file": SPELT, SPELT: 1}
    assert SPELT in (folder / "report.html").read_text() and SPELT in (folder / "front.csv").read_text()
    app(["export", str(folder), str(tmp_path / "front.xlsx")], standalone_mode=False)
    assert SPELT in list(openpyxl.load_workbook(tmp_path / "front.xlsx").active.values)[1]
    assert raydhh.minimize(problem, "nsga2", initial=folder, **SIZES).evaluations == 16


@pytest.mark.parametrize("error", [OSError(NAME), Unprintable()], ids=["undecodable", "unprintable"])
def test_in_the_traceback_of_a_run_that_fails(error, tmp_path):
    def broken(_):
        raise error

    with pytest.raises(raydhh.RunError, match=type(error).__name__) as raised:
        raydhh.minimize(unit_problem(broken), "nsga2", output=tmp_path, **SIZES)
    assert str(raised.value).encode() and raydhh.load(tmp_path).failures == 8


@pytest.mark.parametrize("option", [NAME, Path(NAME)], ids=["text", "path"])
def test_the_function_gets_an_option_as_it_was_given(option, tmp_path):
    def function(x):
        assert x["mesh"] in (option, "plain")
        return [x["t"], (x["mesh"] == "plain") - x["t"]]

    variables = {"t": raydhh.Real(0, 1), "mesh": raydhh.Choice([option, "plain"])}
    problem = raydhh.Problem(function, variables=variables, objectives=2)
    raydhh.minimize(problem, "nsga2", output=tmp_path, **SIZES)
    result = raydhh.resume(tmp_path, evaluations=24)
    assert not result.failures and SPELT in pq.read_table(tmp_path / "journal")["mesh"].to_pylist()
    assert not raydhh.minimize(problem, "nsga2", initial=tmp_path / "front.csv", **SIZES).failures


def test_ask_and_tell_gives_an_option_back_as_it_was_given(tmp_path):
    variables = {"t": raydhh.Real(0, 1), "mesh": raydhh.Choice([NAME])}
    raydhh.Optimizer(raydhh.Problem(variables=variables, objectives=2), "nsga2", output=tmp_path / NAME)
    optimizer = raydhh.Optimizer.open(tmp_path / NAME)
    (design,) = optimizer.ask()
    optimizer.tell(design, [1, 2])
    assert design["mesh"] == NAME and optimizer.result().front["mesh"].to_pylist() == [SPELT]


@pytest.mark.parametrize("part", ["variables", "objectives", "constraints"])
def test_a_column_cannot_have_such_a_name(part):
    parts = {"variables": {"t": raydhh.Real(0, 1)}, "objectives": 2}
    with pytest.raises(raydhh.InputError, match=r"mesh_\\xe4\.dat' holds a byte that is not UTF-8"):
        raydhh.Problem(curved, **parts | {part: {NAME: raydhh.Real(0, 1)} if part == "variables" else [NAME]})


@pytest.mark.slow
def test_in_the_labels_of_a_study(tmp_path):
    strategies, problems = [{"name": "nsga2", "label": NAME}, "smpso"], [unit_problem(name=NAME)]
    design = {"name": NAME, "strategies": strategies, "problems": problems, "trials": 2, **SIZES}
    study = raydhh.run_study(design, output=tmp_path / NAME, backend="local")
    assert SPELT in study.results["strategy"].to_pylist() and SPELT in study.results["problem"].to_pylist()


@pytest.mark.slow
@pytest.mark.services
def test_on_the_terminal_and_in_mlflow(tmp_path):
    (folder := tmp_path / NAME).mkdir()
    source = "import raydhh\ndef f(x):\n assert x[0] > 0.3, __file__\n return x[0], -x[0]\n"
    (folder / "model.py").write_text(source + "problem = raydhh.Problem(f, bounds=[(0, 1)], objectives=2)\n")
    flags = ["--evaluations", 24, "--population", 8, "--strategy", "nsga2", "--backend", "local", "--output", NAME]
    done = command("run", "model.py:problem", *flags, cwd=folder)
    assert SPELT in done.stderr and "not up to date" not in done.stderr and r"\udce4" not in done.stdout
    (artifact,) = tmp_path.glob("*/runs/mlartifacts/**/front.csv")
    assert f"its artifacts go to {tmp_path / artifact.relative_to(tmp_path).parts[0]}" in done.stderr


def test_in_the_traceback_of_a_problem_with_a_target(tmp_path):
    def broken(_):
        raise OSError(NAME)

    with pytest.raises(raydhh.RunError) as raised:
        raydhh.minimize(unit_problem(broken, objectives={"f1": 0.5}), "nsga2", output=tmp_path, **SIZES)
    assert SPELT in str(raised.value) and NAME not in str(raised.value)
