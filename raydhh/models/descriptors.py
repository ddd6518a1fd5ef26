"""What makes the rows of a catalogue alike: its columns, as features from 0 to 1 or as labels."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.catalogues import CatalogueBlock
from raydhh.core.variables import Space
from raydhh.models.threads import one_thread

_MOST_NUMBERS = 24  # a model could not learn the weights of more, so they give way to their principal components
_DECADE = 10


class Descriptors(NamedTuple):
    """A row for each of the catalogue's; and which columns are labels, that are equal or not."""

    values: Floats
    labels: Flags


@functools.lru_cache(maxsize=4)
def descriptors_of(space: Space) -> dict[int, Descriptors]:
    """By the column of each catalogue that has more than one row."""
    return {column: _described(block) for column, block in space.catalogues.items() if len(block.options) > 1}


def _described(block: CatalogueBlock) -> Descriptors:
    numbers, labels = list[Floats](), list[Floats]()
    for cells in (part for name, own in block.columns.items() if name not in block.naming for part in _parts(own)):
        if all(isinstance(cell, int | float | None) for cell in cells):
            numbers += _scaled(np.array(cells, dtype=float))
        elif (codes := np.unique(list(map(repr, cells)), return_inverse=True)[1]).any():
            labels.append(codes.astype(float))
    if len(numbers) > _MOST_NUMBERS:
        numbers = _principal_components(np.array(numbers))
    count = len(block.options)
    if not numbers + labels or len(np.unique(np.column_stack(numbers + labels), axis=0)) < count:
        labels.append(np.arange(count, dtype=float))  # only their names tell some rows apart
    return Descriptors(np.column_stack(numbers + labels), np.repeat([False, True], [len(numbers), len(labels)]))


def _parts(cells: list[Any]) -> Iterator[list[Any]]:
    """Lists of one length are a column for each element."""
    if all(isinstance(cell, list) and len(cell) == len(cells[0]) for cell in cells):
        yield from map(list, zip(*cells, strict=True))
    else:
        yield cells


def _scaled(cells: Floats) -> list[Floats]:
    """By ratios, if they span a decade and that spreads them more evenly. What is missing counts as the median."""
    known = cells[np.isfinite(cells)]
    if not len(known) or known.min() == known.max():
        return [np.isfinite(cells).astype(float)] if 0 < len(known) < len(cells) else []
    cells = np.nan_to_num(cells, nan=float(np.median(known)), posinf=known.max(), neginf=known.min())
    forms = [cells, np.log(cells)] if 0 < _DECADE * float(known.min()) <= known.max() else [cells / 2]
    forms = [(form - form.min()) / np.ptp(form) for form in forms]
    return [min(forms, key=lambda form: float(np.abs(np.sort(form) - np.linspace(0, 1, len(form))).mean()))]


def _principal_components(columns: Floats) -> list[Floats]:
    """All in one unit, so that the weaker ones count for less."""
    with one_thread():
        _, sizes, axes = np.linalg.svd(columns - columns.mean(axis=1, keepdims=True), full_matrices=False)
    components = (sizes[:, None] * axes)[sizes > 1e-6 * sizes[0]][:_MOST_NUMBERS]
    return list((components - components.min(axis=1, keepdims=True)) / np.ptp(components, axis=1).max())
