"""A variable once its declaration has been checked: a block of adjacent columns, one for each element."""

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, legible
from raydhh.core.limits import MAX_VARIABLES, bounded_list, finite_number, positive_number, whole_number
from raydhh.core.scales import LARGEST_LOG_INTEGER, Logarithms, Scale, Steps

LARGEST_EXACT_INTEGER = 2**52
SHARE_ROUNDING = 2.0**-52  # for each share, how far the sum of a mixture may be off, in totals
_FINEST_STEP = 1e-13  # as a share of the bounds
_LOG_RANGE = 1e-300, 1e300


@dataclass(slots=True)
class Block:
    """
    Attributes:
        stated: The declaration as plain data: its `type`, and those arguments that are not at their defaults.
        bounds: Of each element, in the user's values. An option or an item counts as its index.
        element: What one element is, unless it is an option: float, int or bool.
        scales: Of each element, if the search does not hold the values themselves.
        options: Of a choice, or the items of a permutation.
        shares: The names of the elements, if it is a mixture that has them.
    """

    name: str
    stated: dict[str, Any]
    bounds: list[tuple[float, float]]
    element: type = int
    is_array: bool = False
    scales: list[Scale] = field(default_factory=list)
    options: list[Any] = field(default_factory=list)
    shares: list[str] = field(default_factory=list)

    def column_names(self) -> list[str]:
        if self.shares:
            return self.shares
        return [f"{self.name}[{place}]" for place in range(len(self.bounds))] if self.is_array else [self.name]

    def one(self, number: float) -> Any:
        """What the function sees for the value of one element."""
        return self.options[int(number)] if self.options else self.element(number)

    def array(self, values: Floats) -> Any:
        """What the function sees for all the elements of one point."""
        if self.shares:
            return dict(zip(self.shares, values.tolist(), strict=True))
        return list(map(self.one, values.tolist())) if self.options else values.astype(self.element)

    def of_many(self, values: Floats) -> Any:
        """What a vectorised function sees, given a row for each point."""
        if self.shares:
            return dict(zip(self.shares, values.T.copy(), strict=True))
        values = values if self.is_array else values[:, 0]
        if not self.options:
            return values.astype(self.element, order="C")
        return as_array(self.options)[values.astype(np.int64)]


def as_array(options: list[Any]) -> Any:
    """Of objects, unless they are all text or all numbers of one type."""
    alike = len(set(map(type, options))) == 1 and isinstance(options[0], str | int | float)
    return np.array(options) if alike else np.fromiter(options, dtype=object)


def plain_option(option: Any) -> str | int | float | bool | None:
    """An option as JSON holds it. Other objects are known by a label that is the same in every process."""
    if isinstance(option, np.generic):
        option = option.item()
    if option is None or isinstance(option, str | int | float):
        return legible(option) if isinstance(option, str) else option
    if type(option).__repr__ is object.__repr__ and type(option).__str__ is object.__str__:
        return type(option).__name__
    return legible(str(getattr(option, "__name__", None) or option))


def flag(what: str, given: Any) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{what} must be True or False, got {given!r}")
    return bool(given)


def checked_size(name: str, size: Any) -> int:
    return whole_number(f"the size of {name!r}", size, 1, MAX_VARIABLES)


def number_block(name: str, element: type, lower: Any, upper: Any, log: Any, step: Any, size: Any) -> Block:
    size = None if size is None else checked_size(name, size)
    bounds = checked_bounds(name, lower, upper, size)
    for low, high in dict.fromkeys(bounds):
        if element is float:
            finite_number(f"the range of {name!r}", high - low)
        for bound in (low, high) if element is int else ():
            whole_number(f"a bound of {name!r}", bound, -LARGEST_EXACT_INTEGER, LARGEST_EXACT_INTEGER)
    stated = {"type": "real" if element is float else "integer", **stated_bounds(bounds, element)}
    if step is not None:
        what = f"the step of {name!r}"
        step = positive_number(what, step) if element is float else whole_number(what, step, 1)
        step = None if element is int and step == 1 else step
    scales: dict[tuple[float, float], Scale] = {}
    if flag(f"`log` of {name!r}", log):
        if step is not None:
            raise InputError(
                f"variable {name!r} cannot have both log and step; list its values in a Choice with ordered=True"
            )
        stated["log"], scales = True, {pair: _logarithms(name, *pair, element is int) for pair in dict.fromkeys(bounds)}
    elif step is not None:
        stated["step"], scales = step, {pair: _steps(name, *pair, step) for pair in dict.fromkeys(bounds)}
    stated |= {} if size is None else {"size": size}
    return Block(name, stated, bounds, element, size is not None, [scales[pair] for pair in bounds if scales])


def total(shares: Floats) -> Any:
    """Summed from left to right along the last axis, as the kernels do it."""
    return shares.cumsum(axis=-1)[..., -1]


def checked_bounds(name: str, lower: Any, upper: Any, size: int | None) -> list[tuple[float, float]]:
    bounds = list(zip(_side(name, "lower", lower, size), _side(name, "upper", upper, size), strict=True))
    for low, high in bounds:
        if low > high:
            raise InputError(f"the lower bound of {name!r} ({low:g}) is above its upper bound ({high:g})")
    return bounds


def _side(name: str, side: str, given: Any, size: int | None) -> list[float]:
    """One bound for all the elements of an array, or one for each."""
    what = f"the {side} bound of {name!r}"
    given = given.item() if size and isinstance(given, np.ndarray) and not given.ndim else given
    if isinstance(given, str | set | Mapping) or not isinstance(given, Iterable) or not getattr(given, "ndim", 1):
        return [finite_number(what, given)] * (size or 1)
    if size is None:
        raise InputError(f"{what} must be a finite number, got {reprlib.repr(given)}; for an array, give its `size`")
    numbers = [finite_number(what, number) for number in bounded_list(f"the length of {what}", given, MAX_VARIABLES)]
    if len(numbers) != size:
        raise InputError(f"{what} must be one number or a list of {size}, got a list of {len(numbers)}")
    return numbers


def stated_bounds(bounds: list[tuple[float, float]], element: type) -> dict[str, Any]:
    sides = zip(("lower", "upper"), zip(*bounds, strict=True), strict=True)
    return {key: element(side[0]) if len(set(side)) == 1 else list(map(element, side)) for key, side in sides}


def _logarithms(name: str, lower: float, upper: float, whole: bool) -> Logarithms:
    least, most = (1, LARGEST_LOG_INTEGER) if whole else _LOG_RANGE
    if lower <= 0:
        raise InputError(f"variable {name!r} has a log scale, so its lower bound must be above 0, got {lower:g}")
    if lower < least or upper > most:
        raise InputError(f"variable {name!r} has a log scale, so its bounds must lie from {least:g} to {most:g}")
    return Logarithms(lower, upper, whole)


def _steps(name: str, lower: float, upper: float, step: float) -> Steps:
    if isinstance(step, float) and step < _FINEST_STEP * max(abs(lower), abs(upper)):
        raise InputError(f"the step of {name!r} ({step:g}) is too small to tell its values apart; leave it out")
    steps = Steps.between(lower, upper, step)
    if upper > lower and not steps.last:
        raise InputError(f"the step of {name!r} ({step:g}) is larger than its range ({lower:g} to {upper:g})")
    return steps
