"""Reading what the user's function returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError


class ShapeError(InputError):
    """The function's answer does not fit the problem. No other point would fare better, so the run ends."""


def read_answer(
    answer: Any, objectives: list[str], constraints: list[str], rows: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """The objectives and constraints in an answer. `rows` is () for one point, and (count,) for many."""
    wanted_f, wanted_g = (*rows, len(objectives)), (*rows, len(constraints))
    if isinstance(answer, Mapping):
        return _by_name(answer, objectives, rows), _by_name(answer, constraints, rows)
    if not constraints:
        if isinstance(answer, tuple) and len(answer) == 2 and _is_empty(answer[1]):
            answer = answer[0]
        return _shaped(answer, "objectives", wanted_f), np.empty(wanted_g)
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise ShapeError(
            f"the function must return (objectives, constraints) with shapes {wanted_f} and {wanted_g}, "
            f"got {_outline(answer)}"
        )
    return _shaped(answer[0], "objectives", wanted_f), _shaped(answer[1], "constraints", wanted_g)


def _is_empty(value: Any) -> bool:
    return (isinstance(value, list | tuple) and not value) or (isinstance(value, np.ndarray) and not value.size)


def _outline(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"shape {value.shape}"
    return f"a {type(value).__name__} of {len(value)} items" if isinstance(value, list | tuple) else repr(value)[:80]


def _shaped(values: Any, what: str, shape: tuple[int, ...]) -> Floats:
    if values is None:
        raise ValueError(f"the function returned None for the {what}")
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ShapeError(
            f"the function must return {what} as numbers of shape {shape}, got {_outline(values)}"
        ) from None
    if array.shape == shape:
        return array
    if shape[-1] == 1 and array.shape == shape[:-1]:
        return array.reshape(shape)
    if array.ndim == 0 and not np.isfinite(array):
        return np.full(shape, array)
    hint = "; it looks transposed" if array.shape == shape[::-1] else ""
    raise ShapeError(f"the function must return {what} of shape {shape}, got shape {array.shape}{hint}")


def _by_name(answer: Mapping[str, Any], names: list[str], rows: tuple[int, ...]) -> Floats:
    values = np.empty((*rows, len(names)))
    for column, name in enumerate(names):
        if name not in answer:
            raise ShapeError(f"the answer has no value for {name!r}; it has {', '.join(map(repr, answer)) or 'none'}")
        values[..., column] = _shaped(answer[name], repr(name), (*rows, 1))[..., 0]
    return values
