"""Nearest neighbours: SPEA2's density and truncation (Zitzler et al. 2001), and MOGA's sharing.

Distances are found a row at a time, so memory grows with the number of points, not with its square.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.arithmetic import index_of_smallest, lesser, smallest
from raydhh.kernels.compiler import inline, kernel, vector_kernel
from raydhh.kernels.rows import columns_of, take_rows
from raydhh.kernels.sorting import argsort, order_by_count


@inline
def squared_distances(columns: Floats, i: int, absent: Floats, row: Floats) -> None:
    """Fill `row` for point i. The point itself, and points whose `absent` is infinite, are infinitely far."""
    for j in range(len(row)):
        row[j] = absent[j]
    for k in range(len(columns)):
        own = columns[k, i]
        for j in range(len(row)):
            row[j] += (columns[k, j] - own) ** 2
    row[i] = np.inf


@kernel
def nearest_neighbours(F: Floats, rows: Ints, count: int) -> tuple[Ints, Floats]:
    """For each of `rows`: its `count` nearest other rows, nearest first, and the distance to the last of them."""
    columns, absent, row = columns_of(F), np.zeros(len(F)), np.empty(len(F))
    count = max(1, min(count, len(F) - 1))
    neighbours, distances = np.empty((len(rows), count), np.int64), np.empty(len(rows))
    for place in range(len(rows)):
        squared_distances(columns, rows[place], absent, row)
        for nth in range(count):
            j = index_of_smallest(row)
            neighbours[place, nth], distances[place], row[j] = j, np.sqrt(row[j]), np.inf
    return neighbours, distances


@inline
def _places_of(values: NDArray[Any], value: float, found: Ints) -> np.int64:
    """List in `found` where `value` stands, and return how often."""
    count = np.uint64(0)
    for i in range(len(values)):
        found[count] = i
        count += np.uint64(values[i] == value)
    return np.int64(count)


@inline
def _next_above(row: Floats, floor: float) -> tuple[float, int]:
    """The least value above `floor`, and how many values are not above it."""
    least, passed = np.inf, 0
    for j in range(len(row)):
        least = lesser(least, row[j] if row[j] > floor else np.inf)
        passed += row[j] <= floor
    return least, passed


@kernel
def _is_more_crowded(row: Floats, other: Floats, floor: float) -> bool:
    """Whether `row`, sorted, comes before `other`, sorted. Both start with `floor`."""
    for _ in range(3):
        (here, passed), (there, other_passed) = _next_above(row, floor), _next_above(other, floor)
        if passed != other_passed or here != there:
            return passed > other_passed if passed != other_passed else here < there
        floor = here
    order, other_order = argsort(row), argsort(other)
    for place in range(len(row)):
        if row[order[place]] != other[other_order[place]]:
            return row[order[place]] < other[other_order[place]]
    return False


@kernel
def thin_by_density(F: Floats, count: int) -> Ints:
    """Keep `count` rows, each time dropping the one whose sorted distances to the others come first."""
    n, columns = len(F), columns_of(F)
    absent, row, best_row = np.zeros(n), np.empty(n), np.empty(n)
    nearest, gaps, dropped = np.full(n, -1), np.empty(n), -1
    found = np.empty(n + 1, np.int64)
    for _ in range(n - count):
        for i in found[: _places_of(nearest, dropped, found)]:
            squared_distances(columns, i, absent, row)
            nearest[i] = index_of_smallest(row)
            gaps[i] = row[nearest[i]]
        dropped = index_of_smallest(gaps)
        least = gaps[dropped]
        squared_distances(columns, dropped, absent, best_row)
        for i in found[1 : _places_of(gaps, least, found)]:
            # A copy of an earlier point has that point's distances, so it cannot come before it.
            if not absent[i] and not (least == 0 and nearest[i] < i):
                squared_distances(columns, i, absent, row)
                if _is_more_crowded(row, best_row, least):
                    dropped, row, best_row = i, best_row, row
        absent[dropped], gaps[dropped], nearest[dropped] = np.inf, np.inf, n
    return np.flatnonzero(absent == 0)


@vector_kernel
def niche_counts(F: Floats, radius: float) -> Floats:
    """For each row: 1 + the sum of max(0, 1 - distance / radius) over the others."""
    columns, absent, row, counts = columns_of(F), np.zeros(len(F)), np.empty(len(F)), np.empty(len(F))
    for i in range(len(F)):
        squared_distances(columns, i, absent, row)
        total = 1.0
        for j in range(len(F)):
            total += max(0.0, 1 - np.sqrt(row[j]) / radius)
        counts[i] = total
    return counts


@kernel
def shared_fitness(scaled: Floats, ranks: Ints, radius: float) -> Floats:
    """MOGA (Fonseca and Fleming 1993): n, n - 1, ... by rank, shared within each rank. Larger is better."""
    n, order, start = len(ranks), order_by_count(ranks), 0
    fitness = np.empty(n)
    while start < n:
        stop = start + 1
        while stop < n and ranks[order[stop]] == ranks[order[start]]:
            stop += 1
        shares = 1 / niche_counts(take_rows(scaled, order[start:stop]), radius)
        each = (stop - start) * (n - (start + stop - 1) / 2) / shares.sum()
        for place in range(start, stop):
            fitness[order[place]] = each * shares[place - start]
        start = stop
    return fitness


@vector_kernel
def city_block_gaps(F: Floats) -> Floats:
    """For each row, the city-block distance to its nearest neighbour."""
    columns, row, gaps = columns_of(F), np.empty(len(F)), np.empty(len(F))
    for i in range(len(F)):
        for j in range(len(F)):
            row[j] = 0.0
        for k in range(len(columns)):
            own = columns[k, i]
            for j in range(len(F)):
                row[j] += abs(columns[k, j] - own)
        row[i] = np.inf
        gaps[i] = smallest(row)
    return gaps
