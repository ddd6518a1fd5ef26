"""The models of a whole problem, and what is chosen with them."""

import moocore
import numpy as np
import pytest
from helpers import population, unit_problem

import raydhh
from raydhh.core.population import Population, population_from
from raydhh.core.random_streams import Stream
from raydhh.kernels.improvement import UNSCORED, choose_greedily, longest_reach
from raydhh.kernels.rows import extent
from raydhh.measuring.hypervolume import rays
from raydhh.models.observations import as_memory, observe, ranks_of
from raydhh.models.space_filling import latin_hypercube
from raydhh.models.surrogate import Surrogate
from raydhh.models.threads import one_thread

SPACE = unit_problem().space
KNOWN, UNKNOWN = np.split(np.random.default_rng(2).random((360, 3)), [60])


def surrogate_of(X, F, G, space=SPACE):
    data = population_from(X, F, G)
    with one_thread():
        return Surrogate(space, data, ranks_of(data), extent(data.feasible_objectives()), {}, "models", len(X))


def chance(surrogate):
    return np.exp(surrogate.predict(UNKNOWN, np.zeros((1, 3)))[1])


def test_the_chance_of_meeting_many_constraints():
    def constraints(X):
        return (X @ np.random.default_rng(0).dirichlet(np.ones(3), 30).T - 0.7) * 10.0 ** np.arange(-15, 15)

    surrogate = surrogate_of(KNOWN, KNOWN[:, :2].copy(), constraints(KNOWN))
    assert len(surrogate.constraints) == 12
    assert np.mean((chance(surrogate) > 0.5) == (constraints(UNKNOWN) <= 0).all(axis=1)) > 0.95


@pytest.mark.parametrize("skipped", [False, True])
def test_the_chance_of_getting_an_answer(skipped):
    F, G = np.where(KNOWN[:, 2:] > 0.7, np.nan, KNOWN[:, :2]), (KNOWN[:, 2:] - 0.7)[:, : int(skipped)].copy()
    found = chance(surrogate_of(KNOWN, F, G))
    assert found[UNKNOWN[:, 2] < 0.55].mean() > 0.9 and found[UNKNOWN[:, 2] > 0.85].mean() < 0.1


@pytest.mark.parametrize(("name", "polar"), [("dtlz2", True), ("vc1", False)])
def test_the_form_that_predicts_better_is_used(name, polar):
    problem = raydhh.get_problem(name, **({"n_var": 6} if polar else {}))
    X, others = (latin_hypercube(problem.space, count, Stream(count)) for count in (60, 200))
    surrogate, F = surrogate_of(X, *problem.evaluate(X), problem.space), problem.evaluate(others)[0]
    errors = np.abs(surrogate.predict(others, np.zeros((1, 4)))[0][:, 0] - F) / np.ptp(F, axis=0)
    assert (surrogate.distance is not None) == polar and np.median(errors) < 0.02


@pytest.mark.parametrize("n_obj", [2, 3])
def test_the_greedy_choice_gains_nearly_as_much_as_with_exact_hypervolumes(n_obj):
    directions = np.abs(np.random.default_rng(n_obj).normal(size=(66, n_obj)))
    front, candidates = np.split(directions / np.linalg.norm(directions, axis=1, keepdims=True) / 1.1, [6])
    along, exact = rays(n_obj, 1024), front
    reach, rooms = longest_reach(np.float32(1 - front), along), np.float32(1 - candidates)[:, None]
    rows = choose_greedily(
        rooms, np.zeros(60), np.full(60, UNSCORED), along, reach, reach[None], np.zeros(5), np.zeros((60, 1))
    )
    for _ in range(5):
        exact = max((np.vstack([exact, point]) for point in candidates), key=lambda F: moocore.hypervolume(F, ref=1))
    before, ours, best = (moocore.hypervolume(F, ref=1) for F in (front, np.vstack([front, candidates[rows]]), exact))
    assert len(set(rows)) == 5 and ours - before > 0.95 * (best - before)


def test_a_latin_hypercube_uses_every_part_of_every_range():
    variables = {"a": raydhh.Real(-2, 10), "b": raydhh.Integer(3, 8), "c": raydhh.Choice(list("xyz"))}
    X = latin_hypercube(raydhh.Problem(print, variables=variables, objectives=2).space, 12, Stream(4))
    assert np.sort(np.floor(X), axis=0).T.tolist() == [
        [*range(-2, 10)],
        sorted([*range(3, 9)] * 2),
        sorted([0, 1, 2] * 4),
    ]


def test_observations_are_distinct_and_bounded_and_keep_the_best():
    F, observed = np.random.default_rng(3).random((3000, 2)), population(np.empty((0, 2)))
    for part in np.split(F, 30):
        observed = observe(as_memory(observed), Population.join([population(part)] * 2), Stream(1))
    assert len(np.unique(observed.X, axis=0)) == len(observed) <= 750
    assert {*map(tuple, moocore.filter_dominated(F)), tuple(F[-1])} <= set(map(tuple, observed.F))
