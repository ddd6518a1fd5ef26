"""Choosing parents."""

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints, Words
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.random_draws import below, shuffle, uniform
from raydhh.kernels.sorting import compare


@inline
def two_members(size: int, state: Words) -> tuple[int, int]:
    first = below(state, size)
    second = first + 1 + below(state, size - 1)
    return first, second - size if second >= size else second


@kernel
def tournament(fitness: Floats, count: int, state: Words) -> Ints:
    """Binary tournaments; the lower fitness wins."""
    winners = np.empty(count, np.int64)
    for i in range(count):
        first, second = two_members(len(fitness), state)
        winners[i] = first if fitness[first] <= fitness[second] else second
    return winners


@kernel
def dominance_tournament(F: Floats, violation: Floats, count: int, state: Words) -> Ints:
    winners = np.empty(count, np.int64)
    for i in range(count):
        first, second = two_members(len(F), state)
        winners[i] = second if compare(F, first, violation[first], F, second, violation[second]) == 1 else first
    return winners


@kernel
def universal_sample(weights: Floats, count: int, state: Words) -> Ints:
    """Stochastic universal sampling (Baker 1987), shuffled."""
    chosen, spacing, offset = np.empty(count, np.int64), weights.sum() / count, uniform(state)
    member, total = 0, weights[0]
    for i in range(count):
        while total < (i + offset) * spacing and member < len(weights) - 1:
            member += 1
            total += weights[member]
        chosen[i] = member
    shuffle(chosen, state)
    return chosen


@kernel
def coin_flips(count: int, chance: float, state: Words) -> Flags:
    flips = np.empty(count, np.bool_)
    for i in range(count):
        flips[i] = uniform(state) < chance
    return flips


@kernel
def partners(pools: Ints, local: Flags, size: int, count: int, state: Words) -> Ints:
    """For each row: `count` members of its pool if it is `local`, else of all `size`. Distinct if there are enough."""
    chosen = np.empty((len(local), count), np.int64)
    for i in range(len(local)):
        available = pools.shape[1] if local[i] else size
        for nth in range(count):
            repeated = True
            while repeated:
                member = below(state, available)
                chosen[i, nth], repeated = pools[i, member] if local[i] else member, False
                for earlier in range(nth if available >= count else 0):
                    repeated |= chosen[i, earlier] == chosen[i, nth]
    return chosen


@kernel
def strangers(members: Ints, size: int, count: int, state: Words) -> Ints:
    """For each of `members`: `count` others out of `size`. Distinct if there are enough."""
    nowhere = np.empty((0, 0), np.int64)
    chosen = partners(nowhere, np.zeros(len(members), np.bool_), max(size - 1, 1), count, state)
    for i in range(len(members)):
        for nth in range(count):
            chosen[i, nth] = (members[i] + 1 + chosen[i, nth]) % size
    return chosen
