"""An output that comes as a mean with its standard error: `{"cost": (1.2, 0.1)}`."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from raydhh.core.answer_values import real_number
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError

NEEDS_NOISE = (
    "a standard error is given, but the problem is not noisy; declare it with noisy=True, or give the mean alone"
)


def pairs_in(answer: Any, name_of: Callable[[str], str | None]) -> dict[str, str]:
    """The name of each output that comes as a pair, by the answer's own label for it."""
    labels = [label for label, value in answer.items() if _is_pair(value)] if isinstance(answer, Mapping) else []
    return {label: name for label in labels if isinstance(label, str) and (name := name_of(label))}


def _is_pair(value: Any) -> bool:
    return type(value) is tuple and len(value) == 2 and all(_is_one(part) for part in value)


def _is_one(part: Any) -> bool:
    return not isinstance(part, list | tuple) and np.size(part) == 1


def errors_in(answer: Mapping[str, Any], pairs: dict[str, str], names: list[str]) -> Floats:
    """One row, with NaN for the outputs that have none."""
    errors = np.full((1, len(names)), np.nan)
    for label, name in pairs.items():
        given = np.ravel(answer[label][1])[0]
        error = math.nan if given is None else real_number(given)
        if error is None:
            raise InputError(f"the standard error of {name!r} must be a number, got {answer[label][1]!r}")
        errors[0, names.index(name)] = error
    check_errors(errors, names)
    return errors


def check_errors(errors: Floats, names: list[str]) -> None:
    for row, column in np.argwhere((errors < 0) | (errors > 1e150))[:1]:
        raise InputError(f"the standard error of {names[column]!r} must be from 0 to 1e150, got {errors[row, column]}")


def joined_errors(parts: list[tuple[Floats | None, int]]) -> Floats | None:
    """Of parts that come with their numbers of rows."""
    widths = [errors.shape[1] for errors, _ in parts if errors is not None]
    if not widths:
        return None
    return np.vstack([np.full((rows, widths[0]), np.nan) if errors is None else errors for errors, rows in parts])


def propagated(compute: Callable[[Floats], Floats], values: Floats, errors: Floats) -> Floats:
    """The errors of what is computed from independent values, to first order. NaN where one that matters is."""
    at_the_means = compute(values)
    variances = np.zeros(at_the_means.shape)
    for column in range(values.shape[1]):
        step = np.zeros(values.shape)
        step[:, column] = errors[:, column]
        above, below = compute(values + step), compute(values - step)
        changes = np.where(
            np.isnan(below), above - at_the_means, np.where(np.isnan(above), below - at_the_means, (above - below) / 2)
        )
        variances += np.square(changes)
    return np.sqrt(variances)
