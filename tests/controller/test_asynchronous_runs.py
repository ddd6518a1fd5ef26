"""`asynchronous=True`."""

import functools
import json
import os
import signal
import subprocess

import moocore
import numpy as np
import pyarrow.parquet as pq
import pytest
from functions import curved, first_waits_for_the_rest, logged
from helpers import (
    EVERY_METHOD,
    RAYDHH,
    SLOW_ON_RAY,
    cases_of,
    command,
    label_of,
    lines_of,
    slow,
    unit_problem,
    wait_for,
)

import raydhh
from raydhh.controller.events import Progress, WorkerNews
from raydhh.core.population import Population

STEADY = {
    "auto", "auto-without-models", "nsga2", "spea2", "ibea", "nsga3", "sms-emoa", "ar-moea", "rvea-igng",
    "crowding-truncation", "grid-truncation", "density-truncation", "amalgam-de", "amalgam-pso", "amalgam-metropolis",
    "de-local", "sbx", "sbx-local", "de-sparse", "stride", "blend", "redraw", "reversal", "insertion", "swap", "link",
    "adjacency-crossover", "position-crossover", "precedence-crossover", "bit-flip", "bit-swap", "bit-borrow",
    "uniform-crossover", "balanced-crossover", "bit-climb",
    "model-global", "model-greedy", "model-local", "model-screen",
}  # fmt: skip
IN_STEP = {
    "hrise-r", "hrise-m", "hrma", "hh-all", "hh-cf", "hh-cf-gda", "hh-cf-la", "hh-la", "hh-rila", "paphh", "paphh-moea",
    "aphh", "randhh", "mchh", "hmopso-roulette", "hmopso-acf", "hmopso-frrmab", "hmopso-random", "amalgam",
    "recombined", "sequence", "moga", "moead", "moead-de", "moead-frrmab", "moead-o", "smpso", "gde3", "agmopso",
    "lmea", "maoea-igd", "nmpso", "pps", "wof-smpso", "cmopso", "cma", "coordinate",
}  # fmt: skip


def test_every_method_is_listed_as_steady_or_in_step():
    assert sorted([*STEADY, *IN_STEP]) == sorted(map(label_of, EVERY_METHOD))


@pytest.mark.parametrize("method", sorted(IN_STEP))
def test_a_method_that_needs_whole_generations_says_so(method):
    with pytest.raises(raydhh.InputError, match="generation"):
        raydhh.Optimizer(raydhh.get_problem("cs1"), method, evaluations=60, population=8)
    with pytest.raises(raydhh.InputError, match="generation"):
        raydhh.minimize("cs1", method, asynchronous=True, workers=2)


@pytest.mark.parametrize("method", cases_of(method for method in EVERY_METHOD if label_of(method) in STEADY))
def test_a_steady_method_takes_answers_in_any_order(method):
    problem, rng = raydhh.get_problem("cs1"), np.random.default_rng(1)
    budget = 14 if method == "auto" or str(method).startswith("model-") else 60
    optimizer = raydhh.Optimizer(problem, method, evaluations=budget, population=8)
    pending = optimizer.ask(5)
    while pending:
        design = pending.pop(rng.integers(len(pending)))
        F, G = problem.evaluate(problem.space.encode([design]) if problem.takes_names else design)
        optimizer.tell(design, (F[0], G[0]))
        pending += optimizer.ask(rng.integers(not pending, 3))
    result = optimizer.result()
    assert result.evaluations == sum(result.trace["cost"].to_pylist()) == budget
    np.testing.assert_array_equal(problem.evaluate(result.X)[0], result.F)
    assert len(result.F) <= 8 and moocore.is_nondominated(result.F).all()


@pytest.mark.parametrize("backend", ["local", SLOW_ON_RAY])
def test_no_worker_waits_for_a_slow_one(backend, tmp_path, request):
    if backend == "ray":
        request.getfixturevalue("shared_ray")
    problem = unit_problem(functools.partial(first_waits_for_the_rest, tmp_path, 29))
    result = raydhh.minimize(
        problem, evaluations=30, asynchronous=True, workers=2, backend=backend, timeout=120, output=tmp_path / "out"
    )
    calls, journal = lines_of(tmp_path / "calls"), pq.read_table(tmp_path / "out/journal")
    assert (result.evaluations, result.failures, len(calls), len(set(calls))) == (30, 0, 30, 30)
    assert sorted(journal["(evaluation)"].to_pylist()) == list(range(30))
    assert any(name.startswith("model") for name in result.trace["heuristic"].to_pylist())
    np.testing.assert_array_equal(curved(result.X), result.F)


def test_a_stop_lets_evaluations_finish_and_a_raised_budget_takes_up_the_rest(tmp_path):
    problem = unit_problem(functools.partial(logged, tmp_path / "calls", 0.01), vectorized=True)
    options = {"asynchronous": True, "workers": 2, "backend": "local", "population": 8, "output": tmp_path / "out"}
    stopped = raydhh.minimize(problem, "nsga2", evaluations=60, callback=lambda r: r.evaluations > 20, **options)
    assert stopped.status == "stopped" and stopped.evaluations == len(lines_of(tmp_path / "calls")) < 60
    assert raydhh.resume(tmp_path / "out", evaluations=70).evaluations == len(lines_of(tmp_path / "calls")) == 70


def test_a_function_that_always_fails_ends_the_run_early():
    with pytest.raises(raydhh.RunError, match=r"all of the first \d\d evaluations failed"):
        raydhh.minimize(
            unit_problem(lambda x: 1 / 0), "nsga2", evaluations=5000, population=20, asynchronous=True, workers=2,
            backend="local",
        )  # fmt: skip


UNEVEN = """
import time
import raydhh

def uneven(x):
    time.sleep(0.005 + 0.2 * x[1] ** 8)
    with open("calls", "a") as file:
        print(x.tolist(), file=file)
    return [x[0], (1 - x[0]) ** 2 + (x[1] - 0.5) ** 2]

problem = raydhh.Problem(uneven, bounds=[(0, 1)] * 2, objectives=2)
"""
FLAGS = ["--strategy", "nsga2", "--workers", "3", "--backend", "local", "--no-tracking", "--output", "out"]


@pytest.mark.slow
def test_kills_lose_and_repeat_no_finished_evaluation(here):
    """The driver is frozen first, so that workers finish points of which it never hears."""
    (here / "uneven.py").write_text(UNEVEN)
    arguments = ["run", "uneven.py:problem", *FLAGS, "--population", "10", "--evaluations", "150", "--asynchronous"]
    for calls in (30, 90):
        driver = subprocess.Popen([RAYDHH, *arguments], stderr=subprocess.DEVNULL)
        wait_for(lambda calls=calls: len(lines_of(here / "calls")) >= calls)
        os.kill(driver.pid, signal.SIGSTOP)
        subprocess.run(["sleep", "0.6"])
        driver.kill()
        driver.wait()
        arguments = ["resume", "out"]
    assert "Workers  " in command(*arguments).stdout
    journal, calls = pq.read_table(here / "out/journal").to_pydict(), list(map(json.loads, lines_of(here / "calls")))
    assert sorted(calls) == sorted(map(list, zip(journal["x1"], journal["x2"], strict=True)))
    assert sorted(journal["(evaluation)"]) == list(range(150)) and raydhh.load("out").evaluations == 150


STUCK = """
import os, time
import raydhh

def stuck(x):
    is_stuck = os.path.exists("calls") and len(open("calls").readlines()) >= 30 and "STICK" in os.environ
    with open("stuck" if is_stuck else "calls", "a") as file:
        print(x.tolist(), file=file)
    time.sleep(600 if is_stuck else 0)
    return [x[0], (1 - x[0]) ** 2 + x[1]]

problem = raydhh.Problem(stuck, bounds=[(0, 1)] * 2, objectives=2)
"""


@pytest.mark.parametrize("checkpoint", ["kept", slow("lost")])
def test_after_a_kill_the_points_that_were_under_way_come_first(checkpoint, here):
    (here / "stuck.py").write_text(STUCK)
    arguments = ["run", "stuck.py:problem", *FLAGS, "--population", "10", "--evaluations", "80", "--asynchronous"]
    driver = subprocess.Popen([RAYDHH, *arguments], stderr=subprocess.DEVNULL, env=os.environ | {"STICK": "1"})
    wait_for(lambda: len(lines_of(here / "stuck")) == 3)
    done = len(lines_of(here / "calls"))
    wait_for(lambda: len(pq.read_table(here / "out/journal")) == done)
    driver.kill()
    driver.wait()
    (here / "out/checkpoint.parquet").unlink() if checkpoint == "lost" else None
    command("resume", "out", "--workers", 1)
    calls = lines_of(here / "calls")
    assert sorted(calls[done : done + 3]) == sorted(lines_of(here / "stuck")) and len(calls) == len(set(calls)) == 80
    assert sorted(pq.read_table(here / "out/journal")["(evaluation)"].to_pylist()) == list(range(80))


@pytest.mark.slow
def test_the_summary_of_a_run_with_idle_workers_names_the_flag(here):
    (here / "uneven.py").write_text(UNEVEN.replace("0.005 + 0.2 * x[1] ** 8", "0.5 * (x[1] > 0.9)"))
    (here / "start.csv").write_text("x1,x2\n0.1,0.95\n0.2,0.1\n0.3,0.1\n")
    done = command("run", "uneven.py:problem", *FLAGS, "--evaluations", 3, "--initial", "start.csv")
    assert "Idle     the workers were idle" in done.stdout and "with --asynchronous, one" in done.stdout


def test_progress_names_workers_failures_and_the_trend():
    history, front = np.array([[10, 0.1], [20, 0.2], [30, 0.3], [40, 0.4]]), Population.empty(1, 2, 0)
    progress = Progress(40, 200, history, ["sbx", "blend"], front, 2, "oops", WorkerNews(15, 16, 0, 0, []))
    assert progress.as_bar()[2] == (
        "40 of 200 evaluations, 2 failed, 15 of 16 workers busy, hypervolume 0.4000 (still improving), sbx and 1 more"
    )
