"""Orders and mixtures, whose columns are legal only together: what the general operators do with one in row `i`."""

import functools
import math
from typing import Any, cast

import numpy as np

from raydhh.core.arrays import Floats, Words
from raydhh.core.blocks import SHARE_ROUNDING
from raydhh.core.variables import FIRST_SHARE, ORDER, SHARE
from raydhh.kernels.compiler import Function, inline, kernel
from raydhh.kernels.random_draws import below, uniform
from raydhh.kernels.sorting import argsort


def kernel_by_structure(function: Function) -> Function:
    """A kernel whose last parameter is filled in: None unless its `box` has an order or a mixture.

    numba drops the branches that test for None, so most problems never wait for this file to compile.
    """
    compiled, place = kernel(function), function.__code__.co_varnames.index("box")

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled(*arguments, _any_structure(arguments[place][2].tobytes()))

    return cast(Function, call)


@functools.lru_cache(maxsize=64)
def _any_structure(kinds: bytes) -> bool | None:
    return bool(np.isin(np.frombuffer(kinds), (ORDER, FIRST_SHARE)).any()) or None


@inline
def first_column() -> int:
    """For a literal 0, numba would compile all that it is passed to a second time."""
    return int(np.int64(0))


@inline
def end_of(box: Floats, start: int) -> int:
    """The column after the order, the mixture or the single number that begins at `start`."""
    end = start + (int(box[1, start]) + 1 if box[2, start] == ORDER else 1)
    while box[2, start] == FIRST_SHARE and end < box.shape[1] and box[2, end] == SHARE:
        end += 1
    return min(end, box.shape[1])


@inline
def has_orders(box: Floats) -> bool:
    found = False
    for j in range(box.shape[1]):
        found |= box[2, j] == ORDER
    return found


@kernel
def rank_order(X: Floats, i: int, start: int, end: int, state: Words) -> None:
    """Numbers that are not an order become their ranks, which is the order nearest to them. Chance breaks ties."""
    count = end - start
    keys = np.zeros(count)
    for place in range(count):
        value = X[i, start + place]
        if not (0 <= value < count and value == np.floor(value)) or keys[int(value)]:
            break
        keys[int(value)], X[i, start + place] = 1.0, value + 0.0
    else:
        return
    for place in range(count):
        value = X[i, start + place]
        keys[place] = (min(1e6, max(-1e6, value)) if value == value else 0.0) + 1e-8 * uniform(state)
    places = argsort(keys)
    for rank in range(count):
        X[i, start + places[rank]] = rank


@kernel
def _cross_order(X: Floats, i: int, others: Floats, other: int, start: int, end: int, state: Words) -> None:
    """Linear order crossover (Falkenauer and Bouffouix 1991): a stretch stays in its place, and the other items take
    the sequence that they have in the other order. So much of adjacency, position and precedence is inherited."""
    count = end - start
    one, two = start + below(state, count), start + below(state, count)
    first, last, kept = min(one, two), max(one, two), np.zeros(count + 1, np.bool_)
    for j in range(first, last + 1):
        kept[min(count, int(X[i, j]))] = True  # a folder of format 1 may hold rows that are not orders
    free = start
    for j in range(start, end):
        free = last + 1 if free == first else free
        if free < end and not kept[min(count, int(others[other, j]))]:
            X[i, free] = others[other, j]
            free += 1


@inline
def move_in_order(X: Floats, i: int, one: int, box: Floats, state: Words) -> None:
    """From column `one` to any other of its order: reverse the stretch, move the item there, or swap the two."""
    start = first_column()
    while end_of(box, start) <= one:
        start = end_of(box, start)
    if box[1, one] == 0:
        return
    two, move = start + below(state, int(box[1, one])), uniform(state)
    two += two >= one
    way = 1 if two > one else -1
    if move < 0.5:
        for step in range((abs(two - one) + 1) // 2):
            X[i, one + way * step], X[i, two - way * step] = X[i, two - way * step], X[i, one + way * step]
    elif move < 0.85:
        for j in range(one, two, way):
            X[i, j], X[i, j + way] = X[i, j + way], X[i, j]
    else:
        X[i, one], X[i, two] = X[i, two], X[i, one]


@kernel
def cross_orders(X: Floats, i: int, others: Floats, other: int, box: Floats, state: Words) -> None:
    start = first_column()
    while start < box.shape[1]:
        if box[2, start] == ORDER:
            _cross_order(X, i, others, other, start, end_of(box, start), state)
        start = end_of(box, start)


@kernel
def follow_orders(
    X: Floats, i: int, origins: Floats, origin: int, guides: Floats, guide: int, box: Floats, state: Words
) -> None:
    """In place of arithmetic: the origin's orders, crossed with the guide's. If nothing new comes of that, a move."""
    start = first_column()
    while start < box.shape[1]:
        end = end_of(box, start)
        if box[2, start] == ORDER:
            for j in range(start, end):
                X[i, j] = origins[origin, j]
            _cross_order(X, i, guides, guide, start, end, state)
            as_origin = as_guide = True
            for j in range(start, end):
                as_origin, as_guide = (
                    as_origin & (X[i, j] == origins[origin, j]),
                    as_guide & (X[i, j] == guides[guide, j]),
                )
            if (as_origin or as_guide) and uniform(state) * box.shape[1] < end - start:
                move_in_order(X, i, start + below(state, end - start), box, state)
        start = end


@inline
def _whole(box: Floats, start: int) -> float:
    """What the shares of a mixture sum to."""
    return box[len(box) - 1, start] if len(box) > 3 else 1.0


@inline
def draw_mixture(X: Floats, i: int, start: int, end: int, box: Floats, state: Words) -> None:
    """Uniform among the mixtures that keep the tighter side of the bounds; `settle_mixture` enforces the other."""
    least = most = total = 0.0
    for j in range(start, end):
        X[i, j] = 1e-300 - math.log(1 - uniform(state)) * (box[1, j] > box[0, j])
        least, most, total = least + box[0, j], most + box[1, j], total + X[i, j]
    whole = _whole(box, start)
    side, spare = (0, whole - least) if whole - least <= most - whole else (1, whole - most)
    for j in range(start, end):
        X[i, j] = min(box[1, j], max(box[0, j], box[side, j] + spare * (X[i, j] / total)))


@inline
def settle_mixture(X: Floats, i: int, start: int, end: int, box: Floats) -> None:
    """Make shares that are within their bounds sum to their total.

    An excess is taken from all alike and a lack is made up in proportion, so an ingredient can drop out and stay out.
    """
    whole = _whole(box, start)
    for _ in range(2 * (end - start) + 8):
        total = above = below_top = weight = 0.0
        for j in range(start, end):
            total += X[i, j]
            above, below_top = above + (X[i, j] > box[0, j]), below_top + (X[i, j] < box[1, j])
            weight += (X[i, j] - box[0, j]) * (X[i, j] < box[1, j])
        gap = whole - total
        if abs(gap) <= (end - start) * SHARE_ROUNDING * whole:
            return
        for j in range(start, end):
            part = 1 / above if gap < 0 else (X[i, j] - box[0, j]) / weight if weight > 1e-9 * whole else 1 / below_top
            X[i, j] = min(box[1, j], max(box[0, j], X[i, j] + gap * part))
