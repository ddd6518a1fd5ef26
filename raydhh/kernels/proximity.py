"""MaOEA/IGD's classes and proximity distances (Sun, Yen and Yi 2019)."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.compiler import kernel
from raydhh.kernels.rows import columns_of


@kernel
def proximity(F: Floats, points: Floats) -> tuple[Ints, Floats]:
    """For each row: class 0 if it dominates a point, else 2 if a point dominates it, else 1; and its distances."""
    columns, ahead, behind = columns_of(points), np.empty(len(points)), np.empty(len(points))
    classes, distances = np.empty(len(F), np.int64), np.empty((len(F), len(points)))
    for i in range(len(F)):
        ahead[:], behind[:] = 0.0, 0.0
        for k in range(len(columns)):
            for p in range(len(points)):
                ahead[p] += max(columns[k, p] - F[i, k], 0.0) ** 2
                behind[p] += max(F[i, k] - columns[k, p], 0.0) ** 2
        dominates = is_dominated = False
        for p in range(len(points)):
            dominates |= (ahead[p] > 0) & (behind[p] == 0)
            is_dominated |= (behind[p] > 0) & (ahead[p] == 0)
        classes[i] = 0 if dominates else 2 if is_dominated else 1
        sign, both_ways = -1.0 if dominates else 1.0, 0.0 if classes[i] == 1 else 1.0
        for p in range(len(points)):
            distances[i, p] = sign * np.sqrt(behind[p] + both_ways * ahead[p])
    return classes, distances
