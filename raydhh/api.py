"""The functions that users call."""

import os
from pathlib import Path
from typing import Any

from raydhh.core.userfiles import stop_if_loading
from raydhh.folders import load_folder, resume_folder
from raydhh.problems.sources import to_problem
from raydhh.records.keeping import keeping_for
from raydhh.records.result import Result
from raydhh.request import make_means, make_plan
from raydhh.runs import start_run
from raydhh.strategies import with_pool

Folder = str | os.PathLike[str]


def minimize(
    problem: Any,
    strategy: Any = "auto",
    *,
    heuristics: Any = None,
    evaluations: int = 25_000,
    population: int = 100,
    seed: int = 1,
    backend: str | None = None,
    address: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    cpus: float | None = None,
    gpus: float | None = None,
    time_limit: float | None = None,
    initial: Any = None,
    output: Folder | None = None,
    tracking_uri: str | None = None,
) -> Result:
    """Search for the Pareto front. Only the first group of arguments, and `initial`, can change the result.

    Args:
        problem: A `Problem`, a pymoo problem, a built-in's name, "file.py:name", a problem file in TOML, or a
            function without arguments that returns a problem.
        strategy: A strategy's name, a heuristic's name to run it alone, or an object of either kind.
        heuristics: Names or objects, in place of the strategy's own pool.
        evaluations: The budget, which is spent exactly.
        population: The size of a generation, and the most points in the front.
        seed: The same seed gives the same result.

        backend: "ray" or "local". By default "ray" if `address` or `workers` is given or Ray is running.
        address: A Ray cluster to join, as "HOST:PORT".
        workers: How many points to evaluate at a time, each in a process of its own.
        timeout: Seconds after which one evaluation counts as failed.
        cpus, gpus: What to reserve for each worker.
        time_limit: Seconds after which the run stops, ready to be resumed.

        initial: Points to start from: an array, a table, a CSV or Parquet file, a run folder or a `Result`.
        output: A new folder for the results and the checkpoint.
        tracking_uri: An MLflow store or server that mirrors the run.
    """
    stop_if_loading()
    problem = to_problem(problem)
    plan = make_plan(problem, with_pool(strategy, heuristics), evaluations, population, seed, initial)
    means = make_means(problem, backend, address, workers, timeout, cpus, gpus, time_limit)
    return start_run(plan, means, keeping_for(output, tracking_uri))


def load(folder: Folder) -> Any:
    """Open the folder of a run, a study or a sequence search, finished or not. No code of it is executed."""
    return load_folder(Path(folder))


def resume(
    folder: Folder,
    *,
    problem: Any = None,
    strategy: Any = None,
    allow_changed_code: bool = False,
    backend: str | None = None,
    address: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    cpus: float | None = None,
    gpus: float | None = None,
    time_limit: float | None = None,
    tracking_uri: str | None = None,
) -> Any:
    """Continue an interrupted run, study or sequence search, to the result that it would have had.

    This imports the files that the folder names as the problem's and the strategy's source. Give `problem` or
    `strategy` where they have none, or have moved. Other arguments replace those that the run began with.
    """
    stop_if_loading()
    means = {"backend": backend, "address": address, "workers": workers, "timeout": timeout, "cpus": cpus, "gpus": gpus}
    return resume_folder(
        Path(folder), problem, strategy, allow_changed_code, means | {"time_limit": time_limit}, tracking_uri
    )
