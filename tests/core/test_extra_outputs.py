"""Extra outputs reach the journal and the front, and never cost an evaluation."""

import json
import sys
from collections import namedtuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from functions import curved, with_outputs
from helpers import AUTO_WITHOUT_MODELS, unit_problem

import raydhh

SIZES = {"evaluations": 200, "population": 10}
Row = namedtuple("Row", "f1 f2 twice")
FORMS = {
    "dict": lambda x, f: {"f1": f[0], "f2": f[1], "twice": 2 * x[0]},
    "groups": lambda x, f: {"objectives": f, "twice": 2 * x[0]},
    "named tuple": lambda x, f: Row(*f, 2 * x[0]),
    "series": lambda x, f: pd.Series({"twice": 2 * x[0], "f2": f[1], "f1": f[0]}),
}


def run(problem, **options):
    return raydhh.minimize(problem, AUTO_WITHOUT_MODELS, **SIZES | options)


def assert_outputs(table):
    for row in table.to_pylist():
        x = row["x1"]
        assert (row["twice"], row["high"], row["step"]) == (2 * x, x > 0.5, int(10 * x))
        assert row["note"] == (f"at {x}" if x > 0.3 else None)


@pytest.mark.parametrize("form", FORMS)
def test_every_labelled_answer_may_have_them(form):
    result = run(unit_problem(lambda x: FORMS[form](x, curved(x))))
    assert result.front.column_names[5:] == ["twice"] and result.front["twice"].to_pylist() == list(2 * result.X[:, 0])


@pytest.mark.parametrize("by_rows", [False, True])
def test_a_vectorised_function_gives_columns_or_rows(by_rows):
    def function(X):
        rows = list(map(with_outputs, X))
        return rows if by_rows else {key: [row.get(key) for row in rows] for key in with_outputs([1, 1, 1])}

    assert_outputs(run(unit_problem(function, vectorized=True)).front)


@pytest.mark.parametrize(
    "means",
    [
        {},
        {"workers": 2, "backend": "local"},
        pytest.param({"workers": 1, "backend": "ray"}, marks=[pytest.mark.services, pytest.mark.slow]),
    ],
    ids=["in process", "workers", "ray"],
)
def test_they_survive_a_resume_and_a_warm_start(means, tmp_path):
    problem = unit_problem(with_outputs)
    assert run(problem, output=tmp_path / "a", callback=lambda so_far: so_far.evaluations > 90).status == "stopped"
    result = raydhh.resume(tmp_path / "a", **means)
    # A front with room for the old points beside the new, or all of them might be thinned out.
    again = run(problem, evaluations=40, population=50, batch=10, initial=tmp_path / "a")
    journal = pq.read_table(tmp_path / "a/journal")
    assert len(journal) == 200 and [str(result.front[name].type) for name in ("high", "step")] == ["bool", "int64"]
    for table in (result.front, journal, raydhh.load(tmp_path / "a").front, again.front):
        assert_outputs(table)
    assert set(again.X[:, 0]) & set(result.X[:, 0]) and "twice" in (tmp_path / "a/front.csv").read_text()


@pytest.mark.parametrize(
    ("extras", "message", "kept"),
    [
        ({"x1": 7}, "'x1' cannot have that name", {"x1 (output)": 7}),
        ({"(cause)": "none"}, "cannot have that name", {"(cause) (output)": "none"}),
        ({"mesh": np.zeros(900), "ok": 1}, r"'mesh' is not kept .* shape \(900,\)", {"ok": 1}),
        ({"log": "x" * 10**6}, "cut short at 2,000", {"log": "x" * 2000}),
        ({f"n{n}": n for n in range(300)}, "only the first 200", {f"n{n}": n for n in range(200)}),
    ],
)
def test_what_does_not_fit_is_named_once(extras, message, kept, tmp_path):
    with pytest.warns(UserWarning, match=message) as said:
        result = run(unit_problem(lambda x: {"f1": x[0], "f2": -x[0], **extras}), evaluations=40, output=tmp_path)
    assert len(said) == 1 and (result.evaluations, result.failures) == (40, 0)
    assert dict(list(result.front.to_pylist()[0].items())[5:]) == kept


def test_a_column_of_changing_type_loses_nothing(tmp_path):
    optimizer = raydhh.Optimizer(unit_problem(None), evaluations=4, output=tmp_path)
    for number, (design, code) in enumerate(zip(optimizer.ask(4), [None, 1, 2.5, "n\udcff"], strict=True)):
        optimizer.tell(design, {"f1": number, "f2": -number, "code": code})
    for table in (optimizer.result().front, pq.read_table(tmp_path / "journal")):
        assert table["code"].to_pylist() in ([None, "1", "2.5", r"n\xff"], [None, "1.0", "2.5", r"n\xff"])


def test_a_program_gives_them_and_gets_its_seed(tmp_path):
    script = (
        "import json, os, sys; x = json.load(sys.stdin); assert x['seed'] == int(sys.argv[1]);"
        "print(json.dumps({'a': x['t'], 'b': -x['t'], 'echo': os.environ['RAYDHH_SEED']}))"
    )
    command = json.dumps([sys.executable, "-S", "-c", script, "{seed}"])
    (tmp_path / "p.toml").write_text(
        f'command = {command}\nnoisy = true\nobjectives = ["a", "b"]\n[variables]\nt = {{lower = 0, upper = 1}}'
    )
    run(tmp_path / "p.toml", evaluations=14, population=4, output=tmp_path / "run", backend="local")
    journal = pq.read_table(tmp_path / "run/journal").to_pydict()
    assert list(map(int, journal["echo"])) == journal["(seed)"] and len(set(journal["echo"])) == 14


@pytest.mark.filterwarnings("ignore")
def test_a_large_whole_number_keeps_its_digits_among_fractions(tmp_path):
    problem = raydhh.Problem(bounds=[(0, 1)], objectives=2)
    optimizer = raydhh.Optimizer(problem, "nsga2", population=4, output=tmp_path)
    for x, serial in ((0.1, 2**53 + 1), (0.2, 0.5)):
        optimizer.tell([x], {"f1": x, "f2": -x, "serial": serial})
    assert raydhh.load(tmp_path).front["serial"].to_pylist() == ["9007199254740993", "0.5"]
