"""Making new points. `box` is a space's: its first rows are the lower bounds, the upper bounds and the kinds.

Choices have no order, so they are inherited or redrawn, never blended. Orders are crossed and moved as wholes. All
else moves as reals do; `legalise` then rounds integers and makes the shares of a mixture sum to their total.
"""

import math

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.core.scales import LOG_GRID
from raydhh.core.variables import CHOICE, FIRST_SHARE, INTEGER, LOG_INTEGER, LOG_REAL, ORDER, REAL
from raydhh.kernels.arithmetic import lowest_bit, power
from raydhh.kernels.compiler import inline
from raydhh.kernels.random_draws import below, next_word, uniform, uniform_at
from raydhh.kernels.rows import copy_row
from raydhh.kernels.structures import (
    cross_orders,
    draw_mixture,
    end_of,
    first_column,
    follow_orders,
    kernel_by_structure,
    move_in_order,
    rank_order,
    settle_mixture,
)


@inline
def _any_value(box: Floats, j: int, state: Words) -> float:
    if box[2, j] == INTEGER or box[2, j] == CHOICE:
        return box[0, j] + np.floor(uniform(state) * (box[1, j] - box[0, j] + 1))
    return box[0, j] + uniform(state) * (box[1, j] - box[0, j])


@inline
def _on_grid(logarithm: float) -> float:
    return np.rint(logarithm * LOG_GRID) / LOG_GRID + 0.0


@inline
def _whole_logarithm(logarithm: float, state: Words) -> float:
    value = 10.0**logarithm
    if _on_grid(math.log10(np.rint(value))) == logarithm:
        return logarithm
    return _on_grid(math.log10(np.floor(value) + (uniform(state) < value - np.floor(value))))


@inline
def _within(value: float, box: Floats, j: int) -> float:
    value = value if value > box[0, j] else box[0, j]  # NaN too
    return (value if value < box[1, j] else box[1, j]) + 0.0  # no negative zero


@kernel_by_structure
def legalise(X: Floats, box: Floats, state: Words, structured: bool | None = None) -> None:
    """In place: make each row a legal point near to it. Whole numbers are rounded by chance; a legal row stays."""
    if structured is not None:  # before the bounds make ties
        start = first_column()
        while start < X.shape[1]:
            end = end_of(box, start)
            for i in range(len(X) if box[2, start] == ORDER else 0):
                rank_order(X, i, start, end, state)
            start = end
    for i in range(len(X)):
        for j in range(X.shape[1]):
            X[i, j] = _within(X[i, j], box, j)
    for j in range(X.shape[1]):
        kind = box[2, j]
        for i in range(0 if kind == REAL else len(X)):
            if kind <= CHOICE:
                whole = np.floor(X[i, j])
                X[i, j] = whole + (uniform(state) < X[i, j] - whole)
            elif kind == LOG_REAL:
                X[i, j] = _on_grid(X[i, j])
            elif kind == LOG_INTEGER:
                X[i, j] = _within(_whole_logarithm(X[i, j], state), box, j)
            elif structured is not None and kind == FIRST_SHARE:
                settle_mixture(X, i, j, end_of(box, j), box)


@kernel_by_structure
def _draw(count: int, box: Floats, state: Words, structured: bool | None = None) -> Floats:
    X = np.empty((count, box.shape[1]))
    for i in range(count):
        for j in range(box.shape[1]):
            X[i, j] = _any_value(box, j, state)
    if structured is not None:
        for j in range(box.shape[1]):
            for i in range(count if box[2, j] == FIRST_SHARE else 0):
                draw_mixture(X, i, j, end_of(box, j), box, state)
    return X


def sample(count: int, box: Floats, state: Words) -> Floats:
    X = _draw(count, box, state)
    if (box[2] > CHOICE).any():
        legalise(X, box, state)
    return X


@inline
def _spread(room: float, u: float, eta: float) -> float:
    """SBX's spread factor, cut off at `room`: the distance from the parents' centre to the bound, in half gaps."""
    mass = u * (2 - power(room, -(eta + 1)))
    return power(min(mass, 2 - mass), (1.0 if mass <= 1 else -1.0) * (1 / (eta + 1)))


@kernel_by_structure
def crossover(
    X: Floats,
    parents: Ints,
    count: int,
    box: Floats,
    chance: float,
    eta: float,
    state: Words,
    structured: bool | None = None,
) -> Floats:
    """Bounded SBX (Deb and Agrawal 1995). Consecutive `parents` are pairs, with one child each if `count` allows."""
    pairs, n_var = len(parents) // 2, X.shape[1]
    each = 1 if count <= pairs else 2
    children = np.empty((pairs * each, n_var))
    # The crossing values are listed first, so that the costly powers run in one vectorised loop.
    places, work, found = np.empty((2, pairs * n_var), np.uint32), np.empty((4, pairs * n_var)), np.uint64(0)
    for pair in range(pairs):
        mother, father = parents[2 * pair], parents[2 * pair + 1]
        for child in range(each):
            copy_row(X, parents[2 * pair + child], children, each * pair + child)
        if uniform(state) >= chance:
            continue
        if structured is not None:
            for child in range(each):
                cross_orders(children, each * pair + child, X, parents[2 * pair + 1 - child], box, state)
        for start in range(0, n_var, 64):
            crossing, swaps = next_word(state) >> np.uint64(max(0, start + 64 - n_var)), next_word(state)
            while crossing:
                j = np.uint64(start + lowest_bit(crossing))
                crossing &= crossing - np.uint64(1)
                a, b = X[mother, j], X[father, j]
                if box[2, j] == ORDER:
                    continue
                if box[2, j] == CHOICE:
                    children[each * pair + each - 1, j] = a
                    children[each * pair, j] = b
                    continue
                half = (a - b) * (np.int64(swaps & np.uint64(1)) - 0.5)
                swaps >>= np.uint64(1)
                places[0, found], places[1, found] = each * pair, j
                work[0, found], work[1, found] = (a + b) / 2, half
                work[2, found], work[3, found] = box[0, j], box[1, j]
                found += np.uint64(half != 0)
    origin, centres, halves, lows, highs = next_word(state), work[0], work[1], work[2], work[3]
    for item in range(np.int64(found)):
        centre, half, low, high, u = centres[item], halves[item], lows[item], highs[item], uniform_at(origin, item)
        ahead, behind = (high, low) if half > 0 else (low, high)
        halves[item] = min(high, max(low, centre + half * _spread(max(1.0, (ahead - centre) / half), u, eta)))
        lows[item], highs[item] = half, max(1.0, (centre - behind) / half)
    for item in range(np.int64(found) if each == 2 else 0):
        centres[item] -= lows[item] * _spread(highs[item], uniform_at(origin, item), eta)
    for item in range(np.int64(found)):
        i, j = places[0, item], places[1, item]
        children[i + np.uint32(each - 1), j] = min(box[1, j], max(box[0, j], centres[item]))
        children[i, j] = halves[item]
    return children[:count]


@inline
def _other_option(value: float, box: Floats, j: int, state: Words) -> float:
    return (value + 1 + below(state, int(box[1, j]))) % (box[1, j] + 1)


@inline
def at_least_one(logarithm: float, step: float, box: Floats, j: int) -> float:
    """A step in the logarithm of an integer, lengthened if it would not reach a neighbour."""
    up = logarithm <= box[0, j] or (step > 0 and logarithm < box[1, j])
    least = _on_grid(math.log10(np.rint(10.0**logarithm) + (1 if up else -1))) - logarithm
    return max(step, least) if up else min(step, least)


@inline
def _polynomial_step(value: float, low: float, high: float, u: float, eta: float) -> float:
    # The two halves of the distribution mirror each other.
    down = u < 0.5
    u, beyond = (2 * u, high - value) if down else (2 - 2 * u, value - low)
    step = (1 - power(u + (1 - u) * power(beyond / (high - low), eta + 1), 1 / (eta + 1))) * (high - low)
    return -step if down else step


@kernel_by_structure
def mutate(X: Floats, box: Floats, chance: float, eta: float, state: Words, structured: bool | None = None) -> None:
    """In place: bounded polynomial mutation (Deb and Goyal 1996). An integer that mutates moves by at least 1,
    and an order makes a move for each of its places that mutates."""
    if chance <= 0:
        return
    n_var, gap_rate = X.shape[1], 1 / math.log1p(-min(chance, 1 - 1e-16))
    places, work, found, place = np.empty(X.size, np.int64), np.empty((3, X.size)), 0, -1.0
    while True:
        place += 1 + np.floor(math.log(1 - uniform(state)) * gap_rate)  # skip straight to the next mutation
        if place >= X.size:
            break
        i, j = divmod(np.uint32(place), np.uint32(n_var))
        if box[2, j] == CHOICE:
            X[i, j] = _other_option(X[i, j], box, int(j), state)
        elif structured is not None and box[2, j] == ORDER:
            move_in_order(X, int(np.int64(i)), int(np.int64(j)), box, state)
        elif box[1, j] > box[0, j]:
            places[found], work[0, found], work[1, found], work[2, found] = place, X[i, j], box[0, j], box[1, j]
            found += 1
    origin, steps, lows, highs = next_word(state), work[0], work[1], work[2]
    for item in range(found):
        steps[item] = _polynomial_step(steps[item], lows[item], highs[item], uniform_at(origin, item), eta)
    for item in range(found):
        i, j = divmod(np.uint32(places[item]), np.uint32(n_var))
        step = steps[item]
        if box[2, j] == INTEGER and abs(step) < 1:
            step = 1.0 if X[i, j] <= box[0, j] or (step > 0 and X[i, j] < box[1, j]) else -1.0
        elif box[2, j] == LOG_INTEGER:
            step = at_least_one(X[i, j], step, box, int(np.int64(j)))
        X[i, j] = min(box[1, j], max(box[0, j], X[i, j] + step))


@kernel_by_structure
def combine(
    X: Floats,
    targets: Ints,
    donors: Ints,
    weights: Floats,
    rate: float,
    box: Floats,
    state: Words,
    structured: bool | None = None,
) -> Floats:
    """Differential evolution: a weighted sum of donors, clipped, and crossed binomially with the target.

    `weights` has one row for each child, or one for all. A choice comes from a donor with a positive weight, and
    the target's orders are crossed with that donor's; if they stay as they were, they make a move.
    """
    n_var = X.shape[1]
    children = np.zeros((len(targets), n_var))
    for i in range(len(targets)):
        own, target, total, parent = min(i, len(weights) - 1), targets[i], 0.0, targets[i]
        for nth in range(donors.shape[1]):
            weight, donor = weights[own, nth], donors[i, nth]
            total += max(weight, 0.0)
            parent = donor if uniform(state) * total < weight else parent
            for j in range(n_var):
                children[i, j] += weight * X[donor, j]
        forced, origin = below(state, n_var), next_word(state)
        for j in range(n_var):
            inherited, moved = X[parent, j], min(box[1, j], max(box[0, j], children[i, j]))
            children[i, j] = inherited if box[2, j] == CHOICE else moved
        for j in range(n_var if rate < 1 else 0):
            trial, own_value = children[i, j], X[target, j]
            children[i, j] = trial + 0.0 if (uniform_at(origin, j) < rate) | (j == forced) else own_value
        if structured is not None:
            follow_orders(children, i, X, target, X, parent, box, state)
    return children


@kernel_by_structure
def redraw(X: Floats, box: Floats, state: Words, structured: bool | None = None) -> None:
    """In place: give one variable of each row a uniformly drawn value. An order makes a move."""
    for i in range(len(X)):
        j = below(state, X.shape[1])
        if structured is not None and box[2, j] == ORDER:
            move_in_order(X, i, j, box, state)
        else:
            X[i, j] = _other_option(X[i, j], box, j, state) if box[2, j] == CHOICE else _any_value(box, j, state)
