"""Noisy problems: seeds, repeats, and means that can be trusted."""

import random

import numpy as np
import pyarrow.parquet as pq
import pytest
from functions import curved, shaky
from helpers import (
    AUTO_WITHOUT_MODELS,
    SLOW_ON_RAY,
    assert_same,
    budget_for,
    every_method,
    unit_problem,
)

import raydhh
from raydhh.evaluation.requests import seeds_of

NOISY, SIZES = unit_problem(shaky, noisy=True), {"evaluations": 300, "population": 10}


def errors_of(result):
    return np.column_stack([result.front[f"{name} (standard error)"] for name in ("f1", "f2")])


@pytest.fixture(scope="module")
def in_process(tmp_path_factory):
    return raydhh.minimize(NOISY, AUTO_WITHOUT_MODELS, **SIZES, output=tmp_path_factory.mktemp("noisy"))


def test_every_source_of_chance_differs_between_evaluations(in_process):
    journal = pq.read_table(in_process.folder / "journal").to_pydict()
    assert [len(set(journal[name])) for name in ("(seed)", "draw0", "draw1", "draw2", "draw3")] == [300] * 5
    assert journal["draw0"] == [np.random.default_rng(seed).normal() for seed in journal["(seed)"]]
    assert len(set(seeds_of(np.arange(10**6), 1).tolist())) == 10**6


def test_the_front_holds_the_means_of_the_last_answers(in_process):
    journal = pq.read_table(in_process.folder / "journal").to_pandas().sort_values("(evaluation)").tail(45)
    for row in in_process.front.to_pylist():
        own = journal[(journal.x1 == row["x1"]) & (journal.x2 == row["x2"]) & (journal.x3 == row["x3"])]
        assert len(own) == row["(count)"] > 1 and [row["f1"], row["f2"]] == pytest.approx(
            [own.f1.mean(), own.f2.mean()]
        )
    assert (
        "repeat" in in_process.trace["heuristic"].to_pylist()
        and raydhh.load(in_process.folder).front == in_process.front
    )


@pytest.mark.parametrize("backend", ["local", SLOW_ON_RAY])
def test_workers_and_stops_change_nothing(backend, in_process, tmp_path):
    raydhh.minimize(
        NOISY, AUTO_WITHOUT_MODELS, **SIZES, output=tmp_path, callback=lambda so_far: so_far.evaluations > 99
    )
    stopped = raydhh.resume(tmp_path, callback=lambda so_far: so_far.evaluations > 260)
    assert stopped.status == "stopped" and "(count)" in stopped.front.column_names
    (tmp_path / "checkpoint.parquet").unlink() if backend == "local" else None  # then the journal is replayed
    assert_same(raydhh.resume(tmp_path, workers=2, backend=backend), in_process)


def test_the_users_generators_are_left_as_they_were():
    random.seed(5), np.random.seed(5)
    raydhh.minimize(NOISY, "nsga2", evaluations=40, population=10)
    assert (random.random(), np.random.random()) == (random.Random(5).random(), np.random.RandomState(5).random())


@pytest.mark.slow
def test_means_are_unbiased_and_the_designs_are_truly_better():
    def function(x):
        return curved(x) + np.random.normal(0, 0.1, 2)

    scores, distances = [], {True: [], False: []}
    for seed in range(12):
        for noisy in distances:
            np.random.seed(seed)
            problem = unit_problem(function, n_var=5, noisy=noisy)
            result = raydhh.minimize(problem, AUTO_WITHOUT_MODELS, evaluations=1000, population=30, seed=seed)
            distances[noisy] += np.square(result.X[:, 1:] - 0.5).sum(axis=1).tolist()
            scores += ((result.F - curved(result.X)) / errors_of(result)).ravel().tolist() if noisy else []
    assert abs(np.mean(scores)) < 0.4 and 0.7 < np.std(scores) < 1.3
    assert np.mean(distances[True]) < 0.8 * np.mean(distances[False])


@pytest.mark.slow
def test_a_lucky_draw_does_not_keep_a_discrete_design_on_the_front():
    rng, variables = np.random.default_rng(0), {"a": raydhh.Integer(0, 9), "b": raydhh.Integer(0, 4)}

    def function(x):
        return [x["a"] + rng.normal(), 9 - x["a"] + abs(x["b"] - 2) + rng.normal()]

    problem = raydhh.Problem(function, variables=variables, objectives=2, noisy=True)
    options = {"evaluations": 4000, "population": 20}
    results = [raydhh.minimize(problem, AUTO_WITHOUT_MODELS, **options, seed=seed) for seed in range(5)]
    assert {result.evaluations for result in results} == {4000}
    assert np.median([np.sum(result.X[:, 1] == 2) - max(9, len(result.X) - 2) for result in results]) >= 0


@every_method
def test_every_method_keeps_the_budget(method):
    calls, budget = [], budget_for(method, 120, 40)
    problem = unit_problem(lambda X, seed: calls.append(*seed) or curved(X), noisy=True, vectorized=True)
    result = raydhh.minimize(problem, method, evaluations=budget, population=10)
    assert len(set(calls)) == len(calls) == result.evaluations == budget and result.feasible


@pytest.mark.slow
def test_asynchronous_runs_and_a_larger_budget(tmp_path):
    raydhh.minimize(NOISY, AUTO_WITHOUT_MODELS, **SIZES, output=tmp_path, asynchronous=True, workers=2, backend="local")
    result = raydhh.resume(tmp_path, evaluations=500)
    assert len(set(pq.read_table(tmp_path / "journal")["(seed)"].to_pylist())) == result.evaluations == 500
    assert min(result.front["(count)"].to_pylist()) > 1 and np.abs(result.F - curved(result.X)).max() < 0.2


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_failures_and_constraints():
    def function(x):
        if np.random.random() < 0.2:
            raise OSError
        return curved(x), [0.4 - x[0] + np.random.normal(0, 0.05)]

    result = raydhh.minimize(unit_problem(function, constraints=1, noisy=True), AUTO_WITHOUT_MODELS, **SIZES)
    assert result.feasible and result.failures > 30 and result.X[:, 0].min() > 0.35


def test_ask_and_tell_asks_again_and_takes_replicates():
    optimizer, asked = raydhh.Optimizer(unit_problem(None, noisy=True), evaluations=60), []
    while designs := optimizer.ask(4):
        asked += map(tuple, designs)
        for design in designs:
            optimizer.tell(design, shaky(design, len(asked)))
    assert len(set(asked)) < len(asked) == 60 and optimizer.result().status == "finished"


def test_a_generator_that_workers_would_copy_is_warned_of():
    rng, sizes = np.random.default_rng(0), {"evaluations": 12, "population": 4, "workers": 2, "backend": "local"}
    with pytest.warns(UserWarning, match="holds a random generator") as said:
        raydhh.minimize(unit_problem(lambda x: [x[0], rng.normal()]), "nsga2", **sizes)
    assert len(said) == 1
