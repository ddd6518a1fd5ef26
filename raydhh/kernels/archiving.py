"""A bounded archive that takes newcomers one at a time, with the three archivers of H-MOPSO."""

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints, Words
from raydhh.kernels.arithmetic import index_of_smallest, leading_zeros
from raydhh.kernels.chance import below
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.rows import columns_of
from raydhh.kernels.sorting import compare, sort_columns

CROWDING, MGA, IDEAL = 0, 1, 2
_NO_WITNESS = 2**62


@kernel
def _most_crowded(columns: Floats, orders: Ints, inside: Flags) -> int:
    distances, line = np.empty(len(inside)), np.empty(len(inside) + 1, np.int64)
    for i in range(len(inside)):
        distances[i] = 0.0 if inside[i] else np.inf
    for k in range(len(columns)):
        size = 0
        for i in orders[k]:
            line[size] = i
            size += inside[i]
        width = columns[k, line[size - 1]] - columns[k, line[0]]
        if width > 0:
            distances[line[0]] = distances[line[size - 1]] = 1e300
            for place in range(1, size - 1):
                distances[line[place]] += (columns[k, line[place + 1]] - columns[k, line[place - 1]]) / width
    return index_of_smallest(distances)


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
    n, columns, overflowed = len(F), columns_of(scaled), False
    orders = sort_columns(columns) if archiver == CROWDING else np.empty((0, 0), np.int64)
    grid, witnesses = np.empty(scaled.shape, np.int64), np.empty((n, 3), np.int64)
    members, inside, size = np.arange(n), np.zeros(n, np.bool_), held
    for i in range(n):
        inside[i], witnesses[i, 0], witnesses[i, 1], witnesses[i, 2] = i < held, 0, _NO_WITNESS, -1
        for k in range(F.shape[1]):
            grid[i, k] = int(min(1.0, max(0.0, scaled[i, k])) * 2.0**52)
    for newcomer in range(held, n):
        left, refused = 0, False
        for place in range(size):
            member = members[place]
            outcome = compare(F, newcomer, violation[newcomer], F, member, violation[member])
            if outcome > 0:  # then it has dominated no member either, so nothing has moved
                refused = True
                break
            members[left], inside[member] = member, outcome == 0
            left += outcome == 0
        if refused:
            continue
        members[left], inside[newcomer], size = newcomer, True, left + 1
        if size > capacity:
            if archiver == CROWDING:
                evicted = _most_crowded(columns, orders, inside)
            elif archiver == MGA:
                evicted = _box_dominated(grid, members[:size], inside, witnesses, state)
            else:
                evicted = _farthest_from_ideal(columns, members[:size])
            inside[evicted], overflowed, left = False, True, 0
            for place in range(size):
                members[left] = members[place]
                left += inside[members[place]]
            size = left
    return members[:size], overflowed
