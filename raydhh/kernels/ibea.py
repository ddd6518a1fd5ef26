"""IBEA's fitness and survival (Zitzler and Künzli 2004)."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.arithmetic import exp, greater, index_of_smallest, lesser
from raydhh.kernels.compiler import inline, vector_kernel
from raydhh.kernels.rows import columns_of, scale


@inline
def _indicator_row(columns: Floats, volumes: Floats, a: int, epsilon: bool, lead: Floats, row: Floats) -> None:
    """I(a, b) for every b. For the hypervolume difference the reference point is 2, and volumes are shares of 2^M."""
    for b in range(len(row)):
        lead[b], row[b] = -np.inf, 1.0
    for k in range(len(columns)):
        own = columns[k, a]
        for b in range(len(row)):
            other = columns[k, b]
            lead[b] = greater(lead[b], own - other)
            row[b] *= 1 - max(own, other) / 2
    own = volumes[a]
    for b in range(len(row)):
        row[b] = lead[b] if epsilon else volumes[b] - (own if lead[b] <= 0 else row[b])


@vector_kernel
def _largest_indicator(columns: Floats, volumes: Floats, epsilon: bool, lead: Floats, row: Floats) -> float:
    if epsilon:
        return 1.0  # scaled objectives span [0, 1]
    lowest = 0.0
    for a in range(len(row)):
        _indicator_row(columns, volumes, a, epsilon, lead, row)
        for b in range(len(row)):
            lowest = lesser(lowest, -abs(row[b]))
    return -lowest if lowest < 0 else 1.0


@vector_kernel
def indicator_survival(F: Floats, count: int, kappa: float, epsilon: bool) -> tuple[Ints, Floats]:
    """The rows left once the one with the largest loss has been dropped often enough, and their losses."""
    n, columns = len(F), columns_of(scale(F))
    volumes, lead, row = np.ones(n), np.empty(n), np.empty(n)
    for k in range(len(columns)):
        for b in range(n):
            volumes[b] *= 1 - columns[k, b] / 2
    rate = -1 / (kappa * _largest_indicator(columns, volumes, epsilon, lead, row))
    fitness = np.zeros(n)
    for step in range(n + max(0, n - count)):
        a, sign = (step, -1.0) if step < n else (index_of_smallest(fitness), 1.0)
        _indicator_row(columns, volumes, a, epsilon, lead, row)
        own = fitness[a]
        for b in range(n):
            fitness[b] += sign * exp(rate * row[b])
        fitness[a] = own if step < n else np.inf
    kept = np.flatnonzero(fitness < np.inf)
    return kept, -fitness[kept]
