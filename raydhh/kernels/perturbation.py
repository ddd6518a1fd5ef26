"""Candidates for a model to judge. They are cheap, so steps of every kind and size are tried."""

import numpy as np

from raydhh.core.arrays import Floats, Words
from raydhh.core.variables import CHOICE, INTEGER, LOG_INTEGER, ORDER
from raydhh.kernels.arithmetic import power
from raydhh.kernels.compiler import kernel
from raydhh.kernels.random_draws import below, uniform
from raydhh.kernels.structures import cross_orders, has_orders, move_in_order
from raydhh.kernels.variation import at_least_one


@kernel
def perturb(parents: Floats, mates: Floats, count: int, box: Floats, step: float, state: Words) -> Floats:
    """Each candidate is a parent moved along the difference of two mates, or towards one, or crossed with one; or else
    given normal steps of up to `step` times the range, in anything from one variable to all. Orders are crossed
    with a mate's, or make a few moves."""
    n_var, orders = parents.shape[1], has_orders(box)
    candidates = np.empty((count, n_var))
    for i in range(count):
        own, mate, other = below(state, len(parents)), below(state, len(mates)), below(state, len(mates))
        kind, size, moved = uniform(state), uniform(state), False
        length = power(0.03, size) if kind < 0.25 else 1.5 * size - 0.5
        for j in range(n_var):
            value = parents[own, j]
            if box[2, j] == ORDER:
                pass
            elif kind < 0.4 and box[2, j] != CHOICE:
                value += length * (mates[mate, j] - (mates[other, j] if kind < 0.25 else value))
            elif 0.25 <= kind < 0.55 and uniform(state) < 0.5:
                value = mates[mate, j]
            candidates[i, j], moved = value, moved or value != parents[own, j]
        if orders and 0.25 <= kind < 0.55:
            cross_orders(candidates, i, mates, mate, box, state)
            for j in range(n_var):
                moved |= candidates[i, j] != parents[own, j]
        if moved:
            continue
        deviation, rate, forced = step * power(0.02, size), power(n_var, -1.2 * uniform(state)), below(state, n_var)
        for j in range(n_var):
            if j != forced and uniform(state) >= rate:
                continue
            normal = np.sqrt(-2 * np.log(1 - uniform(state))) * np.cos(2 * np.pi * uniform(state))
            move = deviation * normal * (box[1, j] - box[0, j])
            if box[2, j] == CHOICE:
                candidates[i, j] = below(state, int(box[1, j]) + 1)
            elif box[2, j] == ORDER:
                if j == forced or uniform(state) * box[1, j] < 2:  # one move shifts many places
                    move_in_order(candidates, i, j, box, state)
            elif box[2, j] == LOG_INTEGER and j == forced:
                candidates[i, j] += at_least_one(candidates[i, j], move, box, j)
            else:
                candidates[i, j] += np.sign(move) if box[2, j] == INTEGER and j == forced and abs(move) < 1 else move
    return candidates
