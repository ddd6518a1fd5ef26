"""Evaluations that take uneven times: how busy the workers are, and what that does for the front."""

import time
import warnings
import zlib
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow.parquet as pq

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.small_budget_problems import build, share
from raydhh.experiments.benchmarks.timing import show

_PROBLEM = "dtlz2-8"
_CASES = [(16, "local", 0.5), (16, "ray", 0.5), (64, "local", 1.5)]  # workers, back end, median seconds
_FOR_EACH_WORKER = 15


def _sleeping(median: float, x: Floats) -> dict[str, float]:
    """DTLZ2 in a log-normal time with sigma 1. It is written out so that a worker needs no compiled code."""
    began = time.time()
    time.sleep(median * np.random.default_rng(zlib.crc32(x.tobytes())).lognormal())
    radius, (a, b) = 1 + np.square(x[2:] - 0.5).sum(), x[:2] * np.pi / 2
    F = radius * np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])
    return {"f1": F[0], "f2": F[1], "f3": F[2], "began": began, "ended": time.time()}


def _busy(began: Floats, ended: Floats, workers: int) -> float:
    """From when as many evaluations have begun as there are workers, until the last one begins."""
    first, last = np.sort(began)[workers - 1], began.max()
    return float((ended.clip(first, last) - began.clip(first, last)).sum() / (workers * (last - first)))


def _ours(median: float, workers: int, **options: Any) -> tuple[float, Floats, float]:
    """The busy share, the seconds from the first evaluation's start to each one's end, and the quality."""
    problem = raydhh.Problem(partial(_sleeping, median), bounds=[(0, 1)] * 8, objectives=3)
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        result = raydhh.minimize(problem, workers=workers, output=folder, **options)
        journal = pq.read_table(Path(folder, "journal"))
    began, ended = journal["began"].to_numpy(), journal["ended"].to_numpy()
    return _busy(began, ended, workers), ended - began.min(), share(_PROBLEM, result.F)


def _optuna(median: float, workers: int, evaluations: int) -> tuple[float, float]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    answers = []

    def objective(trial: Any) -> list[float]:
        answers.append(answer := _sleeping(median, np.array([trial.suggest_float(f"x{n}", 0, 1) for n in range(8)])))
        return list(answer.values())[:3]

    optuna.create_study(directions=["minimize"] * 3).optimize(objective, n_trials=evaluations, n_jobs=workers)
    values = np.array([list(answer.values()) for answer in answers])
    return _busy(values[:, 3], values[:, 4], workers), share(_PROBLEM, values[:, :3])


def _in_batches(workers: int, evaluations: int) -> float:
    """The quality of a synchronous run, which does not depend on any times."""
    with warnings.catch_warnings(action="ignore"):
        return share(_PROBLEM, raydhh.minimize(build(_PROBLEM), evaluations=evaluations, batch=workers).F)


def busy_workers() -> None:
    """Asynchronous runs beside synchronous ones and Optuna, with 16 and 64 sleeping workers."""
    rows = [["workers", "back end", "evaluations", "busy", "synchronous", "Optuna"]]
    rows[0] += ["quality", "synchronous", "in the same time", "Optuna"]
    for workers, backend, median in _CASES:
        budget = _FOR_EACH_WORKER * workers
        busy, ends, quality = _ours(median, workers, evaluations=budget, backend=backend, asynchronous=True)
        options = {"evaluations": budget, "backend": backend, "batch": workers, "time_limit": 20 + ends.max()}
        waiting, their_ends, _ = _ours(median, workers, **options)
        in_time = int(np.sum(their_ends <= ends.max()))
        optuna_busy, optuna_quality = _optuna(median, workers, budget)
        qualities = [quality, _in_batches(workers, budget), _in_batches(workers, in_time), optuna_quality]
        shares = [f"{value:.1%}" for value in (busy, waiting, optuna_busy)]
        rows.append([str(workers), backend, str(budget), *shares, *(f"{value:.3f}" for value in qualities)])
    show("The share of time that workers are busy, and the share of the attainable hypervolume", rows)
