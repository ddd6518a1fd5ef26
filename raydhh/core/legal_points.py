"""Checking the points that users give. What a spreadsheet's rounding did to them is undone; all else is refused."""

from collections.abc import Callable

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.blocks import Block
from raydhh.core.conditions import in_words
from raydhh.core.errors import InputError, warn
from raydhh.core.given_shares import check_sums, fill_in, make_whole
from raydhh.core.rounding import LAST_DIGIT, SINGLE_PRECISION, half_a_digit
from raydhh.core.scales import Steps
from raydhh.core.variables import Space

Where = Callable[[int], str]  # names a row in a message
_NOISE = 1e-6  # what a few sums in single precision do
_MOST_OFF_A_STEP = 0.05  # in steps


def legal_points(space: Space, values: Floats, where: Where) -> Floats:
    """The coordinates of rows of the user's values. A legal point stays bit for bit what it is."""
    values, (lower, upper) = np.array(values, dtype=float, order="C"), space.bounds.T

    def refuse(cells: Flags, fault: str) -> None:
        for row, column in np.argwhere(cells)[:1]:
            rule = fault.format(f"[{lower[column]:.15g}, {upper[column]:.15g}]")
            found = "" if np.isnan(values[row, column]) else f", got {values[row, column]:.15g}"
            raise InputError(f"{where(row)}: {space.names[column]!r} {rule}{found}")

    complete(space, values, where)
    refuse(np.isnan(values), "is missing")
    for block, at in _mixtures(space):  # before the bounds, which shares of another total would break
        check_sums(block, values[:, at], where)
    off_steps = onto_steps(space, values)
    slack = np.where(space.whole, 0, LAST_DIGIT * np.abs(space.bounds.T))
    refuse((lower - slack[0] > values) | (upper + slack[1] < values), "is outside its bounds {}")
    refuse(space.whole & (np.floor(values) != values), "must be a whole number")
    for row, column in np.argwhere(off_steps)[:1]:
        nearest = space.values(space.coordinates(values[row]))[column]
        refuse(off_steps, f"is not on one of its steps (the nearest is {nearest:.15g})")
    values = values.clip(lower, upper) + 0.0
    for start, length in space.orders.tolist():
        _check_order(space, values[:, start : start + length], start, where)
    for block, at in _mixtures(space):
        make_whole(block, values[:, at], where)
    return space.canonical(space.coordinates(values)) if space.sparse else space.coordinates(values)


def complete(space: Space, values: Floats, where: Where, given: Flags | None = None) -> None:
    """In place: variables that do not exist get the values at which they rest, and mixtures are filled in.

    `given` are the cells that held anything. By default, those with another value than that.
    """
    if space.conditions:
        absent, resting = ~space.exists(space.coordinates(values)), space.values(space.resting)
        given = ~np.isnan(values) & (values != resting) if given is None else given
        for block, at, _ in space.conditions.variables:
            if len(rows := np.flatnonzero((absent & given)[:, at].any(axis=1))):
                place = where(rows[0]) + f" and {len(rows) - 1:,} more" * (len(rows) > 1)
                warn(f"{place}: {block.name!r} exists only if {in_words(block)}, so its value is passed over")
        np.copyto(values, resting, where=absent)
    for block, at in _mixtures(space):
        fill_in(block, values[:, at], where)


def _mixtures(space: Space) -> list[tuple[Block, slice]]:
    return [(block, at) for block, at in space.blocks if block.stated["type"] == "fractions"]


def onto_steps(space: Space, values: Floats) -> Flags:
    """In place: a value that is a step but for rounding becomes that step. Returns those that are further off."""
    off = np.zeros(values.shape, dtype=bool)
    for scale, columns in space.scales.items():
        if isinstance(scale, Steps):
            given, step = values[:, columns].ravel(), scale.stride / scale.divisor
            nearest = scale.values(scale.coordinates(given))
            gaps = np.abs(given - nearest)
            for place in np.flatnonzero((gaps > 0) & (gaps <= _MOST_OFF_A_STEP * step)).tolist():
                noise = max(_NOISE * step, 2 * SINGLE_PRECISION * abs(given[place])) if scale.divisor > 1 else 1e-9
                if gaps[place] <= max(noise, half_a_digit(float(given[place])) * (1 + _NOISE)):
                    given[place] = nearest[place]
            values[:, columns], off[:, columns] = (part.reshape(-1, len(columns)) for part in (given, given != nearest))
    return off


def _check_order(space: Space, orders: Floats, start: int, where: Where) -> None:
    ranked = np.sort(orders, axis=1)
    for row, place in np.argwhere(ranked[:, 1:] == ranked[:, :-1])[:1]:
        item = int(ranked[row, place])
        first, second = (space.names[start + at] for at in np.flatnonzero(orders[row] == item)[:2])
        shown = space.options[start][item] if start in space.options else item
        raise InputError(f"{where(row)}: an order holds each item once, but {first!r} and {second!r} are {shown!r}")
