"""Options that several commands share, and how their text becomes values."""

import contextlib
import datetime
import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from raydhh.core.errors import InputError
from raydhh.core.names import find


def _whole(text: str) -> int:
    """Also 1e5 and 100_000."""
    with contextlib.suppress(ValueError):
        return int(text)
    with contextlib.suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise typer.BadParameter(f"{text!r} is not a whole number")


def whole(help_text: str) -> Any:
    return typer.Option(parser=_whole, metavar="N", help=help_text)


ProblemName = Annotated[str, typer.Argument(metavar="PROBLEM", help="A built-in's name, file.py:name or problem.toml.")]
Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder of a run, a study or a sequence search.")]
Seed = Annotated[int, whole("The same seed gives the same result.")]
Population = Annotated[int, whole("The size of a generation, and the most points in a front.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A parameter; may be repeated.")]
Backend = Annotated[str | None, typer.Option(help="ray, or local for one process without Ray.")]
Address = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Join this Ray cluster.")]
Workers = Annotated[int | None, whole("Evaluate this many points at a time, each in its own process.")]
Timeout = Annotated[float | None, typer.Option(metavar="SECONDS", help="One evaluation fails after this long.")]
WorkerCpus = Annotated[float | None, typer.Option(help="CPUs to reserve for each worker.")]
WorkerGpus = Annotated[float | None, typer.Option(help="GPUs to reserve for each worker.")]
MostCpus = Annotated[int | None, whole("Use at most this many CPUs.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long, ready to resume.")]
Output = Annotated[Path | None, typer.Option(metavar="FOLDER", help="Where results go. Default: under runs/.")]
TrackingUri = Annotated[
    str | None, typer.Option(metavar="URI", help="MLflow's address. Default: $MLFLOW_TRACKING_URI, or runs/mlflow.db.")
]
NoTracking = Annotated[bool, typer.Option("--no-tracking", help="Do not use MLflow.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]


def parse_settings(pairs: list[str] | None) -> dict[str, Any]:
    settings = {}
    for pair in pairs or []:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not key or not equals:
            raise InputError(f"--set takes key=value, got {pair!r}")
        try:
            settings[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key] = {"none": None, "true": True, "false": False}.get(text.lower(), text)
    return settings


def problem_and_settings(name: str, pairs: list[str] | None) -> tuple[Any, dict[str, Any]]:
    """A built-in problem takes its own options out of `--set`; the rest are returned."""
    from raydhh.problems.catalogue import get_problem, options_of
    from raydhh.problems.sources import is_file_name, to_problem

    settings = parse_settings(pairs)
    if is_file_name(name):
        return to_problem(name), settings
    own = [key for key in settings if find(key, [*options_of(name), "n_obj", "n_var"]) or key.lower().startswith("n_")]
    return get_problem(name, **{key: settings.pop(key) for key in own}), settings


def tracking_address(given: str | None, no_tracking: bool = False) -> str | None:
    from raydhh.records.tracking import DEFAULT_STORE, settled_uri

    if given and no_tracking:
        raise InputError("--tracking-uri and --no-tracking contradict each other")
    return None if no_tracking else settled_uri(given or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_STORE)


def folder_name(*parts: str) -> Path:
    return Path("runs", re.sub(r"[^\w.-]+", "-", "-".join(parts)).strip("-.")[:100] or "run")


def new_folder(*parts: str) -> Path:
    """The process id keeps apart commands that start in the same second."""
    return folder_name(f"{datetime.datetime.now():%Y%m%d-%H%M%S}", *parts, f"{os.getpid() % 4096:03x}")
