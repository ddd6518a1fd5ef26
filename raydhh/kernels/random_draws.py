"""Random draws inside kernels. `state` is the word of a `Stream`; every draw advances it."""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.core.random_streams import FIRST_MIX, SECOND_MIX, STEP
from raydhh.kernels.compiler import inline, kernel


@inline
def scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(FIRST_MIX)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(SECOND_MIX)
    return word ^ (word >> np.uint64(31))


@inline
def next_word(state: Words) -> np.uint64:
    state[0] += np.uint64(STEP)
    return scramble(state[0])


@inline
def _to_unit(word: np.uint64) -> float:
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@inline
def uniform(state: Words) -> float:
    return _to_unit(next_word(state))


@inline
def uniform_at(origin: np.uint64, position: int) -> float:
    """The draw at `position` of the stream that starts at `origin`. Loops over it vectorise."""
    return _to_unit(scramble(origin + np.uint64(position) * np.uint64(STEP)))


@inline
def below(state: Words, count: int) -> int:
    return int(uniform(state) * count)


@inline
def shuffle(values: Ints, state: Words) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = below(state, last + 1)
        values[last], values[other] = values[other], values[last]


@kernel
def permutation(count: int, state: Words) -> Ints:
    order = np.arange(count)
    shuffle(order, state)
    return order


@kernel
def draws(count: int, size: int, state: Words) -> Ints:
    """`count` numbers below `size`, with as few repeats as can be."""
    drawn, order = np.empty(count, np.int64), np.arange(size)
    for i in range(count):
        slot = i % size
        other = slot + below(state, size - slot)
        order[slot], order[other] = order[other], order[slot]
        drawn[i] = order[slot]
    return drawn


@kernel
def uniforms(rows: int, columns: int, state: Words) -> Floats:
    drawn, origin = np.empty(rows * columns), next_word(state)
    for position in range(len(drawn)):
        drawn[position] = uniform_at(origin, position)
    return drawn.reshape(rows, columns)


@kernel
def integers(count: int, size: int, state: Words) -> Ints:
    """`count` numbers below `size`, each drawn on its own."""
    drawn = np.empty(count, np.int64)
    for i in range(count):
        drawn[i] = below(state, size)
    return drawn
