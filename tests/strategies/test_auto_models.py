"""`auto` with models."""

import subprocess
import sys

import moocore
import numpy as np
import pyarrow as pa
import pytest
from functions import curved
from helpers import AUTO_WITHOUT_MODELS, WITH_MODELS, assert_same, slow, unit_problem

import raydhh
from raydhh.core.population import Population
from raydhh.heuristics.model_guided import ModelGuided
from raydhh.models import gaussian_process, surrogate

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed", "ignore:.*three generations")
ZDT1 = raydhh.get_problem("zdt1", n_var=6)
ATTAINABLE = 1.1**2 - 1 / 3


def guided_share(result, after=0):
    rows = [row for row in result.trace.to_pylist() if row["evaluations"] > after]
    return sum(row["cost"] for row in rows if row["heuristic"].startswith("model-")) / sum(row["cost"] for row in rows)


def recorded(function, seen, **options):
    return unit_problem(lambda X: seen.append(X) or function(X), vectorized=True, **options)


@pytest.mark.parametrize("method", WITH_MODELS)
def test_sixty_evaluations_beat_five_times_as_many_without_models(method):
    without = raydhh.minimize(ZDT1, AUTO_WITHOUT_MODELS, evaluations=300).hypervolume
    assert raydhh.minimize(ZDT1, method, evaluations=60).hypervolume > max(without, 0.7 * ATTAINABLE)


def test_the_front_is_of_everything_that_was_evaluated():
    seen = []
    result = raydhh.minimize(recorded(curved, seen), evaluations=90)
    everything = moocore.filter_dominated(curved(np.vstack(seen)))
    assert len(everything) > 40 and sorted(result.F.tolist()) == sorted(everything.tolist())


def test_the_start_fills_the_space():
    seen = []
    raydhh.minimize(recorded(curved, seen), evaluations=40, batch=2)
    assert (np.sort(np.floor(8 * np.vstack(seen)[:8]), axis=0) == np.arange(8)[:, None]).all()


def test_a_small_feasible_region_is_found_and_followed():
    problem = unit_problem(lambda x: (x[:2], [np.square(x - 0.7).sum() - 0.02]), n_var=5, constraints=1)
    result = raydhh.minimize(problem, evaluations=60)  # one part in 3,000 is feasible
    assert result.feasible and len(result.F) >= 10 and np.median(result.G) > -0.002


def test_the_search_keeps_to_the_edge_of_a_region_that_fails_though_it_looks_best():
    problem = unit_problem(lambda x: [x[0] + x[1], 1 - x[0] + x[1]] if x[1] > 0.3 else None, n_var=2)
    results = [raydhh.minimize(problem, evaluations=100, seed=seed) for seed in range(3)]
    assert np.median([result.failures for result in results]) < 40
    assert all(np.median(result.X[:, 1]) < 0.33 and len(result.F) > 15 for result in results)


def test_integers_and_choices_are_learnt():
    costs = dict(zip("abcdef", (0.5, 0.8, 0.0, 0.9, 0.3, 0.6), strict=True))

    def function(x):
        waste = costs[x["first"]] + costs[x["second"]] + abs(x["count"] - 7) / 10
        return [x["x"] + waste, 1 - x["x"] + waste]

    variables = {"x": raydhh.Real(0, 1), "count": raydhh.Integer(0, 20)}
    variables |= {name: raydhh.Choice(list(costs)) for name in ("first", "second")}
    front = raydhh.minimize(raydhh.Problem(function, variables=variables, objectives=2), evaluations=70).front
    assert (
        len(front) > 8
        and [row["count"] == 7 and row["first"] == row["second"] == "c" for row in front.to_pylist()].count(False) <= 2
    )


def test_starting_points_take_the_place_of_the_start(tmp_path):
    X = np.random.default_rng(1).random((150, 6))  # more than a population
    table = dict(zip([*ZDT1.space.names, *ZDT1.objectives], np.hstack([X, ZDT1.evaluate(X)[0]]).T, strict=True))
    results = [raydhh.minimize(ZDT1, evaluations=8, initial=pa.table(table), seed=seed) for seed in range(7)]
    assert np.median([result.hypervolume for result in results]) > 0.7 * ATTAINABLE
    assert {result.evaluations for result in results} == {8}


def test_a_model_that_cannot_be_fitted_costs_a_fallback(monkeypatch):
    seen, unfitted, children = [], [], []
    most_promising, children_of = ModelGuided._most_promising, ModelGuided.children_of

    def watched_fit(self, observed, count, rng):
        try:
            return most_promising(self, observed, count, rng)
        except np.linalg.LinAlgError:
            unfitted.append(count)
            raise

    def watched_children(self, operator, count, rng):
        X = children_of(self, operator, count, rng)
        if len(children) < len(unfitted):  # a model that screens asks for children too
            children.append(X.copy())
        return X

    monkeypatch.setattr(gaussian_process, "_JITTER", -2)  # a negative diagonal, which no noise makes up for
    monkeypatch.setattr(ModelGuided, "_most_promising", watched_fit)
    monkeypatch.setattr(ModelGuided, "children_of", watched_children)
    result = raydhh.minimize(recorded(lambda X: ZDT1.evaluate(X)[0], seen, n_var=6), evaluations=500)
    assert sum(unfitted) > 20 and list(map(len, children)) == unfitted
    evaluated = {x.tobytes() for x in np.vstack(seen)}
    assert np.mean([x.tobytes() in evaluated for x in np.vstack(children)]) > 0.8
    by_chance = ZDT1.evaluate(np.random.default_rng(1).random((500, 6)))[0]
    ours, theirs = (raydhh.indicators.hypervolume(F, 1.1) for F in (result.F, by_chance))
    assert result.evaluations == 500 and ours > theirs


@pytest.mark.slow
def test_the_controller_turns_away_from_a_model_that_misleads(monkeypatch):
    def late_share(seeds):
        results = [raydhh.minimize(ZDT1, evaluations=300, batch=10, seed=seed) for seed in range(seeds)]
        return np.median([guided_share(result, 150) for result in results])

    honest, fit = late_share(seeds=3), surrogate.Surrogate._fit_objectives

    def reversed_fit(self, data, ranks, box):
        fit(self, Population(data.X, data.F.max() - data.F, data.G, data.violation), ranks, box)

    monkeypatch.setattr(surrogate.Surrogate, "_fit_objectives", reversed_fit)
    assert late_share(seeds=5) < 0.45 < 0.7 < honest


@pytest.mark.parametrize("strategy", [slow("hrise-r"), "hh-cf", slow("amalgam")])
def test_a_model_serves_in_another_pool(strategy):
    def hypervolume(member):
        options = {"heuristics": [member, "nsga2"], "evaluations": 160, "population": 8}
        return np.median([raydhh.minimize(ZDT1, strategy, **options, seed=seed).hypervolume for seed in range(7)])

    assert hypervolume("model-greedy") > max(1.5 * hypervolume("ibea"), 0.7 * ATTAINABLE)


def test_a_stopped_run_resumes_to_the_same_result(tmp_path):
    calls = []

    def interrupted(x):
        calls.append(x)
        if len(calls) == 32:
            raise KeyboardInterrupt
        return curved(x)

    with pytest.raises(KeyboardInterrupt):
        raydhh.minimize(unit_problem(interrupted), evaluations=50, output=tmp_path / "run")
    assert_same(raydhh.resume(tmp_path / "run"), raydhh.minimize(unit_problem(), evaluations=50))
    assert len(calls) == 51


@pytest.mark.slow
def test_threads_change_nothing_and_the_function_keeps_its_own():
    script = """
import sys, numpy, raydhh, scipy.linalg, threadpoolctl
threads, vc1 = set(), raydhh.get_problem("vc1")
def function(X):
    threads.update(library["num_threads"] for library in controller.info() if library["user_api"] == "blas")
    return vc1.evaluate(X)[0]
controller = threadpoolctl.ThreadpoolController()
for count in (1, 3):
    controller.limit(limits=count)
    problem = raydhh.Problem(function, bounds=vc1.bounds, objectives=3, vectorized=True)
    print(hash(raydhh.minimize(problem, evaluations=240, batch=40).X.tobytes()), threads == {count})
    threads.clear()
"""
    first, second = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert first == second and first.endswith("True")


@pytest.mark.parametrize(
    "parameters", [{"heuristics": ["model-greedy", "cma"]}, {"heuristics": ["cma"], "model": True}]
)
def test_a_local_search_in_the_pool_leaves_the_models_their_share(parameters):
    result = raydhh.minimize(ZDT1, raydhh.get_strategy("auto", **parameters), evaluations=80)
    assert guided_share(result) > 0.3 and "cma" in result.trace["heuristic"].to_pylist()
