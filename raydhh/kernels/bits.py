"""Varying bits. `bits` lists the columns that have two values: off is the lower bound in `box`, and on the upper."""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.random_draws import below, next_word, uniform
from raydhh.kernels.rows import copy_row

FLIP, TRADE, BORROW, UNIFORM, BALANCED = range(5)
_ANOTHER = 0.3  # the chance of each further change
_DRAWS = 16


@inline
def _flip(x: Floats, box: Floats, j: int) -> None:
    x[j] = box[0, j] + box[1, j] - x[j]


@inline
def _any_bit(x: Floats, bits: Ints, box: Floats, side: int, state: Words) -> int:
    """A column that is off (`side` 0) or on (1); any if there is none."""
    for _ in range(_DRAWS):
        j = bits[below(state, len(bits))]
        if x[j] == box[side, j]:
            return j
    found = 0
    for other in bits:
        if x[other] == box[side, other]:
            found += 1
            j = other if below(state, found) == 0 else j
    return j


@inline
def flip_one(x: Floats, bits: Ints, box: Floats, state: Words) -> None:
    """On or off with equal chances, so that a small subset is not driven to grow, nor a large one to shrink."""
    _flip(x, box, _any_bit(x, bits, box, below(state, 2), state))


@inline
def trade_one(x: Floats, bits: Ints, box: Floats, state: Words) -> None:
    off, on = _any_bit(x, bits, box, 0, state), _any_bit(x, bits, box, 1, state)
    x[off], x[on] = box[1, off], box[0, on]


@inline
def _differences(x: Floats, mate: Floats, bits: Ints, found: Ints) -> tuple[int, int]:
    """List the columns that only the mate has on in `found[0]`, and those that only x has on in `found[1]`."""
    gains = losses = np.uint64(0)
    for j in bits:
        found[0, gains] = found[1, losses] = j
        gains += np.uint64(x[np.uint64(j)] < mate[np.uint64(j)])
        losses += np.uint64(x[np.uint64(j)] > mate[np.uint64(j)])
    return int(np.int64(gains)), int(np.int64(losses))


@inline
def _take_some(x: Floats, mate: Floats, columns: Ints, count: int, state: Words) -> None:
    for nth in range(min(count, len(columns))):
        other = nth + below(state, len(columns) - nth)
        x[columns[other]], columns[other] = mate[columns[other]], columns[nth]


@inline
def _heads(tosses: int, state: Words) -> int:
    heads = 0
    for _ in range(tosses):
        heads += int(np.int64(next_word(state) >> np.uint64(63)))
    return heads


@kernel
def vary_bits(X: Floats, families: Ints, bits: Ints, box: Floats, kind: int, state: Words) -> Floats:
    """For each row of `families`, its first member with some bits changed, with the help of its last."""
    children, found = np.empty((len(families), X.shape[1])), np.empty((2, len(bits) + 1), np.int64)
    for i in range(len(families)):
        copy_row(X, families[i, 0], children, i)
        x, mate, changes = children[i], X[families[i, -1]], 1
        while uniform(state) < _ANOTHER:
            changes += 1
        if kind not in (FLIP, TRADE):
            gains, losses = _differences(x, mate, bits, found)
            if kind == UNIFORM:
                on, off = _heads(gains, state), _heads(losses, state)
            elif kind == BALANCED:
                on = off = _heads(min(gains, losses), state)
            else:
                on = off = min(changes, gains, losses)
            _take_some(x, mate, found[0, :gains], on, state)
            _take_some(x, mate, found[1, :losses], off, state)
            if 0 < on + off < gains + losses:
                continue
        for _ in range(changes):
            if kind in (FLIP, UNIFORM):
                flip_one(x, bits, box, state)
            else:
                trade_one(x, bits, box, state)
    return children
