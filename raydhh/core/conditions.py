"""Which variables exist in a design. A variable's `when` names its switches, and the values that they must have."""

import graphlib
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.blocks import Block, plain_option
from raydhh.core.errors import InputError
from raydhh.core.limits import MAX_OPTIONS, bounded_list
from raydhh.core.names import find, suggestion

Needs = dict[int, frozenset[float]]  # by the column of a switch, the coordinates that will do


class Conditions:
    """Checks the `whens`, which are by name, and adds them to what the blocks state.

    Attributes:
        variables: Those with a condition, each after its switches: its block, its columns and its needs.
        needs: For each column of those, its own needs together with those of its switches.
    """

    def __init__(self, blocks: list[tuple[Block, slice]], whens: Mapping[str, Any]) -> None:
        owners = {name: (block, at, j) for block, at in blocks for j, name in enumerate(block.column_names(), at.start)}
        by_name = {block.name: (block, at) for block, at in blocks}
        owners = {name: (block, at, at.start) for name, (block, at) in by_name.items()} | owners
        own: dict[str, Needs] = {}
        switches: dict[str, list[str]] = {}
        for name, when in whens.items():
            if not isinstance(when, Mapping):
                raise InputError(f'`when` of {name!r} must be as in {{"cooling": "water"}}, got {reprlib.repr(when)}')
            for given, values in when.items():
                if (switch := find(str(given), owners)) is None:
                    raise InputError(
                        f"`when` of {name!r} names {given!r}, which is no variable; {suggestion(str(given), owners)}"
                    )
                block, at, column = owners[switch]
                if column in own.get(name, ()):
                    raise InputError(f"`when` of {name!r} names {switch!r} twice")
                allowed = _allowed(f"`when` of {name!r}", switch, block, column - at.start, values)
                own.setdefault(name, {})[column] = frozenset(allowed)
                switches.setdefault(name, []).append(block.name)
                by_name[name][0].stated.setdefault("when", {})[switch] = [allowed[key] for key in sorted(allowed)]
        self.variables = [(*by_name[name], own[name]) for name in _in_order(switches) if name in own]
        self.needs: dict[int, Needs] = {}
        for block, at, needs in self.variables:
            every = dict(needs)
            for column, values in (pair for switch in needs for pair in self.needs.get(switch, {}).items()):
                every[column] = every.get(column, values) & values
                if not every[column]:
                    switch = [name for name, (_, _, j) in owners.items() if j == column][-1]
                    raise InputError(f"{block.name!r} can never exist: its conditions need other values of {switch!r}")
            self.needs.update(dict.fromkeys(range(at.start, at.stop), every))
        self._tests = [(at, [(j, sorted(values)) for j, values in needs.items()]) for _, at, needs in self.variables]

    def __bool__(self) -> bool:
        return bool(self.variables)

    def exists(self, X: Floats) -> Flags:
        exists = np.ones(X.shape, dtype=bool)
        for at, tests in self._tests:
            for switch, values in tests:
                holds = X[..., switch] == values[0] if len(values) == 1 else np.isin(X[..., switch], values)
                exists[..., at] &= (holds & exists[..., switch])[..., None]
        return exists

    def holds(self, column: int, x: Floats | list[float]) -> bool:
        """`exists` for one column of one point."""
        return all(x[switch] in values for switch, values in self.needs.get(column, {}).items())


def in_words(block: Block) -> str:
    """As in "'cooling' is 'water' or 'oil'"."""
    return " and ".join(
        f"{switch!r} is {' or '.join(map(repr, values[:5]))}{' and so on' * (len(values) > 5)}"
        for switch, values in block.stated["when"].items()
    )


def _in_order(switches: dict[str, list[str]]) -> list[str]:
    try:
        return list(graphlib.TopologicalSorter(switches).static_order())
    except graphlib.CycleError as error:
        circle = ", which depends on ".join(map(repr, reversed(error.args[1])))
        raise InputError(f"the conditions go in a circle: {circle}") from None


def _allowed(what: str, switch: str, block: Block, place: int, given: Any) -> dict[float, Any]:
    """The values that will do, as plain data, by their coordinates."""
    if block.stated["type"] in ("permutation", "place", "fractions"):
        raise InputError(f"{what} names {switch!r}, but nothing can depend on an order or a mixture")
    if block.is_array and switch == block.name:
        raise InputError(f"{what} names the array {switch!r}; name one element, such as '{switch}[0]'")
    if block.element is float and "step" not in block.stated:
        raise InputError(f"{what} names {switch!r}, which is continuous; give it a `step`, or depend on a Choice")
    places = {str(plain_option(option)): place for place, option in enumerate(block.options)}
    is_one = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    is_one = is_one or (not isinstance(given, range) and str(plain_option(given)) in places)
    values = [given] if is_one else bounded_list(f"the number of values in {what}", given, MAX_OPTIONS)
    if not values:
        raise InputError(f"{what} gives no value of {switch!r}, so the variable could never exist")
    if block.options:
        indices = [_index(what, switch, block.options, places, value) for value in values]
        return {float(index): plain_option(block.options[index]) for index in indices}
    return {_coordinate(what, switch, block, place, plain_option(value)): block.element(value) for value in values}


def _index(what: str, switch: str, options: list[Any], places: dict[str, int], value: Any) -> int:
    if (text := str(plain_option(value))) in places:
        return places[text]
    for index, option in enumerate(options):
        if isinstance(value, Real | Mapping) and isinstance(option, Real | Mapping) and option == value:
            return index
    raise InputError(f"{what}: {value!r} is no option of {switch!r}; {suggestion(text, places)}")


def _coordinate(what: str, switch: str, block: Block, place: int, value: Any) -> float:
    lower, upper = block.bounds[place]
    if isinstance(value, int | float) and lower <= value <= upper:
        if not block.scales and value == int(value):
            return float(value)
        for scale in block.scales[place : place + 1]:
            if scale.values(coordinate := scale.coordinates(np.array([float(value)])))[0] == value:
                return float(coordinate[0])
    steps = f" in steps of {block.stated['step']:g}" if "step" in block.stated else ""
    takes = "is True or False" if block.element is bool else f"runs from {lower:.15g} to {upper:.15g}{steps}"
    raise InputError(f"{what}: {value!r} is no value of {switch!r}, which {takes}")
