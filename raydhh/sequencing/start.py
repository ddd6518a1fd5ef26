"""Starting a sequence search."""

import os
from typing import Any

from raydhh.core.errors import InputError
from raydhh.core.problem import Problem
from raydhh.inputs.python_files import stop_if_loading
from raydhh.preferences.decision_maker import Preferences
from raydhh.problems.benchmark import Benchmark
from raydhh.problems.sources import to_problem
from raydhh.running.destination import Destination, new_destination
from raydhh.running.folder import Watcher
from raydhh.running.independent_jobs import Parallelism
from raydhh.running.resuming import describe_problem
from raydhh.sequencing.search import SequenceSearch
from raydhh.sequencing.sequence_folder import run_in_folder
from raydhh.sequencing.sequence_result import SequenceResult
from raydhh.sequencing.settings import PAPER, Settings
from raydhh.storage.manifest import new_manifest


def search_sequence(
    problem: Any,
    preferences: Any,
    *,
    paper: bool = False,
    population: int = 100,
    seed: int = 1,
    backend: str | None = None,
    address: str | None = None,
    cpus: int | None = None,
    output: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    **settings: Any,
) -> SequenceResult:
    """Find the sequence of MOEA/D/O variants that gets closest to a decision maker's region of interest.

    Args:
        preferences: A `Preferences`, a dict or a TOML file.
        paper: The published search (2.5 billion evaluations), instead of the default that takes about a minute.
        backend: "ray" (the default) spreads the runs over all CPUs, or at most `cpus`; "local" uses this process.
        settings: ants, iterations, runs, length, generations, rho, exponent, order and others; see the manual.
    """
    stop_if_loading()
    search = SequenceSearch(to_problem(problem), preferences, settings_of(paper, settings), population, seed)
    return start_sequence(search, Parallelism.of(backend, address, cpus), new_destination(output, tracking_uri))


def synthetic_preferences(problem: Problem, seed: int) -> Preferences:
    if not isinstance(problem, Benchmark):
        raise InputError("a synthetic decision maker takes its vetoes from a built-in problem's box; give preferences")
    return Preferences.synthetic(
        dict(zip(problem.objectives, (problem.nadir - problem.ideal).tolist(), strict=True)), seed
    )


def settings_of(paper: bool, changes: dict[str, Any]) -> Settings:
    return Settings().replace(PAPER if paper else {}).replace(changes)


def start_sequence(
    search: SequenceSearch, parallelism: Parallelism, destination: Destination, watcher: Watcher | None = None
) -> SequenceResult:
    if not destination.wanted():
        return search.run(parallelism, None, watcher)
    plan, settings = search.plan, search.settings
    problem, sizes = plan.problem, {"population": plan.setting.population, "seed": plan.options.seed}
    label = search.replay["preferences"]["label"]
    manifest = new_manifest(
        "sequence",
        name=f"sequence for {problem.name}",
        tags={"strategy": "hyperaco", "problem": problem.name},
        parameters={"problem": problem.name, "decision_maker": label, **sizes, **settings.parameters()},
        problem=describe_problem(problem),
        settings=settings.parameters(),
        replay=search.replay,
        run_seeds=search.seeds("run", settings.runs),
        **sizes,
    )
    return run_in_folder(search, parallelism, destination, manifest, watcher)
