"""What every heuristic and every strategy must do."""

import moocore
import numpy as np
import pytest
from functions import curved
from helpers import (
    AUTO_WITHOUT_MODELS,
    assert_same,
    budget_for,
    cases_of,
    every_method,
    unit_problem,
)

import raydhh
from raydhh.heuristics import ALGORITHMS, COMPARATORS
from raydhh.strategies import PUBLISHED

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings(
        "ignore:.*evaluations failed", "ignore:the run ended early", "ignore:.*three generations"
    ),
]


def is_a_front(result, most):
    distinct = len(np.unique(result.X, axis=0)) == len(result.X)
    return 0 < len(result.F) <= most and distinct and moocore.is_nondominated(result.F, keep_weakly=True).all()


@every_method
@pytest.mark.parametrize(("evaluations", "size"), [(1, 4), (3, 5), (7, 7), (57, 5), (333, 13), (1001, 20)])
def test_the_budget_is_exact(method, evaluations, size):
    evaluations = budget_for(method, evaluations, 61)
    for vectorized in (True, False):
        calls = []

        def counted(X, calls=calls):
            calls.extend(np.atleast_2d(X).tolist())
            return curved(X)

        result = raydhh.minimize(
            unit_problem(counted, vectorized=vectorized), method, evaluations=evaluations, population=size
        )
        assert len(calls) == result.evaluations == sum(result.trace["cost"].to_pylist()) == evaluations
        assert vectorized or len(set(map(tuple, calls))) == evaluations
        assert is_a_front(result, size)
        np.testing.assert_array_equal(result.F, curved(result.X))


@every_method
@pytest.mark.parametrize("n_obj", [2, 3, 10])
def test_a_constrained_problem_at_any_number_of_objectives(method, n_obj):
    problem = raydhh.get_problem("c2-dtlz2", n_obj=n_obj, n_var=n_obj + 1)
    result = raydhh.minimize(problem, method, evaluations=budget_for(method, 1500, 150), population=30)
    assert result.feasible and (result.G <= 0).all() and is_a_front(result, 30)
    np.testing.assert_array_equal(np.hstack([result.F, result.G]), np.hstack(problem.evaluate(result.X)))


@pytest.mark.parametrize(
    "method",  # MaOEA/IGD keeps only parts of a front of two objectives, so test_comparators.py judges it otherwise
    cases_of(
        [
            AUTO_WITHOUT_MODELS,
            *(kind.name for kind in (*PUBLISHED, *ALGORITHMS, *COMPARATORS) if kind.name != "maoea-igd"),
        ]
    ),
)
def test_it_beats_random_search(method):
    problem = raydhh.get_problem("zdt1", n_var=10)
    by_chance = raydhh.indicators.hypervolume(problem.evaluate(np.random.default_rng(1).random((6000, 10)))[0], 1.1)
    assert raydhh.minimize(problem, method, evaluations=6000, population=40).hypervolume > max(by_chance, 0.6)


@every_method
def test_a_seed_repeats_itself_and_another_does_not(method):
    first, again, other = (
        raydhh.minimize("cs1", method, evaluations=budget_for(method, 600), population=20, seed=seed)
        for seed in (1, 1, 2)
    )
    assert_same(first, again)
    assert not first.front.equals(other.front)


@every_method
def test_only_legal_values_reach_the_function(method):
    def bracket(x):
        assert type(x["ribs"]) is int and -2 <= x["ribs"] <= 8 and 1 <= x["t"] <= 3 and x["fixed"] == 7
        density = {"steel": 7.8, "al": 2.7, "ti": 4.5}[x["alloy"]]
        return [density * x["t"] + x["ribs"], x["t"] * (3 + x["ribs"]) * density**0.5], [4 - x["t"] - x["ribs"]]

    variables = {"t": raydhh.Real(1, 3), "ribs": raydhh.Integer(-2, 8), "fixed": raydhh.Real(7, 7)}
    variables["alloy"] = raydhh.Choice(["steel", "al", "ti"])
    problem = raydhh.Problem(
        bracket, variables=variables, objectives={"mass": "min", "stiffness": "max"}, constraints=1
    )
    result = raydhh.minimize(problem, method, evaluations=budget_for(method, 400), population=20)
    assert result.failures == 0 and result.feasible
    for row in result.front.to_pylist():
        assert bracket(row) == ([row["mass"], row["stiffness"]], [row["g1"]])


@every_method
@pytest.mark.parametrize("vectorized", [True, False])
def test_failures_cost_one_point(method, vectorized):
    def fragile(X):
        if (X[..., 1] > 0.8).any():
            raise ArithmeticError("no convergence")
        F = np.where(X[..., 2:] < 0.2, np.nan, curved(X))
        return np.where(X[..., :1] < 0.1, -np.inf, F), np.where(X[..., 2:] > 0.9, np.inf, -1.0)

    result = raydhh.minimize(
        unit_problem(fragile, constraints=1, vectorized=vectorized),
        method,
        evaluations=budget_for(method, 400),
        population=20,
    )
    assert result.evaluations == budget_for(method, 400) and result.failures == len(result.failed) > 0
    assert np.isfinite(result.F).all() and np.isfinite(result.trace["hypervolume"]).all() and is_a_front(result, 20)
    for row in result.failed.to_pylist():
        assert ("no convergence" in row["(cause)"]) == (row["x2"] > 0.8)
        assert row["x2"] > 0.8 or row["x1"] < 0.1 or not 0.2 <= row["x3"] <= 0.9


@every_method
def test_with_nothing_feasible_the_least_violating_come_back(method):
    seen = []

    def hopeless(X):
        seen.extend(1 + X[:, 1])
        return curved(X), 1 + X[:, 1]

    result = raydhh.minimize(
        unit_problem(hopeless, constraints=1, vectorized=True),
        method,
        evaluations=budget_for(method, 600),
        population=20,
    )
    assert not result.feasible and len(result.F) and result.hypervolume == 0
    assert result.G.max() <= np.quantile(seen[:20], 0.25)


@every_method
def test_awkward_objectives(method):
    shapes = [
        lambda X: np.column_stack([curved(X), np.full(len(X), 5.0)]),
        lambda X: np.column_stack([curved(X) * [1e-6, 1e6] - [1, 1e7], -X[:, 2]]),
        lambda X: np.zeros((len(X), 3)),
        lambda X: X[:, [0, 0, 0]],
        lambda X: np.where(X > 0.9, 1.7e308, np.where(X < 0.1, 1e99, X[:, ::-1] * 1e-30)),
    ]
    for function in shapes:
        result = raydhh.minimize(
            unit_problem(function, objectives=3, vectorized=True),
            method,
            evaluations=budget_for(method, 400),
            population=20,
        )
        assert is_a_front(result, 20) and np.isfinite(result.trace["hypervolume"]).all()
    single = raydhh.minimize(
        unit_problem(lambda X: X.sum(axis=1), objectives=1, vectorized=True),
        method,
        evaluations=budget_for(method, 400),
        population=20,
    )
    assert np.ptp(single.F) == 0


@pytest.mark.parametrize("strategy", cases_of(["auto", *(kind.name for kind in PUBLISHED)]))
def test_a_strategy_takes_any_pool(strategy):
    pool = ["smpso", "moead-de", "moead-frrmab", "moga", "nsga3"]
    result = raydhh.minimize("cs1", strategy, heuristics=pool, evaluations=3000, population=20)
    assert result.evaluations == 3000 and result.feasible
    first, *others = result.trace["heuristic"].to_pylist()
    assert first in (*pool, "random") and set(others) <= set(pool)
    assert raydhh.minimize("cs1", strategy, heuristics=["gde3"], evaluations=500, population=20).feasible


@pytest.mark.parametrize("n_obj", [2, 3, 5])
@pytest.mark.parametrize(
    ("method", "evaluations"), [(AUTO_WITHOUT_MODELS, 3000), ("auto", 150)], ids=["plain", "models"]
)
def test_the_default_is_indifferent_to_scale(n_obj, method, evaluations):
    problem, units = raydhh.get_problem("dtlz2", n_obj=n_obj), 2.0 ** np.linspace(-20, 20, n_obj).round()
    plain, scaled = (
        raydhh.minimize(
            unit_problem(function, problem.n_var, objectives=n_obj, vectorized=True),
            method,
            evaluations=evaluations,
            population=30,
        )
        for function in (lambda X: problem.evaluate(X)[0], lambda X: problem.evaluate(X)[0] * units)
    )
    np.testing.assert_array_equal(plain.X, scaled.X)


def test_two_copies_of_a_heuristic_do_not_share_a_stream():
    seen = []
    problem = unit_problem(lambda X: seen.append(X) or curved(X), vectorized=True)
    result = raydhh.minimize(problem, "hh-cf", heuristics=["nsga2", "nsga2"], evaluations=60, population=20)
    assert result.trace["heuristic"].to_pylist() == ["nsga2", "nsga2", "nsga2-2"]
    first, second = (np.setdiff1d(children, seen[0]) for children in seen[1:])  # the values that were not inherited
    assert len(first) > 10 and not np.isin(first, second).any()


@pytest.mark.parametrize("n_obj", [10, 15])
def test_many_objectives_use_an_estimate_and_say_so(n_obj, tmp_path):
    raydhh.minimize(raydhh.get_problem("dtlz2", n_obj=n_obj), "hrise-r", evaluations=5000, output=tmp_path / "run")
    assert '"method": "estimated"' in (tmp_path / "run" / "run.json").read_text()
