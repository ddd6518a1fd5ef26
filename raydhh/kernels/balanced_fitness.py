"""NMPSO's balanceable fitness estimation, and the archive that it keeps (Lin et al. 2018)."""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.kernels.arithmetic import index_of_smallest, smallest
from raydhh.kernels.compiler import inline, kernel, vector_kernel
from raydhh.kernels.random_draws import uniform
from raydhh.kernels.rows import columns_of, scale, take_rows
from raydhh.kernels.sorting import argsort, compare


@vector_kernel
def _shifted_gaps(columns: Floats) -> Floats:
    """For each point, the least distance to another that has been shifted to be nowhere better."""
    n = columns.shape[1]
    gaps, row = np.zeros(n), np.empty(n)
    for i in range(n if n > 1 else 0):
        for j in range(n):
            row[j] = 0.0
        for k in range(len(columns)):
            own = columns[k, i]
            for j in range(n):
                row[j] += max(columns[k, j] - own, 0.0) ** 2
        row[i] = np.inf
        gaps[i] = np.sqrt(smallest(row))
    return gaps


@inline
def _drawn_weight(state: Words) -> float:
    return 0.8 + 0.3 * uniform(state)


@kernel
def balanced_fitness(F: Floats, state: Words) -> Floats:
    """a x diversity + b x convergence, with weights that depend on where a point stands. Larger is better."""
    n, n_obj = F.shape
    scaled = scale(F)
    diversity = scale(_shifted_gaps(columns_of(scaled)).reshape(n, 1)).reshape(n)
    convergence, along, across = np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        total = squares = 0.0
        for k in range(n_obj):
            total, squares = total + scaled[i, k], squares + scaled[i, k] ** 2
        convergence[i], along[i] = 1 - np.sqrt(squares), total / np.sqrt(n_obj)
        across[i] = np.sqrt(max(0.0, squares - along[i] ** 2))
    fitness, means = np.empty(n), (diversity.mean(), convergence.mean(), along.mean(), across.mean())
    for i in range(n):
        is_crowded, is_near = diversity[i] <= means[0], along[i] <= means[2]
        a = b = 1.0
        if convergence[i] > means[1] and is_near:
            a = _drawn_weight(state) if is_crowded else 1.0
        elif convergence[i] > means[1]:
            a = 0.6 if is_crowded else 0.9
        elif not (is_near and across[i] > means[3]):
            a, b = 0.2 if is_crowded else 1.0, 0.2
        elif is_crowded:
            a, b = _drawn_weight(state), _drawn_weight(state)
        fitness[i] = a * diversity[i] + b * convergence[i]
    return fitness


@kernel
def admit_by_balance(F: Floats, violation: Floats, held: int, capacity: int, state: Words) -> Ints:
    """The rows in the archive, best first, after all from `held` on were offered to the first `held`, one by one."""
    members, size = np.arange(len(F) + 1), held
    for newcomer in range(held, len(F)):
        staying, is_wanted = 0, True
        for place in range(size):
            outcome = compare(F, newcomer, violation[newcomer], F, members[place], violation[members[place]])
            is_wanted &= outcome <= 0
            members[staying] = members[place]
            staying += outcome != -1
        members[staying], size = newcomer, staying + is_wanted
        if size > capacity:
            worst, size = index_of_smallest(balanced_fitness(take_rows(F, members[:size]), state)), size - 1
            members[worst] = members[size]
    return members[argsort(-balanced_fitness(take_rows(F, members[:size]), state))]
