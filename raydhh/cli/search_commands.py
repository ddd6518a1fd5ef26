"""The commands `run`, `resume`, `study` and `sequence`."""

import json
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from raydhh.cli import flags
from raydhh.cli.flags import flags_for
from raydhh.cli.progress import working
from raydhh.core.errors import InputError
from raydhh.core.limits import DEFAULT_POPULATION
from raydhh.core.options import ExecutionOptions, SearchOptions
from raydhh.reports.text import shown


@flags_for(SearchOptions, ExecutionOptions, backend="ray")
def run(
    problem: flags.ProblemName,
    strategy: Annotated[str, typer.Option(help="A strategy, a heuristic, or a sequence search's folder.")] = "auto",
    heuristics: Annotated[str | None, typer.Option(metavar="A,B,...", help="In place of the strategy's pool.")] = None,
    settings: flags.Settings = None,
    initial: Annotated[
        Path | None, typer.Option(help="Start from a CSV, .xlsx or Parquet file, or a run folder.")
    ] = None,
    goal: flags.Goals = None,
    callback: flags.Callback = None,
    output: flags.Output = None,
    tracking_uri: flags.TrackingUri = None,
    no_tracking: flags.NoTracking = False,
    as_json: flags.AsJson = False,
    **options: Any,
) -> None:
    """Search one problem for its Pareto front."""
    from raydhh.preferences.goals import parse_goals
    from raydhh.running.arguments import RunArguments
    from raydhh.running.checking import check_run
    from raydhh.running.destination import new_destination
    from raydhh.running.run_folder import start_run
    from raydhh.strategies import subject

    with working(as_json) as display:
        task, parameters = flags.problem_and_settings(problem, settings)
        chosen = {"name": _replayed(strategy), **parameters}
        options.update(heuristics=heuristics, initial=initial, goals=parse_goals(goal), callback=callback)
        arguments = RunArguments(task, chosen, **options)
        plan, execution = check_run(arguments)
        output = output or flags.new_folder(task.name, subject(plan.strategy).name)
        destination = new_destination(output, flags.tracking_address(tracking_uri, no_tracking))
        result = start_run(plan, execution, destination, display.watcher_of(destination.folder), arguments.callback)
    _conclude(result, as_json)


def _replayed(strategy: str) -> Any:
    from raydhh.api import load
    from raydhh.storage.manifest import MANIFEST

    return getattr(load(strategy), "strategy", strategy) if Path(strategy, MANIFEST).exists() else strategy


@flags_for(ExecutionOptions)
def resume(
    folder: flags.Folder,
    evaluations: Annotated[int | None, flags.whole("A larger budget for a run, finished or not.")] = None,
    callback: flags.Callback = None,
    problem: Annotated[str | None, typer.Option(help="Where the problem is now, if it has moved.")] = None,
    allow_changed_code: Annotated[
        bool, typer.Option("--allow-changed-code", help="The problem's code was edited, but its values are as before.")
    ] = False,
    cpus: Annotated[float | None, typer.Option(help="As for the command that began it.")] = None,
    tracking_uri: flags.EarlierTrackingUri = None,
    no_tracking: flags.NoTracking = False,
    as_json: flags.AsJson = False,
    **options: Any,
) -> None:
    """Continue an interrupted run, study or sequence search, or give a run more evaluations."""
    from raydhh.api import open_folder
    from raydhh.running.arguments import ResumeArguments

    options.update(evaluations=evaluations, callback=callback, cpus=cpus, tracking_uri=tracking_uri)
    arguments = ResumeArguments(folder, problem=problem, allow_changed_code=allow_changed_code, **options)
    with working(as_json) as display:
        result = open_folder(folder.expanduser().absolute()).resume(
            arguments, display.watcher_of(folder), not no_tracking
        )
    _conclude(result, as_json)


@flags_for(ExecutionOptions, only=("backend", "address"), backend="ray")
def study(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A study file, or the name of a paper's study.")],
    trials: Annotated[int | None, flags.whole("In place of the file's number.")] = None,
    cpus: flags.MostCpus = None,
    output: flags.Output = None,
    tracking_uri: flags.TrackingUri = None,
    no_tracking: flags.NoTracking = False,
    as_json: flags.AsJson = False,
    **options: Any,
) -> None:
    """Compare strategies over problems and trials. A second call runs only what is missing."""
    from raydhh.experiments.design import read_design
    from raydhh.experiments.study import start_study
    from raydhh.running.destination import Destination
    from raydhh.running.independent_jobs import Parallelism

    with working(as_json) as display:
        parallelism, design = Parallelism.of(cpus=cpus, **options), read_design(file, trials)
        folder = (output or flags.folder_name("study", design.name)).absolute()
        destination = Destination(folder, flags.tracking_address(tracking_uri, no_tracking))
        result = start_study(design, parallelism, destination, display.watcher_of(folder))
    _conclude(result, as_json)


@flags_for(SearchOptions, ExecutionOptions, only=("population", "seed", "backend", "address"), backend="ray")
def sequence(
    problem: flags.ProblemName,
    preferences: Annotated[Path | None, typer.Option(metavar="FILE", help="The decision maker's TOML file.")] = None,
    synthetic: Annotated[
        int | None, flags.whole("In place of a file: the made-up decision maker with this seed.")
    ] = None,
    paper: Annotated[bool, typer.Option("--paper", help="The published search: 2.5 billion evaluations.")] = False,
    settings: flags.Settings = None,
    cpus: flags.MostCpus = None,
    output: flags.Output = None,
    tracking_uri: flags.TrackingUri = None,
    no_tracking: flags.NoTracking = False,
    as_json: flags.AsJson = False,
    **options: Any,
) -> None:
    """Find the sequence of MOEA/D/O variants that suits a decision maker (HyperACO)."""
    from raydhh.running.destination import new_destination
    from raydhh.running.independent_jobs import Parallelism
    from raydhh.sequencing.search import SequenceSearch
    from raydhh.sequencing.start import settings_of, start_sequence, synthetic_preferences

    if (preferences is None) == (synthetic is None):
        raise InputError("give either --preferences FILE or --synthetic SEED")
    with working(as_json) as display:
        task, changes = flags.problem_and_settings(problem, settings)
        wishes = preferences if synthetic is None else synthetic_preferences(task, synthetic)
        population = options["population"] or DEFAULT_POPULATION
        search = SequenceSearch(task, wishes, settings_of(paper, changes), population, options["seed"])
        parallelism = Parallelism.of(options["backend"], options["address"], cpus)
        output = output or flags.new_folder(task.name, "sequence")
        destination = new_destination(output, flags.tracking_address(tracking_uri, no_tracking))
        result = start_sequence(search, parallelism, destination, display.watcher_of(destination.folder))
    _conclude(result, as_json)


def _conclude(result: Any, as_json: bool) -> None:
    from raydhh.api import open_folder
    from raydhh.tracking.addresses import DEFAULT_STORE, absolute_uri

    folder = open_folder(result.folder)
    path, manifest = folder.path, folder.manifest
    if as_json:
        facts = {"status": manifest["status"], **manifest["tags"], **manifest["summary"]}
        print(json.dumps({**facts, "seconds": manifest["seconds"], "folder": str(path)}))
    else:
        print(*folder.summary(result), f"Results  {shown(path)}", f"Report   {shown(path / 'report.html')}", sep="\n")
        if uri := manifest["tracking_uri"]:
            option = "" if uri == absolute_uri(DEFAULT_STORE) else f" --tracking-uri {shlex.quote(uri)}"
            print(f"MLflow   {uri if uri.startswith('http') else f'raydhh ui{option}'}")
    if folder.has_failed_parts():
        raise typer.Exit(1)
