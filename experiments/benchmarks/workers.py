"""What workers gain, what raydhh adds to an evaluation, and what Ray adds to a decision."""

import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import raydhh
from raydhh.controller.events import Progress
from raydhh.core.arrays import Floats
from raydhh.core.options import ExecutionOptions, SearchOptions
from raydhh.experiments.benchmarks.timing import best_seconds, seconds, show
from raydhh.running.checking import check_execution, make_plan
from raydhh.running.driver import Driver
from raydhh.strategies import build_strategy

Function = Callable[[Floats], Any]
_POPULATION = 100


def _two_objectives(X: Floats) -> Floats:
    return np.stack([X[..., 0], 1 - X[..., 0] + X[..., 1:].sum(axis=-1)], axis=-1)


def _sleeping(duration: float, x: Floats) -> Floats:
    time.sleep(duration)
    return _two_objectives(x)


def _burning(duration: float, x: Floats) -> Floats:
    end = time.thread_time() + duration
    while time.thread_time() < end:
        pass
    return _two_objectives(x)


def _problem(function: Function, vectorized: bool = False) -> raydhh.Problem:
    return raydhh.Problem(function, bounds=[(0, 1)] * 30, objectives=2, vectorized=vectorized)


def _steady_rate(problem: raydhh.Problem, strategy: Any, evaluations: int, skipped: int, **execution: Any) -> float:
    """Evaluations a second once all workers are up, and the first `skipped` are done."""
    marks: dict[int, float] = {}

    def note(progress: Progress) -> None:
        if not progress.workers or progress.workers.ready == execution["workers"]:
            marks.setdefault(progress.evaluations, time.perf_counter())

    plan = make_plan(
        problem, build_strategy(strategy), SearchOptions(evaluations=skipped + evaluations, population=_POPULATION)
    )
    Driver(plan, check_execution(problem, ExecutionOptions(**execution)), note).run()
    first, last = min(count for count in marks if count >= skipped), max(marks)
    return (last - first) / (marks[last] - marks[first])


def _rate(function: Function, evaluations: int, **execution: Any) -> float:
    return _steady_rate(_problem(function), "nsga2", evaluations, 3 * _POPULATION, **execution)


def _pymoo_rate(function: Function, evaluations: int, workers: int) -> float:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.parallelization import StarmapParallelization
    from pymoo.problems.functional import FunctionalProblem

    with multiprocessing.get_context("spawn").Pool(workers) as pool:
        objectives = [partial(_first_objective, function), np.sum]
        problem = FunctionalProblem(30, objectives, xl=0, xu=1, elementwise_runner=StarmapParallelization(pool.starmap))
        minimize(problem, NSGA2(_POPULATION), ("n_eval", _POPULATION), seed=1)
        return evaluations / seconds(lambda: minimize(problem, NSGA2(_POPULATION), ("n_eval", evaluations), seed=1))


def _first_objective(function: Function, x: Floats) -> float:
    return float(function(x)[0])


def speed_up() -> None:
    """Workers against the ideal, beside pymoo's process pool; and the cost from which they pay."""
    rows: list[list[Any]] = [["function", "workers", "raydhh on Ray", "raydhh without Ray", "pymoo"]]
    cases = [("sleeps", _sleeping, 0.1, 10, 500), ("burns", _burning, 0.02, 2, 500)]
    for verb, work, duration, workers, evaluations in [
        *cases,
        *(("burns", _burning, ms / 1000, 2, 500) for ms in (3, 1)),
    ]:
        function = partial(work, duration)
        rates = [_rate(function, evaluations, workers=workers, backend=backend) for backend in ("ray", "local")]
        rates.append(_pymoo_rate(function, evaluations, workers))
        rows.append([f"{verb} {1000 * duration:g} ms", workers, *(f"{rate * duration:.2f}" for rate in rates)])
    show("Speed-up over the function's own time, under NSGA-II.", rows)


def _time_and_memory(strategy: str, evaluations: int) -> tuple[float, float]:
    problem = _problem(_two_objectives, vectorized=True)
    raydhh.minimize(problem, strategy, evaluations=20_000)
    elapsed = best_seconds({0: lambda: raydhh.minimize(problem, strategy, evaluations=evaluations)}, 2)[0]
    # getrusage would give the parent's peak, which a spawned process inherits.
    (peak,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return elapsed, int(peak) / 1000


def overhead() -> None:
    """What raydhh adds to a cheap function, and how time and memory grow with the budget."""
    X, times = np.random.default_rng(1).random((_POPULATION, 30)), range(1000)
    contenders: dict[str, Callable[[], Any]] = {
        "vectorised": lambda: raydhh.minimize(_problem(_two_objectives, True), "nsga2", evaluations=100_000),
        "vectorised alone": lambda: [_two_objectives(X) for _ in times],
        "one point": lambda: raydhh.minimize(_problem(_two_objectives), "nsga2", evaluations=100_000),
        "one point alone": lambda: [_two_objectives(x) for _ in times for x in X],
    }
    best = best_seconds(contenders, 2)
    added = [[kind, 10 * (best[kind] - best[f"{kind} alone"])] for kind in ("vectorised", "one point")]
    show("Microseconds added to an evaluation under NSGA-II.", [["function", "added"], *added])
    rows: list[list[Any]] = [["strategy", "100,000 (s)", "1,000,000 (s)", "ratio", "100,000 (MB)", "1,000,000 (MB)"]]
    for strategy in ("nsga2", "auto"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
            (short, small), (long, large) = fresh.map(partial(_time_and_memory, strategy), (100_000, 1_000_000))
        rows.append([strategy, short, long, long / short, small, large])
    show("Ten times the budget.", rows)


def decisions() -> None:
    """A decision through actors beside a bare Ray call with the same payload, and what one controller can feed."""
    from raydhh.actors.call_latency import bare_call_seconds
    from raydhh.actors.cluster import ray_running

    # Each decision is one generation of a heuristic that is sent another's population, and sends its own back.
    strategy = raydhh.get_strategy(
        "recombined", heuristics=["nsga2", "nsga2"], selection=Alternate(), reward=Nothing(), generations=1
    )
    problem = raydhh.get_problem("zdt1")
    with ray_running(None):
        each = {  # seconds of each, since progress is reported only five times a second
            way: _POPULATION / _steady_rate(problem, strategy, evaluations, 20_000, backend=way)
            for way, evaluations in (("local", 3_000_000), ("ray", 300_000))
        }
        bare = bare_call_seconds([np.zeros(shape) for shape in ((100, 30), (100, 2), (100, 0), 100, 100)])
        fed = _rate(_two_objectives, 5000, workers=4)
    rows: list[list[Any]] = [
        ["a decision in one process (ms)", 1000 * each["local"]],
        ["a decision through actors (ms)", 1000 * each["ray"]],
    ]
    rows += [
        ["a bare call (ms)", 1000 * bare],
        ["ratio", each["ray"] / bare],
        ["evaluations a second through 4 workers", fed],
    ]
    show("The cost of Ray.", [["", "measured"], *rows])


class Alternate(raydhh.Selection):
    def start(self, count: int) -> None:
        self.last = 0

    def select(self, rng: Any) -> int:
        self.last = 1 - self.last
        return self.last


class Nothing(raydhh.Reward):
    def gain(self, move: Any) -> float:
        return 0.0
