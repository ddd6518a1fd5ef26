"""Limits on formulas of variables hold for every design that is paid for, and so do thin prechecks."""

import numpy as np
import pytest
from helpers import budget_for, every_method, slow
from scipy.optimize import minimize

import raydhh
from raydhh import Boolean, Choice, Fractions, InputError, Integer, Real
from raydhh.evaluation.precheck import Precheck


def paid_for(variables, formulas, constraints, method="nsga2", evaluations=100, **options):
    designs = []

    def function(x):
        designs.append(x)
        numbers = np.hstack([np.ravel(value) for value in x.values()]).astype(float)
        return [numbers[0] + numbers[-1] ** 2, 1 - numbers[0] + numbers[1] ** 2]

    problem = raydhh.Problem(
        function, variables=variables, formulas=formulas, objectives=2, constraints=constraints, **options
    )
    result = raydhh.minimize(problem, method, evaluations=evaluations, population=12)
    assert result.feasible and len(designs) == result.evaluations == evaluations
    assert len({repr([np.ravel(value).tolist() for value in x.values()]) for x in designs}) == evaluations
    return designs


@every_method
def test_linear_limits_hold_from_the_first_design_on(method):
    formulas = {"dose": "x[1] + 2 * x[2] + 3 * x[3] + 4 * x[4]", "load": "x[0] + x[1] + x[2]"}
    limits, budget = {"dose": "== 4.9", "load": "<= 0.6"}, budget_for(method, 96, 20)
    X = np.array([x["x"] for x in paid_for({"x": Real(0, 1, size=5)}, formulas, limits, method, budget)])
    assert np.abs(X @ np.arange(5) - 4.9).max() < 1e-9
    assert (X[:, 0] + X[:, 1] + X[:, 2]).max() <= 0.6
    assert X.min() >= 0 and X.max() <= 1 and np.ptp(X, axis=0).min() > 0.1


PRICES = np.linspace(1, 2, 6)
CASES = {
    "sphere": ({"x": Real(-1, 1, size=4)}, "sum(x * x)", "== 0.7", lambda x: abs(x["x"] @ x["x"] - 0.7) < 1e-9),
    "shell": ({"x": Real(0, 1, size=4)}, lambda x: x.prod(), (0.1, 0.1001), lambda x: 0.1 <= x["x"].prod() <= 0.1001),
    "corner": ({"x": Real(0, 1, size=20)}, "sum(x)", "<= 1", lambda x: x["x"].sum() <= 1),
    "whole": ({"n": Integer(0, 40, size=5)}, "sum(n)", "== 60", lambda x: x["n"].sum() == 60),
    "bits": ({"b": Boolean(size=30)}, "sum(b)", "== 3", lambda x: x["b"].sum() == 3),
    "mixture": ({"m": Fractions(6)}, lambda m: m @ PRICES, "== 1.2", lambda x: abs(x["m"] @ PRICES - 1.2) < 1e-9),
    "mixed": (
        {"n": Integer(1, 9), "t": Real(0.1, 100, log=True), "k": Choice([2, 3, 5]), "s": Real(0, 2, step=0.25)},
        "n * t + k + s",
        "== 20",
        lambda x: abs(x["n"] * x["t"] + x["k"] + x["s"] - 20) < 1e-8,
    ),
    "counts by ratio": ({"n": Integer(1, 500, log=True, size=3)}, "sum(n)", "== 300", lambda x: x["n"].sum() == 300),
    "tiny": (
        {"c": Real(1e-12, 9e-12, size=3)},
        "c[0] - 2 * c[1]",
        "== 0",
        lambda x: abs(x["c"][0] / x["c"][1] - 2) < 1e-8,
    ),
    "vast": ({"p": Real(1e9, 9e9, size=3)}, "p[0] - 3 * p[1]", "== 0", lambda x: abs(x["p"][0] / x["p"][1] - 3) < 1e-8),
}


@pytest.mark.parametrize("method", ["nsga2", slow("auto")])
@pytest.mark.parametrize("case", CASES)
def test_thin_limits_hold_for_every_kind_of_variable(case, method):
    variables, formula, limit, holds = CASES[case]
    assert all(map(holds, paid_for(variables, {"value": formula}, {"value": limit}, method, 60)))


def test_a_design_moves_to_the_nearest_that_meets_linear_limits():
    rng = np.random.default_rng(1)
    for _ in range(10):
        A, inside, X = rng.normal(size=(4, 6)), rng.random(6), rng.random((5, 6))
        b = (A @ inside).tolist()
        formulas = {
            f"c{k}": " + ".join(f"{a!r} * x{j + 1}" for j, a in enumerate(row)) for k, row in enumerate(A.tolist())
        }
        limits = {name: f"{'<=' if k else '=='} {b[k]!r}" for k, name in enumerate(formulas)}
        problem = raydhh.Problem(bounds=[(0, 1)] * 6, formulas=formulas, objectives=1, constraints=limits)
        oracle = [{"type": "ineq" if k else "eq", "fun": lambda y, a=A[k], b=b[k]: b - a @ y} for k in range(4)]
        for x, moved in zip(X, Precheck(problem).passing(X), strict=True):
            options = {"bounds": [(0, 1)] * 6, "constraints": oracle, "tol": 1e-14}
            assert moved == pytest.approx(minimize(lambda y, x=x: (y - x) @ (y - x), inside, **options).x, abs=1e-5)


@pytest.mark.parametrize(
    ("limits", "words"),
    [({"total": ">= 2.5"}, "total 2, at least 2.5"), ({"total": "<= 0.5", "gap": ">= 0.8"}, "cannot be met")],
)
def test_limits_that_cannot_be_met_are_refused_before_anything_is_paid_for(limits, words):
    formulas = {"total": "x1 + x2", "gap": "x1 - x2"}
    problem = raydhh.Problem(pytest.fail, bounds=[(0, 1)] * 2, formulas=formulas, objectives=1, constraints=limits)
    for start in (raydhh.minimize, raydhh.Optimizer):
        with pytest.raises(InputError, match=words):
            start(problem, "nsga2")


THIN = {
    "equality": ({"x": Real(0, 1, size=5)}, lambda x: [abs(x["x"] @ np.arange(5) - 4.9) - 1e-6]),
    "few ingredients": ({"x": Fractions(8)}, lambda x: [np.count_nonzero(x["x"]) - 3]),
    "curve": ({"x": Real(0, 1, size=3)}, lambda x: [abs(x["x"][0] ** 2 - x["x"][1]) - 1e-7]),
}


@pytest.mark.parametrize("method", ["nsga2", slow("auto"), slow("smpso")])
@pytest.mark.parametrize("case", THIN)
def test_a_thin_precheck_spends_the_budget(case, method):
    variables, precheck = THIN[case]
    designs = paid_for(variables, None, 0, method, 60, precheck=precheck)
    assert max(precheck(x)[0] for x in designs) <= 0
    assert len({tuple(x["x"].round(3)) for x in designs}) > 30


def test_the_jumps_of_a_count_are_not_followed_as_slopes():
    calls = []
    variables, count = THIN["few ingredients"]
    problem = raydhh.Problem(variables=variables, objectives=2, precheck=lambda x: calls.append(x) or count(x))
    assert len(Precheck(problem, is_thin=True).passing(np.array([[0, 0, 0, 0, 0.1, 0.2, 0.3, 0.4]]))) == 1
    assert len(calls) < 30


def test_a_precheck_that_gives_no_lead_ends_the_run_with_what_to_use():
    problem = raydhh.Problem(
        lambda x: x, bounds=[(0, 1)] * 2, objectives=2, precheck=lambda x: [float(x[1] != 0.7 or x[0] != 0.3)]
    )
    with pytest.warns(UserWarning, match="though some may exist.*limit on a formula.*repair"):
        assert raydhh.minimize(problem, "nsga2", evaluations=12, population=4, initial=[[0.3, 0.7]]).evaluations == 1
