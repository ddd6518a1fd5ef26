"""Flags that several commands share, and how their text becomes values."""

import contextlib
import datetime
import inspect
import os
import re
import tomllib
from collections.abc import Callable, Container
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from raydhh.core.errors import InputError
from raydhh.core.names import find
from raydhh.core.options import Options

Command = TypeVar("Command", bound=Callable[..., None])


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
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A parameter; may be repeated.")]
MostCpus = Annotated[int | None, whole("Use at most this many CPUs.")]
Output = Annotated[Path | None, typer.Option(metavar="FOLDER", help="Where results go. Default: under runs/.")]
TrackingUri = Annotated[
    str | None, typer.Option(metavar="URI", help="MLflow's address. Default: $MLFLOW_TRACKING_URI, or runs/mlflow.db.")
]
EarlierTrackingUri = Annotated[str | None, typer.Option(metavar="URI", help="Default: where it was tracked before.")]
Callback = Annotated[
    str | None, typer.Option(metavar="FILE.py:NAME", help="A function that is shown the result so far; True stops.")
]
Goals = Annotated[
    list[str] | None,
    typer.Option(
        "--goal", "--goals", metavar="NAME=GOAL:ACCEPTABLE", help="Spend the budget near this goal; may be repeated."
    ),
]
NoTracking = Annotated[bool, typer.Option("--no-tracking", help="Do not use MLflow.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]


_METAVARS = {"address": "HOST:PORT", "timeout": "SECONDS", "time_limit": "SECONDS"}


def flags_for(
    *kinds: type[Options], only: Container[str] | None = None, **defaults: Any
) -> Callable[[Command], Command]:
    """Give a command a flag for each option of these kinds. It takes their values as `**options`."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [item for item in signature.parameters.values() if item.kind != item.VAR_KEYWORD]
        flags = [
            _flag(name, hint, option.meaning, defaults.get(name, default))
            for kind in kinds
            for name, (hint, option, default) in kind.declared().items()
            if (only is None or name in only) and name not in signature.parameters
        ]
        vars(command)["__signature__"] = signature.replace(parameters=[*own, *flags])
        return command

    return decorate


def _flag(name: str, hint: Any, meaning: str, default: Any) -> inspect.Parameter:
    names = [f"--{name}"] if hint is bool else []  # else there would be a --no-... too
    other = typer.Option(*names, metavar=_METAVARS.get(name), help=meaning)
    flag = whole(meaning) if hint in (int, int | None) else other
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[hint, flag])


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
    from raydhh.tracking.addresses import DEFAULT_STORE, absolute_uri

    if given and no_tracking:
        raise InputError("--tracking-uri and --no-tracking contradict each other")
    return None if no_tracking else absolute_uri(given or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_STORE)


def folder_name(*parts: str) -> Path:
    return Path("runs", re.sub(r"[^\w.-]+", "-", "-".join(parts)).strip("-.")[:100] or "run")


def new_folder(*parts: str) -> Path:
    """The process id keeps apart commands that start in the same second."""
    return folder_name(f"{datetime.datetime.now():%Y%m%d-%H%M%S}", *parts, f"{os.getpid() % 4096:03x}")
