"""The options of a run. Each is declared once, here, with its meaning, its check and its default.

From that come the argument of `minimize`, the flag of `raydhh run`, and its place in `run.json`.
"""

import dataclasses
import functools
import re
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from raydhh.core import limits
from raydhh.core.errors import InputError
from raydhh.core.limits import finite_number, positive_number, whole_number
from raydhh.core.names import match

Check = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Option:
    """`check` takes the option's name and value, and returns the value in its proper type."""

    meaning: str
    check: Check | None = None


def _whole(lowest: int, highest: int | None = None) -> Check:
    return functools.partial(whole_number, lowest=lowest, highest=highest)


def _true_or_false(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def _backend(name: str, value: Any) -> str:
    return match(value, ("ray", "local"), name)


def _address(name: str, value: Any) -> str:
    if not re.fullmatch(r"auto|[^/\s]+:[0-6]?\d{1,4}", str(value)):
        raise InputError(f"{name} must be the head's HOST:PORT, such as 'head:6379', or 'auto'; got {value!r}")
    return value


def _resource(name: str, value: Any) -> float:
    amount = finite_number(name, value)
    if amount < 0:
        raise InputError(f"{name} must be at least 0, got {value}")
    if amount > 1:
        whole_number(f"{name} above 1", value, 1)
    return amount


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field that is annotated with an `Option` is checked, unless it is None by default and still so."""

    def __post_init__(self) -> None:
        for name, (_, option, default) in self.declared().items():
            value = getattr(self, name)
            if option.check and not (value is None and default is None):
                object.__setattr__(self, name, option.check(name, value))

    @classmethod
    @functools.cache
    def declared(cls) -> dict[str, tuple[Any, Option, Any]]:
        """The type, the `Option` and the default of each field."""
        hints = typing.get_type_hints(cls, include_extras=True)
        parts = {field: typing.get_args(hints[field.name]) for field in dataclasses.fields(cls)}
        return {field.name: (hint, option, field.default) for field, (hint, option) in parts.items()}

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """From those of `values` that are options of this kind; the rest keep their defaults."""
        return cls(**{name: values[name] for name in cls.declared() if name in values})


@dataclass(frozen=True, kw_only=True)
class SearchOptions(Options):
    """These decide the result, so a resumed run keeps them."""

    evaluations: Annotated[int, Option("The budget, which is spent exactly.", _whole(1, limits.MAX_EVALUATIONS))] = (
        25_000
    )
    population: Annotated[
        int | None,
        Option(
            f"The most points in the front, and in a heuristic's population. By default {limits.DEFAULT_POPULATION}.",
            _whole(limits.MIN_POPULATION, limits.MAX_POPULATION),
        ),
    ] = None
    batch: Annotated[
        int | None,
        Option(
            "Points proposed at once. By default the population if that is given or no model is used, else it follows "
            "the budget.",
            _whole(1, limits.MAX_POPULATION),
        ),
    ] = None
    seed: Annotated[int, Option("The same seed gives the same result.", _whole(0))] = 1
    asynchronous: Annotated[
        bool,
        Option(
            "A worker that finishes gets a new point at once. The result then depends on the order of the answers.",
            _true_or_false,
        ),
    ] = False


@dataclass(frozen=True, kw_only=True)
class ExecutionOptions(Options):
    """How the work is done. None of these changes the result, unless `timeout` fails a point."""

    backend: Annotated[str | None, Option("ray, or local for no Ray.", _backend)] = None
    address: Annotated[str | None, Option("A Ray cluster to join, as HOST:PORT.", _address)] = None
    workers: Annotated[
        int | None,
        Option("How many points to evaluate at a time, each in a process of its own.", _whole(1, limits.MAX_WORKERS)),
    ] = None
    timeout: Annotated[float | None, Option("Seconds after which one evaluation fails.", positive_number)] = None
    cpus: Annotated[float | None, Option("CPUs to reserve for each worker.", _resource)] = None
    gpus: Annotated[float | None, Option("GPUs to reserve for each worker.", _resource)] = None
    time_limit: Annotated[
        float | None, Option("Seconds after which the run stops, ready to be resumed.", positive_number)
    ] = None
