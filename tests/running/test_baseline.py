"""The design to beat."""

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import budget_for, every_method

import raydhh

pytestmark = pytest.mark.filterwarnings("ignore:.*(generations|evaluations failed)")

BASELINE = {"width": 0.9, "height": 0.8}
SMALL = {"strategy": "nsga2", "population": 6, "evaluations": 18}


def beam(seen=None, baseline=BASELINE, fails=False, **options):
    def function(x):
        if seen is not None:
            seen.extend(np.column_stack([x["width"], x["height"]]).tolist())
        mass = np.where(fails & (x["width"] == 0.9), np.nan, x["width"] + x["height"])
        return {"mass": mass, "sag": 1 - x["width"] + x["height"], "area": x["width"] * x["height"]}

    variables = {"width": raydhh.Real(0, 1), "height": raydhh.Real(0, 1)}
    return raydhh.Problem(function, variables=variables, objectives=["mass", "sag"], baseline=baseline, **options)


ROW = pytest.approx(BASELINE | {"mass": 1.7, "sag": 0.9, "area": 0.72})


@every_method
def test_it_is_evaluated_first_and_from_the_budget(method):
    seen, budget = [], budget_for(method, 41, most=6)
    result = raydhh.minimize(beam(seen), method, evaluations=budget, population=10)
    assert seen[0] == [0.9, 0.8] and len(seen) == result.evaluations == budget and result.baseline == ROW


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"constraints": {"area": "<= 0.5"}}])
def test_it_stays_in_the_tables_though_not_on_the_front(options, tmp_path):
    result = raydhh.minimize(beam(**options), output=tmp_path, callback=lambda so_far: True, **SMALL)
    result = raydhh.resume(tmp_path)
    assert result.baseline == raydhh.load(tmp_path).baseline == ROW and 0.9 not in result.X[:, 0]
    assert pq.read_table(tmp_path / "journal")["width"].to_pylist().count(0.9) == 1


def test_a_failure_has_its_row_and_cause():
    row = raydhh.minimize(beam(fails=True), **SMALL).baseline
    assert (row["mass"], row["sag"], row["(cause)"]) == (None, pytest.approx(0.9), "'mass' is nan")


def test_it_is_not_paid_for_again_and_comes_before_other_starting_points():
    seen = []
    first = raydhh.minimize(beam(seen), initial=[[0.1, 0.1], [0.9, 0.8]], **SMALL)
    assert raydhh.minimize(beam(seen), initial=first, **SMALL).baseline == ROW
    assert seen[:2] == [[0.9, 0.8], [0.1, 0.1]] and seen.count([0.9, 0.8]) == 1


def test_it_is_asked_for_first_and_noisy_answers_are_averaged(tmp_path):
    raydhh.Optimizer(beam(noisy=True), output=tmp_path, **SMALL)
    optimizer = raydhh.Optimizer.open(tmp_path)
    assert optimizer.ask(2)[0] == BASELINE and optimizer.result().baseline is None
    optimizer.tell({"width": 0.1, "height": 0.1}, [0, 0])
    for mass in (1, 3):
        optimizer.tell(BASELINE, [mass, 1])
    row = raydhh.load(tmp_path).baseline
    assert (row["mass"], row["(count)"], row["mass (standard error)"]) == (2, 2, pytest.approx(1))


def test_a_problem_file_has_it_for_every_kind_of_variable(tmp_path):
    (tmp_path / "p.toml").write_text(
        """objectives = ["y"]
        baseline = { part = "b", mix = { wax = 40, oil = 60 }, on = [true, false], tour = [1, 0] }
        [variables]
        part = { options = ["a", "b"] }
        flow = { lower = 0, upper = 1, when = { part = "a" } }
        mix = { type = "fractions", names = ["wax", "oil"], total = 100 }
        on = { type = "boolean", size = 2 }
        tour = { type = "permutation", size = 2 }
        """
    )
    raydhh.Optimizer(tmp_path / "p.toml", output=tmp_path / "run", **SMALL)
    (design,) = raydhh.Optimizer.open(tmp_path / "run").ask()
    assert (design.pop("on").tolist(), design.pop("tour").tolist()) == ([True, False], [1, 0])
    assert design == {"part": "b", "mix": {"wax": 40, "oil": 60}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": {"width": 0.9}}, "the baseline has no value of 'height'"),
        ({"baseline": BASELINE | {"wdth": 1}}, "unknown variable in the baseline: 'wdth'; the nearest is 'width'"),
        ({"baseline": BASELINE | {"width": 2}}, "the baseline: 'width' is outside its bounds"),
        ({"baseline": "best"}, "must map"),
        ({"precheck": lambda x: [x["width"] - 0.5]}, "does not pass the precheck"),
        ({"repair": lambda x: x | {"height": 0.5}}, "changes the baseline's 'height' to 0.5"),
        ({"formulas": {"sum": "width + height"}, "constraints": {"sum": "<= 1"}}, "sum 1.7, at most 1"),
    ],
)
def test_a_bad_one_is_refused_before_anything_is_paid_for(options, message):
    seen = []
    with pytest.raises(raydhh.InputError, match=message):
        raydhh.minimize(beam(seen, **options), **SMALL)
    assert not seen
