"""`repair` and `precheck`."""

import itertools

import numpy as np
import pyarrow.parquet as pq
import pytest
from functions import curved, on_tenths, too_wide
from helpers import AUTO_WITHOUT_MODELS, assert_same, budget_for, every_method, unit_problem

import raydhh

pytestmark = pytest.mark.filterwarnings("ignore:.*fewer than three generations", "ignore:the run ended early")


def watched(seen, function=curved):
    return lambda x: seen.append(x) or function(x)


@every_method
def test_only_repaired_designs_that_pass_are_evaluated_and_each_once(method):
    seen, budget = [], budget_for(method, 150, 30)
    problem = unit_problem(watched(seen), repair=lambda x: np.round(x, 2), precheck=too_wide)
    result = raydhh.minimize(problem, method, evaluations=budget, population=10)
    X = np.array(seen)
    assert len(np.unique(X, axis=0)) == len(X) == result.evaluations == budget and result.feasible
    assert (
        (np.round(X, 2) == X).all()
        and (X[:, 1] + X[:, 2] - 0.6 <= 0).all()
        and {*map(tuple, result.X)} <= {*map(tuple, X)}
    )


@pytest.mark.parametrize(("strategy", "budget"), [("auto", 60), (AUTO_WITHOUT_MODELS, 1500)], ids=["models", "plain"])
def test_the_search_reaches_the_limit_of_the_precheck(strategy, budget):
    result = raydhh.minimize(unit_problem(precheck=too_wide), strategy, evaluations=budget, population=20)
    assert np.median(np.abs(result.X[:, 1:] - 0.3)) < 0.06


def test_a_region_that_chance_never_hits_is_found():
    seen = []
    problem = unit_problem(watched(seen), n_var=12, precheck=lambda x: np.abs(x[1:] - 0.4) - 0.05)
    result = raydhh.minimize(problem, AUTO_WITHOUT_MODELS, evaluations=1200, population=20)
    assert np.abs(np.array(seen)[:, 1:] - 0.4).max() <= 0.05 + 1e-12 and np.ptp(result.X[:, 0]) > 0.5


def test_a_small_space_is_used_up_and_then_the_run_ends():
    def precheck(x):
        return [list(x["order"]).index(0) - list(x["order"]).index(1), x["on"].sum() - 1]

    seen, variables = [], {"order": raydhh.Permutation(4), "on": raydhh.Boolean(3)}
    function = watched(seen, lambda x: [x["order"][0], x["on"].sum()])
    result = raydhh.minimize(raydhh.Problem(function, variables=variables, objectives=2, precheck=precheck), "nsga2")
    assert result.status == "exhausted" and len(seen) == 12 * 4 and max(map(max, map(precheck, seen))) <= 0


def test_vectorised_ones_get_many_points():
    problem = raydhh.Problem(
        lambda x: np.column_stack([x["a"], x["b"] - x["a"]]),
        variables={"a": raydhh.Real(0, 1), "b": raydhh.Real(0, 1)},
        objectives=2,
        vectorized=True,
        repair=lambda x: {**x, "b": np.full(len(x["b"]), 0.25)},
        precheck=lambda x: {"a": 0.5 - x["a"][:]},
    )
    strategy = AUTO_WITHOUT_MODELS.replace({"local_search": False})
    X = raydhh.minimize(problem, strategy, evaluations=600, population=20).X
    assert (X[:, 1] == 0.25).all() and 0.5 <= X[:, 0].min() < 0.52


@pytest.mark.parametrize(
    ("screens", "message"),
    [
        ({"precheck": lambda x: {"fine": -1, "span": 1.25 + x[0]}}, r"no design passed .* constraint 'span' by 1\.25:"),
        ({"precheck": lambda x: x[0] < 0.5}, "must return numbers that are at most 0"),
        ({"precheck": lambda x: 1 / 0}, "precheck failed for each .* ZeroDivisionError"),
        ({"repair": lambda x: None}, "repair failed for each .* must return the design"),
        ({"repair": lambda x: x + 2}, "repair failed for each .* outside its bounds"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_paid(screens, message):
    seen = []
    with pytest.raises(raydhh.InputError, match=message):
        raydhh.minimize(unit_problem(watched(seen), **screens), evaluations=20)
    assert not seen


def test_a_failure_costs_its_design_and_is_named_once():
    problem = unit_problem(precheck=lambda x: -1 / int(x[0] < 0.7))
    with pytest.warns(UserWarning, match="precheck fails are passed over.*ZeroDivisionError") as said:
        result = raydhh.minimize(problem, AUTO_WITHOUT_MODELS, evaluations=300, population=10)
    assert len(said) == 1 and result.X[:, 0].max() < 0.7 and (result.evaluations, result.failures) == (300, 0)


def test_starting_points_are_screened_too(tmp_path):
    problem, initial = unit_problem(repair=on_tenths, precheck=too_wide), [[0.52, 0.1, 0.1], [0.5, 0.9, 0.9]]
    with pytest.warns(UserWarning, match="1 of the starting points are left out"):
        raydhh.minimize(problem, "nsga2", evaluations=30, population=10, initial=initial, output=tmp_path)
    assert list(pq.read_table(tmp_path / "journal").to_pylist()[0].values())[:3] == [0.5, 0.1, 0.1]


@pytest.mark.services
def test_the_result_is_the_same_on_ray_and_after_a_resume(tmp_path):
    problem, sizes = unit_problem(repair=on_tenths, precheck=too_wide), {"evaluations": 60, "population": 10}
    raydhh.minimize(problem, **sizes, output=tmp_path, callback=lambda so_far: so_far.evaluations > 20)
    with pytest.raises(raydhh.InputError, match="has changed"):
        raydhh.resume(tmp_path, problem=unit_problem(repair=on_tenths, precheck=lambda x: [-1]))
    assert_same(raydhh.resume(tmp_path, backend="ray"), raydhh.minimize(problem, **sizes))


def test_ask_and_tell_keeps_them_between_processes(tmp_path):
    first = raydhh.Optimizer(unit_problem(None, repair=on_tenths, precheck=too_wide), evaluations=30, output=tmp_path)
    designs = [*first.ask(5), *raydhh.Optimizer.open(tmp_path).ask(5)]
    assert all((on_tenths(x) == x).all() and too_wide(x)["width"] <= 0 for x in designs)
    assert not any((a == b).all() for a, b in itertools.combinations(designs, 2))
    with pytest.raises(raydhh.InputError, match="does not pass the precheck"):
        first.tell([0, 1, 1], [1, 1])
