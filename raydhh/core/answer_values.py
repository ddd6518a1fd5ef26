"""The values in an answer, whatever holds them. A cell is one value as it was given, be it a number or not."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raydhh.core.arrays import Floats

Cells = NDArray[Any]  # of floats if all are real numbers, else of objects
PLAIN = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})


class NotAnArray(ValueError):
    """The values are ragged, or have no order."""


class _Masked:
    def __repr__(self) -> str:
        return "masked"


def plain_array(values: Any) -> Floats | None:
    """A quick copy of what most functions return: a real number, a bare array or up to two levels of lists."""
    kind = type(values)
    if kind is np.ndarray:
        return np.array(values, dtype=float, order="C") if values.dtype.kind in "fiub" else None
    try:
        if kind is not list and kind is not tuple:
            return np.array(values, dtype=float) if kind in PLAIN else None
        kinds = set(map(type, values))
        if kinds <= PLAIN or (kinds <= {list, tuple} and PLAIN.issuperset(map(type, chain.from_iterable(values)))):
            return np.array(values, dtype=float)
        return plain_array(np.array(values)) if kinds == {np.ndarray} else None
    except (ValueError, OverflowError):
        return None


def cells_of(values: Any) -> Cells:
    """Unlike `np.array`, this keeps masks and imaginary parts, and lets a missing row stand among whole ones."""
    if (plain := plain_array(values)) is not None:
        return plain
    if isinstance(values, list | tuple):
        return _stacked([cells_of(item).squeeze() for item in values])
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.array(_Masked()), values.data.astype(object))
    array = np.asarray(values)
    if array.dtype.kind in "fiub":
        return array.astype(float)
    if array.dtype == object and (array.ndim or array is values):
        return cells_of(array.tolist()) if array.size else np.empty(array.shape)
    if array.dtype.names or (array.dtype == object and _is_collection(array.item())):
        raise NotAnArray
    return array.astype(object)


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _stacked(parts: list[Cells]) -> Cells:
    if len({part.shape for part in parts}) > 1:
        shapes = {part.shape for part in parts if has_number(part)}
        if len(shapes) != 1:
            raise NotAnArray
        (shape,) = shapes
        parts = [part if part.shape == shape else filled(shape, part) for part in parts]
    return np.stack(parts) if parts else np.empty(0)


def filled(shape: tuple[int, ...], like: Cells) -> Cells:
    """The first cell of `like` in every place."""
    return np.full(shape, like.flat[0] if like.size else None, dtype=object)


def real_number(cell: Any) -> float | None:
    if isinstance(cell, complex | np.complexfloating):
        return None if cell.imag else float(cell.real)
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def numbers_of(cells: Cells) -> Floats:
    """NaN stands for every cell that is not a real number."""
    if cells.dtype != object:
        return np.ascontiguousarray(cells)
    return np.array([real_number(cell) for cell in cells.flat], dtype=float).reshape(cells.shape)


def has_number(cells: Cells) -> bool:
    return bool(np.isfinite(numbers_of(cells)).any())


def fits(shape: tuple[int, ...], count: int, width: int) -> bool:
    """Axes of length 1 leave no doubt about which value is which, so they do not count."""
    if shape == (count, width) or (count == 1 and shape == (width,)) or (width == 1 and shape == (count,)):
        return True
    return [side for side in shape if side != 1] == [side for side in (count, width) if side != 1]


def plain_matrix(values: Any, count: int, width: int) -> Floats | None:
    """`plain_array` with a row for each point, if it has a shape that fits."""
    array = plain_array(values)
    return array.reshape(count, width) if array is not None and fits(array.shape, count, width) else None
