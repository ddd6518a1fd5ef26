"""The flight of particles, as in SMPSO (Nebro et al. 2009), and the leader rules of H-MOPSO (Castro et al. 2018)."""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.core.variables import CHOICE
from raydhh.kernels.arithmetic import index_of_smallest
from raydhh.kernels.compiler import kernel, vector_kernel
from raydhh.kernels.crowding import crowding_distances
from raydhh.kernels.random_draws import below, uniform
from raydhh.kernels.rows import columns_of, copy_row
from raydhh.kernels.sorting import compare, sort_columns
from raydhh.kernels.structures import follow_orders, has_orders


@kernel
def fly(
    X: Floats, velocity: Floats, bests: Floats, leaders: Floats, inertia: float, box: Floats, state: Words
) -> Floats:
    """The next positions of the first len(leaders) particles; `velocity` is updated in place."""
    moved, choices = np.empty(leaders.shape), np.flatnonzero(box[2] == CHOICE)
    orders = has_orders(box)
    for i in range(len(leaders)):
        own, social = 1.5 + uniform(state), 1.5 + uniform(state)
        phi = own + social
        constriction = 2 / (2 - phi - np.sqrt(phi**2 - 4 * phi)) if phi > 4 else 1.0  # negative, as published
        own, social = own * uniform(state), social * uniform(state)
        for j in range(X.shape[1]):
            x, low, high = X[i, j], box[0, j], box[1, j]
            speed = constriction * (inertia * velocity[i, j] + own * (bests[i, j] - x) + social * (leaders[i, j] - x))
            speed = min((high - low) / 2, max((low - high) / 2, speed))
            moved[i, j] = min(high, max(low, x + speed))
            velocity[i, j] = speed if low <= x + speed <= high else -speed
        for choice in choices:
            mark = uniform(state) * (1 + own + social)
            moved[i, choice] = X[i, choice] if mark < 1 else bests[i, choice] if mark < 1 + own else leaders[i, choice]
        if orders:  # without a velocity to bring it back, a particle sets out from its best
            follow_orders(moved, i, bests, i, leaders, i, box, state)
    return moved


@kernel
def move(X: Floats, velocity: Floats, guides: Floats, bounces: bool, box: Floats, state: Words) -> Floats:
    """X + velocity, within the bounds. If it `bounces`, a velocity is reversed in place where it meets one.

    A choice is the guide's as often as not, and orders are crossed with the guide's.
    """
    moved, choices, orders = np.empty(X.shape), np.flatnonzero(box[2] == CHOICE), has_orders(box)
    for i in range(len(X)):
        for j in range(X.shape[1]):
            free = X[i, j] + velocity[i, j]
            moved[i, j] = min(box[1, j], max(box[0, j], free))
            velocity[i, j] *= -1.0 if bounces and moved[i, j] != free else 1.0
        for choice in choices:
            moved[i, choice] = guides[i, choice] if uniform(state) < 0.5 else X[i, choice]
        if orders:
            follow_orders(moved, i, X, i, guides, i, box, state)
    return moved


@kernel
def crowding_leaders(archive: Floats, count: int, state: Words) -> Ints:
    columns = columns_of(archive)
    distances = crowding_distances(columns, sort_columns(columns), np.zeros(len(archive), np.int64))
    leaders = np.empty(count, np.int64)
    for i in range(count):
        first, second = below(state, len(archive)), below(state, len(archive))
        leaders[i] = first if distances[first] >= distances[second] else second
    return leaders


@kernel
def sigma_vectors(scaled: Floats) -> Floats:
    n_obj = scaled.shape[1]
    sigma = np.zeros((len(scaled), n_obj * (n_obj - 1) // 2))
    for i in range(len(scaled)):
        pair = 0
        for k in range(n_obj):
            for other in range(k + 1, n_obj):
                a, b = scaled[i, k] ** 2, scaled[i, other] ** 2
                sigma[i, pair] = (a - b) / (a + b) if a + b > 0 else 0.0
                pair += 1
    return sigma


@vector_kernel
def closest_members(particles: Floats, archive: Floats, by_product: bool) -> Ints:
    """For each particle, the member at the least distance, or with the greatest dot product."""
    columns, row, leaders = columns_of(archive), np.empty(len(archive)), np.empty(len(particles), np.int64)
    for i in range(len(particles)):
        for j in range(len(row)):
            row[j] = 0.0
        for k in range(len(columns)):
            own = particles[i, k]
            for j in range(len(row)):
                row[j] += -own * columns[k, j] if by_product else (own - columns[k, j]) ** 2
        leaders[i] = index_of_smallest(row)
    return leaders


@kernel
def remember(
    moved: tuple[Floats, Floats, Floats],
    now: tuple[Floats, Floats],
    bests: tuple[Floats, Floats, Floats],
    bounds: Floats,
) -> None:
    """In place: particles take their new X and F, which become their bests unless dominated; `bounds` widen."""
    X, F, violation = moved
    for i in range(len(X)):
        copy_row(X, i, now[0], i)
        copy_row(F, i, now[1], i)
        if compare(F, i, violation[i], bests[1], i, bests[2][i]) != 1:
            copy_row(X, i, bests[0], i)
            copy_row(F, i, bests[1], i)
            bests[2][i] = violation[i]
        for k in range(F.shape[1] if F[i, 0] < np.inf else 0):
            bounds[0, k], bounds[1, k] = min(bounds[0, k], F[i, k]), max(bounds[1, k], F[i, k])
