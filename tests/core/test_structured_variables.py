"""Conditions, catalogues and named mixtures together, through every method and front door."""

import csv
import json
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import AUTO_WITHOUT_MODELS, SLOW_ON_RAY, assert_same, budget_for, every_method
from structured import chiller, problem_of

import raydhh
from raydhh.cli import app
from raydhh.running.starting_points import read_starting_points
from raydhh.storage.xlsx_export import write_sheet

pytestmark = pytest.mark.filterwarnings("error:.*passed over", "ignore:.*fewer than three generations")
QUICK = {"evaluations": 60, "population": 10}


def recording(**options):
    seen = []
    return problem_of(lambda x: seen.append(repr(x)) or chiller(x), **options), seen


@every_method
def test_every_method_pays_once_for_each_design_and_gives_just_what_exists(method):
    problem, seen = recording()
    result = raydhh.minimize(problem, method, evaluations=budget_for(method, 100, 40), population=10)
    assert result.failures == 0 and len(set(seen)) == len(seen) == result.evaluations >= 40


@pytest.mark.slow
@pytest.mark.parametrize("mixed", [False, True])
def test_pymoos_algorithms_take_them(mixed):
    from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
    from pymoo.core.mixed import MixedVariableGA

    algorithm = MixedVariableGA(pop_size=10, survival=RankAndCrowding()) if mixed else NSGA2(pop_size=10)
    problem, seen = recording()
    result = raydhh.minimize(problem, algorithm, **QUICK)
    assert result.failures == 0 and len(set(seen)) == result.evaluations == 60


def test_every_table_and_file_gives_the_same_designs_back(tmp_path):
    problem = problem_of(chiller)
    result = raydhh.minimize(problem, "nsga2", output=tmp_path / "run", **QUICK)
    write_sheet(tmp_path / "front.xlsx", result.front)
    assert np.isnan(result.X).any()
    np.testing.assert_array_equal(raydhh.load(tmp_path / "run").X, result.X)
    np.testing.assert_array_equal(problem.evaluate(result.X)[0], result.F)
    files = [tmp_path / name for name in ("front.xlsx", "run/front.csv", "run/front.parquet")]
    designs = [problem.space.decode(x) for x in problem.space.coordinates(result.X)]
    for given in (*files, result.front.to_pylist(), result.front.to_pandas(), result.X, designs):
        known, unknown = read_starting_points(given, problem)
        np.testing.assert_array_equal(problem.space.shown(np.vstack([known.X, unknown])), result.X)
    for given in (pq.read_table(tmp_path / "run/journal"), tmp_path / "run"):
        assert len(read_starting_points(given, problem)[0]) == result.evaluations


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_repair_and_a_precheck_take_and_give_them(vectorized):
    def repair(x):
        return x | ({"flow": np.minimum(x["flow"], 0.01)} if "flow" in x else {})

    def function(x):
        return (
            np.ones((len(x["cooling"]), 2)) * np.nan_to_num(x["flow"])[:, None] * [1, -1] if vectorized else chiller(x)
        )

    problem = problem_of(
        function, repair=repair, precheck=lambda x: (x["cooling"] == "oil") * 1.0, vectorized=vectorized
    )
    front = raydhh.minimize(problem, "nsga2", **QUICK).front
    assert max(front["flow"].drop_null().to_pylist()) == 0.01 and "oil" not in front["cooling"].to_pylist()


def test_a_design_is_told_in_any_form_and_a_value_for_what_does_not_exist_is_passed_over(tmp_path):
    optimizer = raydhh.Optimizer(problem_of(None), "nsga2", output=tmp_path, **QUICK)
    designs = optimizer.ask(10)
    wet, dry = (next(x for x in designs if (x["cooling"] == "water") == way) for way in (True, False))
    flat = {key: value for key, value in wet.items() if key != "mix"} | wet["mix"] | {"hose": wet["hose"]["name"]}
    raydhh.Optimizer.open(tmp_path).tell(flat, [1, 2])
    with pytest.warns(UserWarning, match="'flow' exists only if 'cooling' is 'water', so its value is passed over"):
        optimizer.tell(dry | {"flow": "plenty"}, [2, 1])
    assert len(optimizer.pending) == 8 and optimizer.result().evaluations == 2
    with pytest.raises(raydhh.InputError, match="'flow' is missing"):
        optimizer.tell({key: value for key, value in wet.items() if key != "flow"}, [0, 0])


TOML = """
objectives = ["a", "b"]
[variables]
cooling = { options = ["air", "water"] }
hose = { table = "hoses.csv", when = { cooling = "water" } }
flow = { lower = 1, upper = 5, when = { hose = ["thick"] } }
mix = { names = ["resin", "filler", "wax"], total = 100, most = 2, upper = { wax = 30 } }
"""


@pytest.fixture
def problem_file(tmp_path):
    (tmp_path / "hoses.csv").write_text("name;d\nthin;4,5\nthick;9\n")
    (tmp_path / "p.toml").write_text(TOML)
    return tmp_path / "p.toml"


def test_a_sheet_shows_them_and_its_folder_needs_neither_file(problem_file, tmp_path):
    sheet, run = tmp_path / "next.csv", tmp_path / "run"
    arguments = ["ask", run, "--problem", problem_file, "--count", 6, "--to", sheet]
    app([*map(str, arguments), "--no-tracking"], standalone_mode=False)
    (tmp_path / "hoses.csv").unlink()
    problem_file.unlink()
    rows = list(csv.DictReader(sheet.read_text("utf-8-sig").splitlines()))
    assert list(rows[0]) == ["id", "cooling", "hose", "flow", "resin", "filler", "wax", "a", "b"]
    assert {(row["hose"], bool(row["flow"])) for row in rows} == {("", False), ("thin", False), ("thick", True)}
    lines = [rows[0], *((row | {"a": row["id"], "b": "-" + row["id"]}).values() for row in rows)]
    sheet.write_text("\n".join(map(",".join, lines)))
    app(["tell", str(run), str(sheet), "--no-tracking"], standalone_mode=False)
    optimizer = raydhh.Optimizer.open(run)
    assert not optimizer.pending and optimizer.result().front["hose"].null_count == 2
    assert {"name": "thin", "d": 4.5} in [design.get("hose") for design in optimizer.ask(4)]


@pytest.mark.slow
def test_a_program_gets_them_as_json(problem_file):
    code = "import json, sys; x = json.load(sys.stdin); print(json.dumps({'a': 1, 'b': 1, 'got': json.dumps(x)}))"
    problem_file.write_text(f"command = {json.dumps([sys.executable, '-c', code])}\n{TOML}")
    raydhh.minimize(problem_file, "nsga2", evaluations=6, population=6, output=problem_file.parent / "run")
    given = list(map(json.loads, pq.read_table(problem_file.parent / "run/journal")["got"].to_pylist()))
    assert {(x.get("hose", {}).get("d"), "flow" in x) for x in given} == {(None, False), (4.5, False), (9, True)}
    assert all(sum(x["mix"].values()) == pytest.approx(100) and x["mix"]["wax"] <= 30 for x in given)


@pytest.mark.parametrize("backend", [pytest.param("local", marks=pytest.mark.slow), SLOW_ON_RAY])
def test_workers_and_a_resume_give_the_same_result(backend, tmp_path):
    problem = problem_of(chiller)
    alone = raydhh.minimize(problem, AUTO_WITHOUT_MODELS, output=tmp_path, **QUICK)
    assert_same(alone, raydhh.minimize(problem, AUTO_WITHOUT_MODELS, workers=2, backend=backend, **QUICK), ["node"])
    assert raydhh.resume(tmp_path, evaluations=90).evaluations == 90
    rows = pq.read_table(tmp_path / "journal").drop_columns(["(evaluation)"]).to_pylist()
    assert len(set(map(repr, rows))) == 90
