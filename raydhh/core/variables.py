"""Decision variables, and the space that they span.

The search holds every point as a row of floats: an integer as itself, a choice as the index of its option.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.errors import InputError
from raydhh.core.limits import MAX_VARIABLES, finite_number, whole_number

REAL, INTEGER, CHOICE = 0, 1, 2
LARGEST_EXACT_INTEGER = 2**52


@dataclass(frozen=True)
class Real:
    """Any number from `lower` to `upper`."""

    lower: float
    upper: float


@dataclass(frozen=True)
class Integer:
    """A whole number from `lower` to `upper`, both included."""

    lower: int
    upper: int


@dataclass(frozen=True)
class Choice:
    """One of several options, which have no order."""

    options: Iterable[Any]


Variable = Real | Integer | Choice


class Space:
    """Named variables. `box` has three rows: lower bounds, upper bounds and kinds."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        whole_number("the number of variables", len(variables), 1, MAX_VARIABLES)
        self.variables = dict(variables)
        self.names = list(variables)
        self.options: dict[int, list[Any]] = {}
        columns = [self._column(index, name, variables[name]) for index, name in enumerate(self.names)]
        self.box: Floats = np.ascontiguousarray(np.array(columns, dtype=float).T)
        self.lower, self.upper, self.kinds = self.box

    def _column(self, index: int, name: str, variable: Variable) -> tuple[float, float, int]:
        if isinstance(variable, Choice):
            self.options[index] = _options(name, variable.options)
            return 0, len(self.options[index]) - 1, CHOICE
        if not isinstance(variable, Real | Integer):
            raise InputError(f"variable {name!r} must be a raydhh.Real, Integer or Choice, got {variable!r}")
        lower = finite_number(f"the lower bound of {name!r}", variable.lower)
        upper = finite_number(f"the upper bound of {name!r}", variable.upper)
        if lower > upper:
            raise InputError(f"the lower bound of {name!r} ({lower:g}) is above its upper bound ({upper:g})")
        if isinstance(variable, Real):
            finite_number(f"the range of {name!r}", upper - lower)
            return lower, upper, REAL
        for bound in (lower, upper):
            whole_number(f"a bound of {name!r}", bound, -LARGEST_EXACT_INTEGER, LARGEST_EXACT_INTEGER)
        return lower, upper, INTEGER

    def __len__(self) -> int:
        return len(self.names)

    def size(self) -> float:
        """How many distinct points there are; infinite as soon as a real variable can vary."""
        if np.any((self.kinds == REAL) & (self.upper > self.lower)):
            return math.inf
        return math.prod((self.upper - self.lower + 1).tolist())

    def value(self, column: int, number: float) -> Any:
        """What the user's function sees for one number of a point."""
        kind = self.kinds[column]
        if kind == REAL:
            return float(number)
        return self.options[column][int(number)] if kind == CHOICE else int(number)

    def decode(self, x: Floats) -> dict[str, Any]:
        return {name: self.value(column, x[column]) for column, name in enumerate(self.names)}

    def encode(self, designs: Iterable[Mapping[str, Any]]) -> Floats:
        """The reverse of `decode`, with one row for each design."""
        rows = [[design[name] for name in self.names] for design in designs]
        for column, options in self.options.items():
            for row in rows:
                row[column] = options.index(row[column])
        return np.array(rows, dtype=float)

    def outside(self, X: Floats) -> Flags:
        """The values that lie beyond their bounds by more than rounding explains."""
        slack = 1e-6 * (self.upper - self.lower)
        return (self.lower - slack > X) | (self.upper + slack < X)

    def describe(self) -> list[dict[str, Any]]:
        """The variables as plain data, for `run.json`."""
        described: list[dict[str, Any]] = []
        for column, name in enumerate(self.names):
            if self.kinds[column] == CHOICE:
                options = [plain_option(option) for option in self.options[column]]
                described.append({"name": name, "type": "choice", "options": options})
            else:
                lower, upper = self.value(column, self.lower[column]), self.value(column, self.upper[column])
                kind = "real" if self.kinds[column] == REAL else "integer"
                described.append({"name": name, "type": kind, "lower": lower, "upper": upper})
        return described

    @classmethod
    def from_description(cls, described: list[dict[str, Any]]) -> "Space":
        ranges: dict[str, Any] = {"real": Real, "integer": Integer}
        return cls(
            {
                item["name"]: Choice(item["options"])
                if item["type"] == "choice"
                else ranges[item["type"]](item["lower"], item["upper"])
                for item in described
            }
        )


def plain_option(option: Any) -> str | int | float | bool | None:
    """An option as JSON holds it. Other objects are known by a label that is the same in every process."""
    if isinstance(option, np.generic):
        option = option.item()
    if option is None or isinstance(option, str | int | float):
        return option
    if type(option).__repr__ is object.__repr__ and type(option).__str__ is object.__str__:
        return type(option).__name__
    return getattr(option, "__name__", None) or str(option)


def _options(name: str, given: Iterable[Any]) -> list[Any]:
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"the options of {name!r} must be a list, got {given!r}")
    options = list(given)
    if not options:
        raise InputError(f"variable {name!r} has no options")
    seen = set()
    for option in options:
        label = plain_option(option)
        if str(label) in seen:
            raise InputError(f"variable {name!r} has two options that read {label!r}; give each its own name")
        seen.add(str(label))
    return options
