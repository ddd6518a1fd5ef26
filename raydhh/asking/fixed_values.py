"""Reading `fixed` and `same`: the values that the next designs must have, and those that they must share."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.blocks import Block
from raydhh.core.errors import InputError
from raydhh.core.labels import labels_of
from raydhh.core.names import match
from raydhh.core.variables import Space
from raydhh.inputs.designs import numbers_in, read_designs

_ROUNDING = 1e-9


def read_fixed(given: Any, space: Space) -> Floats | None:
    """A row of coordinates, with NaN for the free ones. An array may be given whole, or by its elements' names."""
    if given is None:
        return None
    if not (labelled := labels_of(given, lambda _: True, [])) and not isinstance(given, Mapping):
        raise InputError(f"fixed must map names of variables to their values, got {given!r:.80}")
    cells: dict[int, Any] = {}
    for label, value in labelled:
        for column, cell in _cells(label, value, space).items():
            if column in cells:
                raise InputError(f"fixed: {space.names[column]!r} is given twice")
            cells[column] = cell
    fixed = np.full(len(space), np.nan)
    for block, at in space.blocks:
        if own := {column: cells[column] for column in range(at.start, at.stop) if column in cells}:
            fixed[list(own)] = _coordinates(block, at, own, space)
    for block, at in space.blocks:
        if block.stated["type"] == "fractions":
            _check_shares(block, fixed[at], space.bounds[at], space.totals[at.start])
    _check_may_exist(fixed, space)
    return fixed


def read_same(given: Any, space: Space) -> Flags | None:
    if given is None:
        return None
    if isinstance(given, Mapping) or not isinstance(given, Iterable):
        raise InputError(f"same must be a list of names of variables, got {given!r:.80}; for values, use fixed")
    same = np.zeros(len(space), dtype=bool)
    for name in [given] if isinstance(given, str) else given:
        same[_columns(name, space, "same")] = True
    for block, at in space.blocks:
        _check_order_is_whole(block, int(same[at].sum()), "same")
    return same


def _columns(label: Any, space: Space, origin: str) -> list[int]:
    columns = {name: [column] for column, name in enumerate(space.names)}
    columns |= {block.name: list(range(at.start, at.stop)) for block, at in space.blocks}
    try:
        return columns[match(str(label), columns, "variable")]
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def _cells(label: str, value: Any, space: Space) -> dict[int, Any]:
    """By column. In a list, None leaves an element free."""
    columns = _columns(label, space, "fixed")
    if len(columns) == 1 and space.names[columns[0]] in (label, *space.variables):
        return {columns[0]: value}
    if isinstance(value, Mapping):
        own = {space.names[column]: column for column in columns}
        return {own[match(str(name), own, f"share of {label!r}")]: cell for name, cell in value.items()}
    if isinstance(value, str) or not isinstance(value, Iterable):
        value = [value] if len(columns) == 1 else []
    if len(elements := list(value)) != len(columns):
        raise InputError(
            f"fixed: {label!r} must be a list of {len(columns)}; or name single ones, as {space.names[columns[0]]!r}"
        )
    return {column: cell for column, cell in zip(columns, elements, strict=True) if cell is not None}


def _coordinates(block: Block, at: slice, cells: dict[int, Any], space: Space) -> Floats:
    _check_order_is_whole(block, len(cells), "fixed")
    named = {space.names[column]: cell for column, cell in cells.items()}
    if block.stated["type"] == "fractions" and len(cells) < len(block.bounds):
        return np.array(
            [
                _share(name, cell, *space.bounds[column])
                for column, (name, cell) in zip(cells, named.items(), strict=True)
            ]
        )
    alone = Space.from_description([{"name": block.name, **block.stated, "when": None}])
    design = dict(zip(space.names[at], space.bounds[at, 0].tolist(), strict=True)) | named
    return read_designs([design], alone, lambda _: "fixed")[0, np.array(list(cells)) - at.start]


def _share(name: str, cell: Any, lower: float, upper: float) -> float:
    (share,) = numbers_in({name: [cell]}, name, lambda _: "fixed", ".")
    if not lower <= share <= upper:
        raise InputError(f"fixed: {name!r} is outside its bounds [{lower:.15g}, {upper:.15g}], got {share:.15g}")
    return share


def _check_shares(block: Block, shares: Floats, bounds: Floats, total: float) -> None:
    least, most = np.where(np.isnan(shares)[:, None], bounds, shares[:, None]).T
    if least.sum() > total * (1 + _ROUNDING) or most.sum() < total * (1 - _ROUNDING):
        sums = f"{least.sum():.15g} to {most.sum():.15g}"
        raise InputError(f"fixed: the shares of {block.name!r} must sum to {total:.15g}, but can now make only {sums}")
    allowed = block.stated.get("most") or len(shares)
    if (
        np.count_nonzero(least) + (least.sum() < total * (1 - _ROUNDING) and not least[np.isnan(shares)].any())
        > allowed
    ):
        raise InputError(f"fixed: that takes more shares of {block.name!r} above 0 than the {allowed} that it may have")


def _check_may_exist(fixed: Floats, space: Space) -> None:
    """A variable with a condition has its value wherever it exists. But other fixed values must not rule it out."""
    is_fixed = {block.name: not np.isnan(fixed[at]).all() for block, at in space.blocks}
    conditions = {block.name: block.stated.get("when") or () for block, _ in space.blocks}

    def is_settled(name: str) -> bool:
        return all(is_fixed.get(switch) and is_settled(switch) for switch in conditions[name])

    exists = space.exists(np.where(np.isnan(fixed), space.lower, fixed))
    for block, at in space.blocks:
        if is_fixed[block.name] and is_settled(block.name) and not exists[at].any():
            raise InputError(f"fixed: {block.name!r} does not exist with the other fixed values")


def _check_order_is_whole(block: Block, count: int, origin: str) -> None:
    if block.stated["type"] == "permutation" and 0 < count < len(block.bounds):
        raise InputError(f"{origin}: the order {block.name!r} can be given only as a whole")
