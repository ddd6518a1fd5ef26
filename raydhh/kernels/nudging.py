"""The least changes that make a point another."""

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.core.variables import CHOICE, INTEGER, LOG_INTEGER, ORDER
from raydhh.kernels.compiler import kernel
from raydhh.kernels.random_draws import below, uniform
from raydhh.kernels.structures import move_in_order
from raydhh.kernels.variation import at_least_one, legalise


def nudge(X: Floats, box: Floats, varying: Ints, state: Words) -> None:
    """In place: each row changes in one of the `varying` columns, by as little as its kind allows."""
    _move(X, box, varying, state)
    legalise(X, box, state)


@kernel
def _move(X: Floats, box: Floats, varying: Ints, state: Words) -> None:
    for i in range(len(X)):
        j = varying[below(state, len(varying))]
        low, high, kind = box[0, j], box[1, j], box[2, j]
        if kind == ORDER:
            move_in_order(X, i, j, box, state)
        elif kind == CHOICE:
            X[i, j] = (X[i, j] + 1 + below(state, int(high))) % (high + 1)
        elif kind == INTEGER:
            X[i, j] += 1.0 if X[i, j] <= low or (X[i, j] < high and uniform(state) < 0.5) else -1.0
        else:
            step = 0.02 * (uniform(state) - 0.5) * (high - low)
            X[i, j] += at_least_one(X[i, j], step, box, j) if kind == LOG_INTEGER else step
