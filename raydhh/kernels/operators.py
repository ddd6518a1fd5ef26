"""The variation of `auto`'s own heuristics."""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.core.variables import CHOICE, LOG_REAL, ORDER, REAL
from raydhh.kernels.compiler import kernel
from raydhh.kernels.density import nearest_neighbours
from raydhh.kernels.mating import partners, strangers, tournament
from raydhh.kernels.random_draws import uniform
from raydhh.kernels.rows import extent, scale_to_unit


@kernel
def families(F: Floats, fitness: Floats, count: int, mates: int, neighbours: int, state: Words) -> tuple[Ints, Ints]:
    """`count` tournament winners; and for each a row of itself and `mates` others.

    The others are among its nearest `neighbours` in scaled objective space or, if that is 0, among all.
    """
    members = tournament(fitness, count, state)
    if neighbours:
        nearest = nearest_neighbours(scale_to_unit(F, extent(F)), members, neighbours)[0]
        others = partners(nearest, np.ones(count, np.bool_), len(F), mates, state)
    else:
        others = strangers(members, len(F), mates, state)
    rows = np.empty((count, 1 + mates), np.int64)
    for i in range(count):
        for nth in range(1 + mates):
            rows[i, nth] = others[i, nth - 1] if nth else members[i]
    return members, rows


@kernel
def hold_back(children: Floats, X: Floats, members: Ints, box: Floats) -> None:
    """In place: a real value that has leapt to a bound from more than a 20th of its range goes only half way.

    Clipping alone piles a population into corners, where it looks converged and cannot leave.
    """
    for i in range(len(children)):
        for j in range(X.shape[1]):
            value, own = children[i, j], X[members[i], j]
            on_bound = (value <= box[0, j]) | (value >= box[1, j])
            far = (abs(value - own) > 0.05 * (box[1, j] - box[0, j])) & ((box[2, j] == REAL) | (box[2, j] == LOG_REAL))
            children[i, j] = (min(box[1, j], max(box[0, j], value)) + own) / 2 if on_bound & far else value


@kernel
def blend_weights(count: int, size: int, spread: float, state: Words) -> Floats:
    """Rows that sum to 1: the mean of `size` points, plus noise with `spread` times their standard deviation."""
    weights = np.empty((count, size))
    for i in range(count):
        total = 0.0
        for nth in range(size):
            weights[i, nth] = (uniform(state) - 0.5) * spread * np.sqrt(12 / size)
            total += weights[i, nth]
        for nth in range(size):
            weights[i, nth] += (1 - total) / size
    return weights


@kernel
def follow_drift(
    children: Floats, X: Floats, trail: Floats, length: float, inertia: float, box: Floats, state: Words
) -> None:
    """In place: each child goes up to `length` times the way from `trail` to the mean of X; `trail` then closes in."""
    drift = np.zeros(len(trail))
    for i in range(len(X)):
        for j in range(len(trail)):
            drift[j] += X[i, j]
    for j in range(len(trail)):
        drift[j] = 0.0 if box[2, j] == CHOICE or box[2, j] == ORDER else drift[j] / len(X) - trail[j]
        trail[j] += (1 - inertia) * drift[j]
    for i in range(len(children)):
        stride = length * uniform(state)
        for j in range(len(trail)):
            children[i, j] += stride * drift[j]
