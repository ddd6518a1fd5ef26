"""Evaluations do not go to designs that nobody could tell from a known one, yet the search still converges."""

import numpy as np
import pytest
from helpers import slow
from scipy.spatial.distance import pdist

import raydhh

CASES = {
    "best at a bound": (1, lambda x: [x.sum()], None),
    "objectives that agree": (2, lambda x: [x.sum(), x[0] + 2 * x[1]], None),
    "bold goals": (2, lambda x: [x[0] + 1, 1 - x[0] + x[1]], {"f1": (0.2, 0.5)}),
}


def designs_of(function, strategy="auto", variables=None, objectives=1, vectorized=False, **options):
    X = []

    def noting(x):
        x = x["mix"] if variables else x
        X.extend(np.atleast_2d(x))
        return [function(row) for row in x] if vectorized else function(x)

    space = {"variables": variables} if variables else {"bounds": [(0, 1)] * 2}
    problem = raydhh.Problem(noting, **space, objectives=objectives, vectorized=vectorized)
    result = raydhh.minimize(problem, strategy, **options)
    assert len(X) == result.evaluations == options["evaluations"]
    return np.array(X), result


@pytest.mark.parametrize("strategy", ["auto", slow("model-global"), slow("model-greedy")])
@pytest.mark.parametrize("case", CASES)
def test_no_evaluation_goes_to_a_twin(case, strategy):
    objectives, function, goals = CASES[case]
    goals = goals if strategy == "auto" else None
    X, _ = designs_of(function, strategy, objectives=objectives, goals=goals, evaluations=60)
    assert pdist(X, "chebyshev").min() > 1e-6


@pytest.mark.slow
def test_once_the_best_is_found_the_rest_explores():
    X, result = designs_of(lambda x: [x.sum()], evaluations=300)
    assert result.F[0, 0] == 0
    assert np.count_nonzero(X.max(axis=1) < 0.01) < 40


@pytest.mark.slow
def test_the_search_still_converges_to_many_digits():
    assert designs_of(lambda x: [np.square(x - 0.3).sum()], evaluations=60)[1].F[0, 0] < 1e-8
    assert np.abs(designs_of(lambda x: [np.square(x - 0.3).sum()], evaluations=5000)[1].X - 0.3).max() < 1e-8


@pytest.mark.parametrize("strategy", ["nsga2", slow("smpso"), slow("gde3"), slow("auto")])
def test_a_mixture_that_differs_in_its_last_bits_is_not_paid_for_again(strategy):
    variables = {"mix": raydhh.Fractions(3, 0.1, 0.7)}
    X, result = designs_of(lambda mix: [mix[0] - mix[1]], strategy, variables, evaluations=600, population=12)
    assert pdist(X, "chebyshev").min() > 1e-15
    assert all((row == X).all(axis=1).any() for row in result.X)


@pytest.mark.parametrize("noisy", [True, slow(False)])
def test_a_lab_can_tell_the_recipes_of_a_plate_apart(noisy):
    rng = np.random.default_rng(0)
    mixes = rng.dirichlet([0.5] * 3, 80)
    rows = [{"mix": mix, "decay": 1 + 9 * (mix[0] - 0.2) ** 2 + 4 * mix[2] + rng.normal(0, 0.1)} for mix in mixes]
    problem = raydhh.Problem(variables={"mix": raydhh.Fractions(3)}, objectives=["decay"], noisy=noisy)
    optimizer = raydhh.Optimizer(problem, initial=rows)
    plate = np.array([x["mix"] for x in [*optimizer.ask(6), *optimizer.ask(), *optimizer.ask()]])
    assert pdist(plate, "chebyshev").min() >= 0.02
    assert np.median(9 * (plate[:, 0] - 0.2) ** 2 + 4 * plate[:, 2]) < 0.1


@pytest.mark.parametrize("dose", [raydhh.Real(0, 1000, step=0.1), slow(raydhh.Integer(0, 1000))])
def test_fine_steps_do_not_make_the_recipes_of_a_plate_alike(dose):
    known = np.random.default_rng(0).integers(1000, size=(40, 2)).tolist()
    rows = [{"a": a, "b": b, "decay": (a - 300) ** 2 / 1000 + b} for a, b in known]
    problem = raydhh.Problem(variables={"a": dose, "b": dose}, objectives=["decay"])
    plate = [list(x.values()) for x in raydhh.Optimizer(problem, initial=rows).ask(8)]
    assert pdist(plate, "chebyshev").min() >= 19.9
