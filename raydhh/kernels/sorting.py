"""Dominance and non-dominated sorting.

Who dominates whom is held as sets of bits, found from one sort for each objective (after Moreno et al. 2021),
which costs O(M n log n + M n^2 / 64) at any number of objectives.
"""

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints, Words
from raydhh.kernels.arithmetic import count_bits, lowest_bit
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.rows import columns_of

_RUN = 256  # up to here, counting smaller values with vector instructions beats any sort that branches


@inline
def compare(F: Floats, a: int, violation_a: float, other: Floats, b: int, violation_b: float) -> int:
    """-1 if row a of F dominates row b of `other`, 1 if b dominates a, 2 if equal, else 0. Violation comes first."""
    if violation_a != violation_b:
        return -1 if violation_a < violation_b else 1
    better = worse = False
    for k in range(F.shape[1]):
        better |= F[a, k] < other[b, k]
        worse |= F[a, k] > other[b, k]
    return (0 if worse else -1) if better else (1 if worse else 2)


@inline
def _sort_run(values: Floats, start: int, stop: int, order: Ints) -> None:
    """Place each value by counting smaller ones in single precision, then mend what that left tied."""
    n = stop - start
    padded = (n + 63) // 64 * 64
    keys, places = np.full(padded, np.float32(np.inf)), np.zeros(2 * padded, np.uint32)
    for i in range(n):
        value = values[np.uint64(start + i)]
        keys[i] = np.inf if np.isnan(value) else value  # or two values could be given one place
    for group in range((n + 3) // 4):
        a, b, c, d = keys[4 * group], keys[4 * group + 1], keys[4 * group + 2], keys[4 * group + 3]
        for i in range(padded):
            places[i] += (a < keys[i]) + (b < keys[i]) + (c < keys[i]) + (d < keys[i])
    for i in range(n):
        first = np.uint64(start) + places[i]
        place = first + places[np.uint64(padded) + places[i]]
        places[np.uint64(padded) + places[i]] += 1
        while place > first and values[order[place - np.uint64(1)]] > values[start + i]:
            order[place] = order[place - np.uint64(1)]
            place -= np.uint64(1)
        order[place] = start + i


@kernel
def argsort(values: Floats) -> Ints:
    """Stable. Short runs are sorted by counting, then merged."""
    n = len(values)
    order = np.empty(n, np.int64)
    for start in range(0, n, _RUN):
        _sort_run(values, start, min(start + _RUN, n), order)
    spare = np.empty(n, np.int64) if n > _RUN else order
    width = _RUN
    while width < n:
        for start in range(0, n, 2 * width):
            left, middle, stop = start, min(start + width, n), min(start + 2 * width, n)
            right = middle
            for to in range(start, stop):
                from_left = right == stop or (left < middle and values[order[left]] <= values[order[right]])
                spare[to] = order[left if from_left else right]
                left += from_left
                right += not from_left
        order, spare, width = spare, order, 2 * width
    return order


@kernel
def sort_columns(columns: Floats) -> Ints:
    orders = np.empty(columns.shape, np.int64)
    for k in range(len(columns)):
        order = argsort(columns[k])
        for place in range(len(order)):
            orders[k, place] = order[place]
    return orders


@kernel
def dominator_sets(columns: Floats, orders: Ints) -> Words:
    """Bit j % 64 of entry [j // 64, i] says that point j dominates point i."""
    n = columns.shape[1]
    words = (n + 63) // 64
    no_worse, better = np.full((words, n), ~np.uint64(0)), np.zeros((words, n), np.uint64)
    # For each point: where the run of values equal to its own starts and ends in the sorted order.
    spans, prefix = np.empty((2, n), np.uint32), np.zeros(n + 1, np.uint64)
    for k in range(len(columns)):
        start = 0
        while start < n:
            end, value = start + 1, columns[k, orders[k, start]]
            while end < n and columns[k, orders[k, end]] == value:
                end += 1
            for place in range(start, end):
                spans[0, orders[k, place]], spans[1, orders[k, place]] = start, end
            start = end
        for word in range(words):
            seen = np.uint64(0)
            for place in range(n):
                point = orders[k, place]
                seen |= np.uint64(point >> 6 == word) << np.uint64(point & 63)
                prefix[place + 1] = seen
            for i in range(n):
                no_worse[word, i] &= prefix[spans[1, i]]
                better[word, i] |= prefix[spans[0, i]]
    for word in range(words):
        for i in range(n):
            better[word, i] &= no_worse[word, i]
    return better


@kernel
def count_sets(sets: Words) -> Ints:
    counts = np.zeros(sets.shape[1], np.int64)
    for word in range(len(sets)):
        for i in range(len(counts)):
            counts[i] += count_bits(sets[word, i])
    return counts


@kernel
def order_by_count(counts: Ints) -> Ints:
    """A stable argsort of numbers from 0 to len(counts)."""
    places, order = np.zeros(len(counts) + 2, np.int64), np.empty(len(counts), np.int64)
    for count in counts:
        places[count + 1] += 1
    for count in range(len(counts)):
        places[count + 1] += places[count]
    for i in range(len(counts)):
        order[places[counts[i]]] = i
        places[counts[i]] += 1
    return order


@kernel
def ranks_from(sets: Words) -> Ints:
    words, n = sets.shape
    ranks, fronts, known = np.empty(n, np.int64), np.zeros((n + 1, words), np.uint64), 0
    # A point has more dominators than any of its dominators has, so they are all placed before it.
    for i in order_by_count(count_sets(sets)):
        low, high = 0, known
        while low < high:
            middle, shared = (low + high) // 2, np.uint64(0)
            for word in range(words):
                shared |= sets[word, i] & fronts[middle, word]
            low, high = (middle + 1, high) if shared else (low, middle)
        ranks[i], known = low, max(known, low + 1)
        fronts[low, i >> 6] |= np.uint64(1) << np.uint64(i & 63)
    return ranks


def dominators(F: Floats) -> Words:
    columns = columns_of(F)
    return dominator_sets(columns, sort_columns(columns))


def front_ranks(F: Floats) -> Ints:
    """The front of each row, from 0."""
    return ranks_from(dominators(F))


def non_dominated(F: Floats) -> Flags:
    """Which rows nothing dominates. Equal rows all stay."""
    return count_sets(dominators(F)) == 0


@kernel
def split_at(ranks: Ints, count: int) -> tuple[Ints, Ints]:
    """The rows of the whole fronts that fit into `count` places, and those of the front that does not."""
    order = order_by_count(ranks)
    if count >= len(ranks):
        return order, order[:0]
    start = stop = count
    while start and ranks[order[start - 1]] == ranks[order[count]]:
        start -= 1
    while start < count and stop < len(ranks) and ranks[order[stop]] == ranks[order[count]]:
        stop += 1
    return order[:start], order[start:stop]


@kernel
def raw_fitness(sets: Words) -> Floats:
    """SPEA2: for each point, the number of points that each of its dominators dominates, summed."""
    words, n = sets.shape
    strengths, raw = np.zeros(n, np.int64), np.zeros(n)
    for j in range(n):
        word, bit, strength = j >> 6, np.uint64(j & 63), np.int64(0)
        for i in range(n):
            strength += np.int64((sets[word, i] >> bit) & np.uint64(1))
        strengths[j] = strength
    for word in range(words):
        for i in range(n):
            members, total = sets[word, i], 0
            while members:
                total += strengths[64 * word + lowest_bit(members)]
                members &= members - np.uint64(1)
            raw[i] += total
    return raw


@kernel
def compare_rows(F: Floats, violation: Floats, other: Floats, other_violation: Floats) -> Ints:
    """`compare` for each row of F and the same row of `other`."""
    outcomes = np.empty(len(F), np.int64)
    for i in range(len(F)):
        outcomes[i] = compare(F, i, violation[i], other, i, other_violation[i])
    return outcomes


@kernel
def dominance_share(F: Floats, violation: Floats, other: Floats, other_violation: Floats) -> float:
    """The share of all pairs in which the row of F dominates the row of `other`."""
    wins = 0
    for i in range(len(F)):
        for j in range(len(other)):
            wins += compare(F, i, violation[i], other, j, other_violation[j]) == -1
    return wins / (len(F) * len(other))
