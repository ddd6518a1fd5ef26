"""Evaluations that take uneven times: how busy the workers are, and what that does for the front."""

import os
import time
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pyarrow.parquet as pq

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.small_budget_problems import build, share
from raydhh.experiments.benchmarks.timing import show

_PROBLEM = "dtlz2-8"
_MEDIAN_SECONDS = 2.0
_FOR_EACH_WORKER = 12


class _Run(NamedTuple):
    """`ends` are the seconds from the first evaluation's start to each one's end."""

    busy: float
    ends: Floats
    quality: float


def _sleeping(x: Floats) -> dict[str, float]:
    """DTLZ2 in a log-normal time with sigma 1. It is written out so that a worker needs no compiled code."""
    began = time.time()
    time.sleep(_MEDIAN_SECONDS * np.random.default_rng(zlib.crc32(x.tobytes())).lognormal())
    radius, (a, b) = 1 + np.square(x[2:] - 0.5).sum(), x[:2] * np.pi / 2
    F = radius * np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])
    return {"f1": F[0], "f2": F[1], "f3": F[2], "began": began, "ended": time.time()}


def _once_all_are_up(roll: Path, workers: int, x: Floats) -> dict[str, float]:
    """On two cores, starting the workers takes longer than so short a run."""
    (roll / str(os.getpid())).touch()
    while len(os.listdir(roll)) < workers:
        time.sleep(0.2)
    return _sleeping(x)


def _measured(began: Floats, ended: Floats, F: Floats, workers: int) -> _Run:
    """Workers count as busy or idle from when each has begun an evaluation, until the last one begins."""
    first, last = np.sort(began)[workers - 1], began.max()
    busy = (ended.clip(first, last) - began.clip(first, last)).sum() / (workers * (last - first))
    return _Run(float(busy), ended - began.min(), share(_PROBLEM, F))


def _ours(workers: int, **options: Any) -> _Run:
    with TemporaryDirectory() as folder, TemporaryDirectory() as roll, warnings.catch_warnings(action="ignore"):
        problem = raydhh.Problem(partial(_once_all_are_up, Path(roll), workers), bounds=[(0, 1)] * 8, objectives=3)
        budget = _FOR_EACH_WORKER * workers
        result = raydhh.minimize(problem, evaluations=budget, workers=workers, output=folder, **options)
        journal = pq.read_table(Path(folder, "journal"))
    return _measured(journal["began"].to_numpy(), journal["ended"].to_numpy(), result.F, workers)


def _optuna(workers: int, seconds: float) -> _Run:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    answers = []

    def objective(trial: Any) -> list[float]:
        answers.append(answer := _sleeping(np.array([trial.suggest_float(f"x{n}", 0, 1) for n in range(8)])))
        return list(answer.values())[:3]

    study = optuna.create_study(directions=["minimize"] * 3)
    study.optimize(objective, n_trials=_FOR_EACH_WORKER * workers, timeout=seconds, n_jobs=workers)
    values = np.array([list(answer.values()) for answer in answers])
    return _measured(values[:, 3], values[:, 4], values[:, :3], workers)


def _in_batches(workers: int, evaluations: int) -> float:
    """The quality of a synchronous run, which does not depend on any times."""
    with warnings.catch_warnings(action="ignore"):
        return share(_PROBLEM, raydhh.minimize(build(_PROBLEM), evaluations=evaluations, batch=workers).F)


def _rows(workers: int) -> list[list[str]]:
    ours = {backend: _ours(workers, backend=backend, asynchronous=True) for backend in ("local", "ray")}
    seconds, budget = ours["local"].ends.max(), _FOR_EACH_WORKER * workers
    with ProcessPoolExecutor(1) as beside:  # a run in batches leaves the cores idle too
        optuna = beside.submit(_optuna, workers, seconds)
        waiting = _ours(workers, backend="local", batch=workers, time_limit=seconds + workers / 2)
    in_time = int(np.sum(waiting.ends <= seconds))
    cells = {f"asynchronous, {backend}": (run.busy, budget, run.quality) for backend, run in ours.items()}
    cells["batches, in the same time"] = waiting.busy, in_time, _in_batches(workers, in_time)
    cells["batches, the same budget"] = waiting.busy, budget, _in_batches(workers, budget)
    cells["Optuna, in the same time"] = optuna.result().busy, len(optuna.result().ends), optuna.result().quality
    return [[str(workers), way, f"{busy:.1%}", str(count), f"{good:.3f}"] for way, (busy, count, good) in cells.items()]


def busy_workers() -> None:
    """Asynchronous runs beside synchronous ones and Optuna, with 16 and 64 sleeping workers."""
    for workers in (16, 64):
        show(f"{workers} workers", [["workers", "way", "busy", "evaluations", "quality"], *_rows(workers)])
