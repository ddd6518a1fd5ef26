"""The commands that look at results, or at what is built in."""

import json
import os
import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from raydhh.cli import options as o
from raydhh.cli.terminal import say, shown
from raydhh.core.errors import InputError
from raydhh.core.names import find, match


def report(folder: o.Folder) -> None:
    """Write the folder's report.html again."""
    from raydhh.folders import report_folder

    print(shown(report_folder(folder)))


def _single_run(folder: Path) -> Any:
    from raydhh.records.result import read_result
    from raydhh.records.storage import read_manifest

    manifest = read_manifest(folder)
    if manifest["kind"] != "run":
        raise InputError(f"{folder} holds a {manifest['kind']}, not a single run")
    return read_result(folder, manifest)


def export(folder: o.Folder, file: Annotated[Path, typer.Argument(metavar="FILE", help="A new CSV file.")]) -> None:
    """Write a run's front as CSV."""
    if file.exists():
        raise InputError(f"{file} already exists and is never overwritten")
    _single_run(folder).to_csv(file)


def compromise(
    folder: o.Folder,
    preferences: Annotated[Path, typer.Option(metavar="FILE", help="The decision maker's TOML file.")],
    as_json: o.AsJson = False,
) -> None:
    """Name the point of a run's front that best suits a decision maker."""
    from raydhh.cli.summaries import design_lines

    result = _single_run(folder)
    best = result.best_compromise(preferences)
    if best and not result.feasible:
        say("warning: the run found nothing feasible; this is one of its least violating points")
    print(json.dumps(best) if as_json else "\n".join(["Best compromise:", *design_lines(best)]))


def sync(
    folder: o.Folder,
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="Default: where it was tracked before.")
    ] = None,
) -> None:
    """Upload to MLflow whatever it lacks of a folder."""
    from raydhh.records.storage import read_manifest
    from raydhh.records.tracking import redacted, upload

    stored = read_manifest(folder)["tracking_uri"]
    uri = o.tracking_address(tracking_uri or stored)
    assert uri is not None
    print(f"MLflow at {redacted(uri)} is up to date: run {upload(folder, uri)}")


def ui(tracking_uri: o.TrackingUri = None, port: Annotated[int, o.whole("The port on this machine.")] = 5000) -> None:
    """Open MLflow's pages on the local store."""
    from raydhh.core.limits import whole_number
    from raydhh.records.tracking import QUIET_ENVIRONMENT, database_file, is_server, redacted, runs_page

    uri = o.tracking_address(tracking_uri)
    assert uri is not None
    if is_server(uri):
        print(f"That store has its own pages: {redacted(uri)}")
        return
    if (file := database_file(uri)) and not file.exists():
        raise InputError(f"there is no store at {file}; start a run first, or name one with --tracking-uri")
    page = f"http://127.0.0.1:{whole_number('port', port, 1, 65535)}/{runs_page(file) if file else ''}"
    print(f"In a few seconds, open {page}\nCtrl-C ends it.", flush=True)
    # The address goes by the environment, as it may hold a password. Without a catalogue address, nothing is fetched.
    settings = {
        "MLFLOW_BACKEND_STORE_URI": uri,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",
    }
    server = ["-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    os.execve(sys.executable, [sys.executable, "-P", *server], {**os.environ, **QUIET_ENVIRONMENT, **settings})


def list_built_ins(
    topic: Annotated[
        str | None, typer.Argument(metavar="[KIND | NAME]", help="One kind, or a name for its parameters.")
    ] = None,
) -> None:
    """Show the built-in strategies, heuristics, rules, problems and studies."""
    from raydhh.acceptance import ACCEPTANCES
    from raydhh.cli.summaries import aligned
    from raydhh.core.registry import describe
    from raydhh.experiments.design import PAPERS
    from raydhh.heuristics import HEURISTICS
    from raydhh.measuring.rewards import REWARDS
    from raydhh.problems.catalogue import BUILT_IN, get_problem, options_of
    from raydhh.selection import SELECTIONS
    from raydhh.strategies import STRATEGIES

    registries: dict[str, Any] = {"strategies": STRATEGIES, "heuristics": HEURISTICS, "selection": SELECTIONS}
    registries |= {"acceptance": ACCEPTANCES, "rewards": REWARDS}
    plain = {"problems": list(BUILT_IN), "studies": sorted(file.stem for file in PAPERS.glob("*.toml"))}
    components = {name: kind for registry in registries.values() for name, kind in registry.members.items()}
    topic = topic and match(topic, [*registries, *plain, *components, *BUILT_IN], "kind or name")
    if topic in BUILT_IN:
        print(repr(get_problem(topic)).strip("<>"), f"Options: {', '.join(options_of(topic)) or 'none'}", sep="\n")
    elif topic in components:
        parameters = describe(components[topic]().parameters())
        print(
            _headline(components[topic]),
            *aligned([[key, json.dumps(value)] for key, value in parameters.items()]),
            sep="\n",
        )
    for kind in [kind for kind in (*registries, *plain) if not topic or find(topic, [kind])]:
        if kind in plain:
            lines = textwrap.wrap(
                ", ".join(plain[kind]), 116, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
            )
        else:
            lines = aligned([[name, _headline(member)] for name, member in registries[kind].members.items()])
        print(kind.capitalize(), *lines, "", sep="\n")


def _headline(kind: type) -> str:
    return (kind.__doc__ or "").strip().split("\n")[0]
