"""The commands `report`, `export`, `choose` and `compromise`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from raydhh.cli import flags
from raydhh.cli.progress import say
from raydhh.core.errors import InputError
from raydhh.reports.text import shown


def report(folder: flags.Folder) -> None:
    """Write the folder's report.html again."""
    from raydhh.api import open_folder

    print(shown(open_folder(folder).write_report()))


def export(
    folder: flags.Folder, file: Annotated[Path, typer.Argument(metavar="FILE", help="A new CSV or .xlsx file.")]
) -> None:
    """Write a run's front for a spreadsheet."""
    from raydhh.storage.result import read_run
    from raydhh.storage.xlsx_export import write_sheet

    if file.exists():
        raise InputError(f"{file} already exists and is never overwritten")
    write_sheet(file, read_run(folder).front)


def choose(
    folder: flags.Folder,
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=WEIGHT", help="How much an objective matters; by default 1. May be repeated."),
    ] = None,
    goal: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=GOAL:ACCEPTABLE", help="The value to aim for, and the worst to accept. May be repeated."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the design as JSON.")] = False,
) -> None:
    """Choose one design of a run's front, by weights or goals. By default: the run's goals, or equal weights."""
    from raydhh.preferences.goals import parse_goals, parse_weights
    from raydhh.reports.decision_text import decision_lines
    from raydhh.storage.result import decision_of, design_of, read_run

    weights, goals = parse_weights(weight), parse_goals(goal)
    result = read_run(folder)
    decision = decision_of(result, weights, goals)
    if decision is None:
        raise InputError(f"{folder} has no design to choose from: no evaluation has succeeded")
    print(json.dumps(design_of(result, decision.chosen)) if as_json else "\n".join(decision_lines(result, decision)))


def compromise(
    folder: flags.Folder,
    preferences: Annotated[Path, typer.Option(metavar="FILE", help="The decision maker's TOML file.")],
    as_json: flags.AsJson = False,
) -> None:
    """Name the point of a run's front that best suits a decision maker."""
    from raydhh.reports.decision_text import judged_lines
    from raydhh.storage.result import read_run

    result = read_run(folder)
    best = result.best_compromise(preferences)
    if best and not result.feasible:
        say("warning: the run found nothing feasible; this is one of its least violating points")
    print(
        json.dumps(best) if as_json else "\n".join(["Best compromise:", *judged_lines(result._layout.question, best)])
    )
