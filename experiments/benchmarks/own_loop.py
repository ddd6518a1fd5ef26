"""Ask and tell, and raised budgets, each beside a plain `minimize`."""

import multiprocessing
import subprocess
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import raydhh
from raydhh.experiments.benchmarks.small_budget_problems import TUNING, build, share
from raydhh.experiments.benchmarks.small_budgets import SEEDS, score
from raydhh.experiments.benchmarks.timing import best_seconds, show
from raydhh.storage.result import Result


def _quality(name: str, result: Result) -> float:
    return share(name, result.F) if result.feasible else 0.0


def _round(problem: raydhh.Problem, folder: str, count: int) -> None:
    optimizer = raydhh.Optimizer.open(folder)
    for design in optimizer.ask(count):
        F, G = problem.evaluate(design)
        optimizer.tell(design, (F[0], G[0]) if problem.n_con else F[0])


def _told(name: str, seed: int) -> float:
    """Each round has a new process, which knows only the folder."""
    problem = build(name)
    with TemporaryDirectory() as folder:
        raydhh.Optimizer(problem, evaluations=100, seed=seed, output=folder)
        for _ in range(25):
            process = multiprocessing.get_context("fork").Process(target=_round, args=(problem, folder, 4))
            process.start()
            process.join()
        result = raydhh.load(folder)
    assert result.evaluations == 100
    return _quality(name, result)


def _raised(name: str, seed: int) -> float:
    problem = build(name)
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        raydhh.minimize(problem, evaluations=200, seed=seed, output=folder)
        return _quality(name, raydhh.resume(folder, evaluations=400, problem=problem))


def _compare(title: str, heads: list[str], pairs: list[tuple[float, float]]) -> None:
    rows = [[name, *pair] for name, pair in zip([*TUNING, "mean"], [*pairs, np.mean(pairs, axis=0)], strict=True)]
    show(title, [["problem", *heads], *([name, *(f"{value:.3f}" for value in pair)] for name, *pair in rows)])


def ask_and_tell() -> None:
    """100 evaluations in rounds of four, each in a new process; and the time of `raydhh ask`."""
    pairs = [(score(name, 100).share, float(np.median([_told(name, seed) for seed in SEEDS]))) for name in TUNING]
    _compare("100 evaluations", ["minimize", "ask and tell"], pairs)
    with TemporaryDirectory() as folder:
        problem = build("dtlz2-8")
        raydhh.Optimizer(problem, evaluations=300, output=Path(folder))
        for _ in range(10):
            _round(problem, folder, 20)
        command = [sys.executable, "-m", "raydhh", "ask", folder, "--count", "4"]
        seconds = best_seconds({0: lambda: subprocess.run(command, check=True, capture_output=True)})[0]
    print(f"`raydhh ask --count 4` with 200 known points: {seconds:.1f} s\n")


def raised_budget() -> None:
    """A run of 200 evaluations that is raised to 400, beside one that was given 400."""
    pairs = [(score(name, 400).share, float(np.median([_raised(name, seed) for seed in SEEDS]))) for name in TUNING]
    _compare("400 evaluations", ["given", "raised"], pairs)
