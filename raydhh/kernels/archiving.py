"""A bounded archive that takes newcomers one at a time, with the three archivers of H-MOPSO."""

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints, Words
from raydhh.kernels.arithmetic import index_of_smallest, leading_zeros
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.random_draws import below
from raydhh.kernels.rows import columns_of
from raydhh.kernels.sorting import sort_columns

CROWDING, MGA, IDEAL = 0, 1, 2
_NO_WITNESS = 2**62
_END = 1e100  # the gap at either end of the front


@inline
def _next_inside(orders: Ints, k: int, place: int, step: int, inside: Flags) -> int:
    """The nearest place in that direction of the k-th order that holds a member; -1 if there is none."""
    place += step
    while 0 <= place < len(inside) and not inside[orders[k, place]]:
        place += step
    return place if place < len(inside) else -1


@inline
def _first_gaps(columns: Floats, orders: Ints, held: int, gaps: Floats) -> None:
    line = np.empty(held + 1, np.int64)
    for k in range(len(columns)):
        size = 0
        for place in range(orders.shape[1]):
            line[size] = orders[k, place]
            size += orders[k, place] < held
        for place in range(held):
            ends = place == 0 or place == held - 1
            gaps[k, line[place]] = _END if ends else columns[k, line[place + 1]] - columns[k, line[place - 1]]


@inline
def _mend_gaps(columns: Floats, orders: Ints, places: Ints, inside: Flags, changed: int, gaps: Floats) -> None:
    """After a point has come or gone: the gap between the two neighbours of it, and of each of them."""
    for k in range(len(columns)):
        own = places[k, changed]
        for place in (own, _next_inside(orders, k, own, -1, inside), _next_inside(orders, k, own, 1, inside)):
            if place >= 0 and inside[orders[k, place]]:
                before, after = _next_inside(orders, k, place, -1, inside), _next_inside(orders, k, place, 1, inside)
                ends = before < 0 or after < 0
                gaps[k, orders[k, place]] = (
                    _END if ends else columns[k, orders[k, after]] - columns[k, orders[k, before]]
                )


@inline
def _most_crowded(columns: Floats, orders: Ints, inside: Flags, gaps: Floats, distances: Floats) -> int:
    for i in range(len(inside)):
        distances[i] = 0.0 if inside[i] else np.inf
    for k in range(len(columns)):
        lowest, highest = _next_inside(orders, k, -1, 1, inside), _next_inside(orders, k, len(inside), -1, inside)
        width = columns[k, orders[k, highest]] - columns[k, orders[k, lowest]]
        scale = 1 / max(width, 1e-100) if width > 0 else 0.0
        for i in range(len(inside)):
            distances[i] += gaps[k, i] * scale
    return index_of_smallest(distances)


@inline
def _meet(objectives: Floats, violation: Floats, newcomer: int, inside: Flags, sides: Ints) -> int:
    """Mark in `sides` whether the newcomer is anywhere better (1) and anywhere worse (2) than each earlier point.

    Returns how many members it dominates, or -1 if one of them is no worse than it.
    """
    for i in range(newcomer):
        sides[i] = 0
    for k in range(len(objectives)):
        own = objectives[k, newcomer]
        for i in range(newcomer):
            sides[i] |= (own < objectives[k, i]) + 2 * (own > objectives[k, i])
    excess, beaten, rivals = violation[newcomer], 0, 0
    for i in range(newcomer):
        side = sides[i] if excess == violation[i] else 1 if excess < violation[i] else 2
        sides[i] = side if inside[i] else 3
        beaten += sides[i] == 1
        rivals += sides[i] & 1 == 0
    return -1 if rivals else beaten


@kernel
def _farthest_from_ideal(columns: Floats, members: Ints) -> int:
    nearness = np.zeros(len(members))
    for k in range(len(columns)):
        least = np.inf
        for i in members:
            least = min(least, columns[k, i])
        for place in range(len(members)):
            nearness[place] -= (columns[k, members[place]] - least) ** 2
    return members[index_of_smallest(nearness)]


@inline
def _parting_bits(grid: Ints, a: int, b: int) -> int:
    """The box of a is no worse than that of b at just the grid levels above the highest of these bits."""
    bits = 0
    for k in range(grid.shape[1]):
        bits |= grid[a, k] ^ grid[b, k] if grid[a, k] > grid[b, k] else 0
    return bits


@kernel
def _box_dominated(grid: Ints, members: Ints, inside: Flags, witnesses: Ints, state: Words) -> int:
    """MGA (Laumanns and Zenklusen 2011): one of those box-dominated at the finest level that has any.

    `witnesses` remembers for each member who box-dominates it soonest, the bits for that, and whom it has met.
    """
    newcomer, finest = members[-1], 0
    for b in members:
        if not inside[witnesses[b, 0]]:
            witnesses[b, 1], witnesses[b, 2] = _NO_WITNESS, -1
        for place in range(len(members) - 1, -1, -1):
            a = members[place]
            if a <= witnesses[b, 2]:
                break
            if a != b and _parting_bits(grid, a, b) < witnesses[b, 1]:
                witnesses[b, 0], witnesses[b, 1] = a, _parting_bits(grid, a, b)
        witnesses[b, 2] = newcomer
        finest = max(finest, leading_zeros(np.uint64(witnesses[b, 1])))
    chosen, tied = newcomer, 0
    for b in members:
        if leading_zeros(np.uint64(witnesses[b, 1])) == finest:
            tied += 1
            chosen = b if b == newcomer or below(state, tied) == 0 else chosen
    return chosen


@kernel
def admit(
    F: Floats, violation: Floats, scaled: Floats, held: int, capacity: int, archiver: int, state: Words
) -> tuple[Ints, bool]:
    """The rows in the archive after all from `held` on were offered to the first `held`; and whether it overflowed."""
    n, objectives, columns, overflowed = len(F), columns_of(F), columns_of(scaled), False
    by_crowding = archiver == CROWDING
    orders, places, gaps = sort_columns(columns), np.empty(columns.shape, np.int64), np.zeros(columns.shape)
    grid, witnesses = np.empty(scaled.shape, np.int64), np.empty((n, 3), np.int64)
    inside, sides, distances, size = np.zeros(n, np.bool_), np.empty(n, np.int64), np.empty(n), held
    for i in range(n):
        inside[i], witnesses[i, 0], witnesses[i, 1], witnesses[i, 2] = i < held, 0, _NO_WITNESS, -1
        for k in range(F.shape[1]):
            grid[i, k], places[k, orders[k, i]] = int(min(1.0, max(0.0, scaled[i, k])) * 2.0**52), i
    if by_crowding:
        _first_gaps(columns, orders, held, gaps)
    for newcomer in range(held, n):
        beaten = _meet(objectives, violation, newcomer, inside, sides)
        if beaten < 0:
            continue
        size += 1 - beaten
        for i in range(0 if beaten else newcomer, newcomer + 1):
            if i == newcomer or sides[i] == 1:
                inside[i] = i == newcomer
                if by_crowding:
                    _mend_gaps(columns, orders, places, inside, i, gaps)
        if size > capacity:
            if by_crowding:
                evicted = _most_crowded(columns, orders, inside, gaps, distances)
            elif archiver == MGA:
                evicted = _box_dominated(grid, np.flatnonzero(inside), inside, witnesses, state)
            else:
                evicted = _farthest_from_ideal(columns, np.flatnonzero(inside))
            inside[evicted], overflowed, size = False, True, capacity
            if by_crowding:
                _mend_gaps(columns, orders, places, inside, evicted, gaps)
    return np.flatnonzero(inside), overflowed
