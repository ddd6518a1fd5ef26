"""The papers' comparators as wholes: their phases, and the ground that each is known for."""

import numpy as np
import pytest
from helpers import slow, unit_problem

import raydhh
from raydhh.controller.heuristic_runner import HeuristicRunner, Step
from raydhh.core.options import SearchOptions
from raydhh.experiments.benchmarks.comparators import CONTESTS, distances
from raydhh.heuristics import COMPARATORS
from raydhh.running.checking import make_plan
from raydhh.strategies import build_strategy

NAMES = [kind.name for kind in COMPARATORS]


def after(name, problem, spent, budget, population=20):
    plan = make_plan(problem, build_strategy(name), SearchOptions(evaluations=budget, population=population))
    runner = HeuristicRunner(plan.strategy.pool()[0], 0, plan.setting, problem, alone=True)
    return runner.run(Step(0, None, True, 1, spent, spent, False)).end


def chained(X):
    """The first variable is the position. The third and fourth interact, and the others stand alone."""
    g = np.square(X[:, 2] - X[:, 3]) + np.square(X[:, [1, 4, 5]] - 0.3).sum(axis=1)
    return np.column_stack([X[:, 0] + g, 1 - X[:, 0] + g])


def test_lmea_finds_the_position_and_the_variables_that_interact():
    groups = after("lmea", unit_problem(chained, 6, vectorized=True), 2000, 100_000).memory["groups"]
    assert groups[0] == -1 and groups[2] == groups[3] and len(set(groups[1:]) - {-1}) == 4


@pytest.mark.parametrize(("budget", "lines", "samples"), [(15_000, 30, 50), (3000, 30, 10), (500, 12, 4), (200, 0, 3)])
def test_lmeas_analysis_takes_a_tenth_of_the_budget_at_most(budget, lines, samples):
    memory = after("lmea", unit_problem(chained, 6, vectorized=True), budget // 10 + 20, budget + 20).memory
    assert (len(memory["angles"]), memory["samples"]) == (lines, samples)


def test_maoea_igd_finds_the_nadir_point():
    box = after("maoea-igd", raydhh.get_problem("dtlz2"), 10_100, 50_000, 100).memory["box"]
    np.testing.assert_allclose(box, [[0] * 3, [1] * 3], atol=0.02)


def test_wof_weighs_in_the_first_half_only():
    problem = raydhh.get_problem("zdt1")
    assert {after("wof-smpso", problem, spent, 3000).memory["phase"][0] for spent in range(400, 1400, 20)} == {
        0,
        1,
        2,
        3,
    }
    assert {after("wof-smpso", problem, spent, 3000).memory["phase"][0] for spent in range(1900, 3000, 100)} == {0}


@pytest.mark.parametrize(
    ("contest", "evaluations"),
    [("LIR-CMOP5", 60_000), ("DTLZ5", 10_000), ("DTLZ2, 10 objectives", 10_000), ("ZDT1, 500 shifted", 15_000)],
)
def test_each_beats_the_classics_on_its_own_ground(contest, evaluations):
    make, _, comparators, rivals = CONTESTS[contest]
    ground = make()
    ours, theirs = (
        [distances(ground, name, evaluations, range(1, 2)) for name in side] for side in (comparators, rivals)
    )
    assert max(ours) < min(theirs)


@pytest.mark.parametrize("strategy", [slow("auto"), "hrise-r", "paphh-moea"])
def test_they_work_in_one_pool(strategy):
    options = {"heuristics": NAMES, "evaluations": 30_000, "population": 30}
    results = [raydhh.minimize("zdt1", strategy, **options, seed=seed) for seed in range(3)]
    assert np.median([result.hypervolume for result in results]) > 0.8
    for result in results:
        assert result.evaluations == 30_000 and len(set(result.trace["heuristic"].to_pylist())) > 5


@pytest.mark.parametrize("name", [name for name in NAMES if name != "maoea-igd"])
def test_batches_need_not_be_generations(name):
    result = raydhh.minimize(raydhh.get_problem("zdt1", n_var=6), name, evaluations=4000, population=30, batch=7)
    assert result.evaluations == 4000 and result.hypervolume > 0.5


def test_maoea_igd_converges_in_batches_that_are_not_generations():
    """It keeps only parts of a front of two objectives, so its hypervolume falls to 0.41 as it converges."""
    problem = raydhh.get_problem("zdt1", n_var=6)
    options = {"evaluations": 12_000, "population": 30, "batch": 7}
    results = [raydhh.minimize(problem, "maoea-igd", **options, seed=seed) for seed in range(7)]
    assert {result.evaluations for result in results} == {12_000}
    assert np.median([result.hypervolume for result in results]) > 0.35
    assert np.median([np.median(result.F[:, 1] - 1 + np.sqrt(result.F[:, 0])) for result in results]) < 0.01


def test_agmopso_that_remembers_its_bests_ends_on_its_weight_vectors():
    def farthest(bests):
        F = raydhh.minimize("dtlz2", raydhh.get_strategy("agmopso", bests=bests), evaluations=30_000, population=15).F
        return np.abs(4 * F / F.sum(axis=1, keepdims=True) - np.round(4 * F / F.sum(axis=1, keepdims=True))).max()

    assert farthest("remembered") < 0.1 < farthest("archive")
    remembering = raydhh.get_strategy("agmopso", bests="remembered")
    assert raydhh.minimize("c2-dtlz2", remembering, evaluations=2000, population=20).feasible


@pytest.mark.parametrize("name", NAMES)
def test_it_reaches_a_front_that_random_search_does_not(name):
    problem = raydhh.get_problem("dtlz2")
    by_chance = problem.evaluate(np.random.default_rng(1).random((6000, 12)))[0]
    F = raydhh.minimize(problem, name, evaluations=6000, population=40).F
    assert np.median(np.linalg.norm(F, axis=1)) < np.quantile(np.linalg.norm(by_chance, axis=1), 0.001)
