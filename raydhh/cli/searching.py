"""The commands that search."""

from pathlib import Path
from typing import Annotated, Any

import typer

from raydhh.cli import options as o
from raydhh.cli.terminal import working
from raydhh.core.errors import InputError


def run(
    problem: o.ProblemName,
    strategy: Annotated[str, typer.Option(help="A strategy, a heuristic, or a sequence search's folder.")] = "auto",
    heuristics: Annotated[str | None, typer.Option(metavar="A,B,...", help="In place of the strategy's pool.")] = None,
    evaluations: Annotated[int, o.whole("The budget.")] = 25_000,
    population: o.Population = 100,
    seed: o.Seed = 1,
    settings: o.Settings = None,
    initial: Annotated[Path | None, typer.Option(help="Start from a CSV file, a Parquet file or a run folder.")] = None,
    backend: o.Backend = "ray",
    address: o.Address = None,
    workers: o.Workers = None,
    timeout: o.Timeout = None,
    cpus: o.WorkerCpus = None,
    gpus: o.WorkerGpus = None,
    time_limit: o.TimeLimit = None,
    output: o.Output = None,
    tracking_uri: o.TrackingUri = None,
    no_tracking: o.NoTracking = False,
    as_json: o.AsJson = False,
) -> None:
    """Search one problem for its Pareto front."""
    from raydhh.records.keeping import keeping_for
    from raydhh.request import make_means, make_plan
    from raydhh.runs import start_run
    from raydhh.strategies import subject, with_pool

    with working(as_json) as display:
        task, parameters = o.problem_and_settings(problem, settings)
        chosen = with_pool({"name": _replayed(strategy), **parameters}, heuristics)
        means = make_means(task, backend, address, workers, timeout, cpus, gpus, time_limit)
        plan = make_plan(task, chosen, evaluations, population, seed, initial)
        keeping = keeping_for(
            output or o.new_folder(task.name, subject(chosen).name), o.tracking_address(tracking_uri, no_tracking)
        )
        result = start_run(plan, means, keeping, display.watcher_of(keeping.folder))
    _conclude(result, as_json)


def _replayed(strategy: str) -> Any:
    from raydhh.folders import load_folder
    from raydhh.records.storage import MANIFEST, read_manifest

    folder = Path(strategy)
    return (
        load_folder(folder).strategy
        if (folder / MANIFEST).exists() and read_manifest(folder)["kind"] == "sequence"
        else strategy
    )


def resume(
    folder: o.Folder,
    problem: Annotated[str | None, typer.Option(help="Where the problem is now, if it has moved.")] = None,
    allow_changed_code: Annotated[
        bool, typer.Option("--allow-changed-code", help="The problem's code was edited, but its values are as before.")
    ] = False,
    backend: o.Backend = None,
    address: o.Address = None,
    workers: o.Workers = None,
    timeout: o.Timeout = None,
    cpus: Annotated[float | None, typer.Option(help="As for the command that began it.")] = None,
    gpus: o.WorkerGpus = None,
    time_limit: o.TimeLimit = None,
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="Default: where it was tracked before.")
    ] = None,
    no_tracking: o.NoTracking = False,
    as_json: o.AsJson = False,
) -> None:
    """Continue an interrupted run, study or sequence search."""
    from raydhh.folders import resume_folder

    means = {"backend": backend, "address": address, "workers": workers, "timeout": timeout, "cpus": cpus, "gpus": gpus}
    with working(as_json) as display:
        changes, watcher = means | {"time_limit": time_limit}, display.watcher_of(folder)
        result = resume_folder(
            folder, problem, None, allow_changed_code, changes, tracking_uri, watcher, not no_tracking
        )
    _conclude(result, as_json)


def study(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A study file, or the name of a paper's study.")],
    trials: Annotated[int | None, o.whole("In place of the file's number.")] = None,
    backend: o.Backend = "ray",
    address: o.Address = None,
    cpus: o.MostCpus = None,
    output: o.Output = None,
    tracking_uri: o.TrackingUri = None,
    no_tracking: o.NoTracking = False,
    as_json: o.AsJson = False,
) -> None:
    """Compare strategies over problems and trials. A second call runs only what is missing."""
    from raydhh.experiments.design import read_design
    from raydhh.experiments.study import start_study
    from raydhh.parallel import Spread
    from raydhh.records.keeping import Keeping

    with working(as_json) as display:
        spread, design = Spread.of(backend, address, cpus), read_design(file, trials)
        folder = (output or o.folder_name("study", design.name)).absolute()
        keeping = Keeping(folder, o.tracking_address(tracking_uri, no_tracking))
        result = start_study(design, spread, keeping, display.watcher_of(folder))
    _conclude(result, as_json)


def sequence(
    problem: o.ProblemName,
    preferences: Annotated[Path | None, typer.Option(metavar="FILE", help="The decision maker's TOML file.")] = None,
    synthetic: Annotated[int | None, o.whole("In place of a file: the made-up decision maker with this seed.")] = None,
    paper: Annotated[bool, typer.Option("--paper", help="The paper's settings: 2.5 billion evaluations.")] = False,
    population: o.Population = 100,
    seed: o.Seed = 1,
    settings: o.Settings = None,
    backend: o.Backend = "ray",
    address: o.Address = None,
    cpus: o.MostCpus = None,
    output: o.Output = None,
    tracking_uri: o.TrackingUri = None,
    no_tracking: o.NoTracking = False,
    as_json: o.AsJson = False,
) -> None:
    """Find the sequence of MOEA/D/O variants that suits a decision maker (HyperACO)."""
    from raydhh.parallel import Spread
    from raydhh.records.keeping import keeping_for
    from raydhh.sequencing.search import SequenceSearch, settings_of, synthetic_preferences

    if (preferences is None) == (synthetic is None):
        raise InputError("give either --preferences FILE or --synthetic SEED")
    with working(as_json) as display:
        task, changes = o.problem_and_settings(problem, settings)
        maker = preferences if synthetic is None else synthetic_preferences(task, synthetic)
        search, spread = (
            SequenceSearch(task, maker, settings_of(paper, changes), population, seed),
            Spread.of(backend, address, cpus),
        )
        keeping = keeping_for(
            output or o.new_folder(task.name, "sequence"), o.tracking_address(tracking_uri, no_tracking)
        )
        result = search.start(spread, keeping, display.watcher_of(keeping.folder))
    _conclude(result, as_json)


def _conclude(result: Any, as_json: bool) -> None:
    from raydhh.cli.summaries import print_summary

    print_summary(result, as_json)
    if isinstance(getattr(result, "failed", None), list) and result.failed:  # a study that lacks some trials
        raise typer.Exit(1)
