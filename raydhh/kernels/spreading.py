"""Choosing points that lie far apart, by distance or by angle."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.arithmetic import greater, index_of_smallest
from raydhh.kernels.compiler import kernel
from raydhh.kernels.density import squared_distances
from raydhh.kernels.rows import columns_of
from raydhh.kernels.sorting import argsort


@kernel
def unit_rows(F: Floats) -> Floats:
    """Each row at length 1. One of length 0 stays."""
    units = np.zeros(F.shape)
    for i in range(len(F)):
        squares = 0.0
        for k in range(F.shape[1]):
            squares += F[i, k] ** 2
        for k in range(F.shape[1] if squares > 0 else 0):
            units[i, k] = F[i, k] / np.sqrt(squares)
    return units


@kernel
def add_farthest(F: Floats, chosen: Ints, count: int) -> Ints:
    """The distinct rows `chosen`, and then, up to `count`, each time the row that is farthest from all before it."""
    columns, absent, row = columns_of(F), np.zeros(len(F)), np.empty(len(F))
    rows, nearness = np.empty(max(len(chosen), min(count, len(F))), np.int64), np.full(len(F), -1e300)
    for place in range(len(rows)):
        rows[place] = chosen[place] if place < len(chosen) else index_of_smallest(nearness)
        squared_distances(columns, rows[place], absent, row)
        for i in range(len(F)):
            nearness[i] = greater(nearness[i], -row[i])
        nearness[rows[place]] = np.inf
    return rows


def add_widest_angles(F: Floats, chosen: Ints, count: int) -> Ints:
    """Angular filling: between unit vectors, distance grows with the angle."""
    return add_farthest(unit_rows(F), chosen, count)


@kernel
def distinct_rows(values: Floats) -> Ints:
    """The first of each set of equal rows, in their order."""
    keys, is_first = np.zeros(len(values)), np.ones(len(values), np.bool_)
    for i in range(len(values)):
        for k in range(values.shape[1]):
            keys[i] += values[i, k] / (k + 1)
    order = argsort(keys)
    for place in range(1, len(order)):
        i, earlier = order[place], place - 1
        while is_first[i] and earlier >= 0 and keys[order[earlier]] == keys[i]:
            differs = False
            for k in range(values.shape[1]):
                differs |= values[i, k] != values[order[earlier], k]
            is_first[i], earlier = differs, earlier - 1
    return np.flatnonzero(is_first)
