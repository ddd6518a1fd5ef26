"""The ZDT suite (Zitzler, Deb and Thiele 2000)."""

import math
from functools import partial

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.kernels.compiler import inline, vector_kernel
from raydhh.problems.benchmark import Benchmark, optimal_part, unit_bounds, variable_count

_BOXES = {3: ((0, -0.7734), (0.8518, 1)), 6: ((0.2808, 0), (1, 0.9212))}


def zdt(number: int, *, n_var: int | None = None) -> Benchmark:
    n_var = variable_count(n_var, 30 if number <= 3 else 10, 2)
    bounds = [(0.0, 1.0)] + [(-5.0, 5.0)] * (n_var - 1) if number == 4 else unit_bounds(n_var)

    def front(points: int) -> Floats:
        X = np.zeros((20 * points, n_var))
        X[:, 0] = np.linspace(0, 1, len(X))
        F = _evaluate(number, X)[0]
        return optimal_part(F[np.unique(F[:, 0].round(4), return_index=True)[1]], points)

    ideal, nadir = _BOXES.get(number, (0, 1))
    return Benchmark(f"zdt{number}", partial(_evaluate, number), bounds, 2, front=front, ideal=ideal, nadir=nadir)


@inline
def _distance(number: int, rest: Floats) -> float:
    total = 0.0
    if number == 4:
        for j in range(len(rest)):
            total += 10 + rest[j] ** 2 - 10 * math.cos(4 * math.pi * rest[j])
        return 1 + total
    for j in range(len(rest)):
        total += rest[j]
    mean = total / len(rest)
    return 1 + 9 * (mean**0.25 if number == 6 else mean)


@vector_kernel
def _evaluate(number: int, X: Floats) -> tuple[Floats, Floats]:
    F = np.empty((len(X), 2))
    for i in range(len(X)):
        f = X[i, 0]
        if number == 6:
            f = 1 - math.exp(-4 * f) * math.sin(6 * math.pi * f) ** 6
        g = _distance(number, X[i, 1:])
        h = 1 - (f / g) ** 2 if number == 2 or number == 6 else 1 - math.sqrt(f / g)
        if number == 3:
            h -= f / g * math.sin(10 * math.pi * f)
        F[i, 0], F[i, 1] = f, g * h
    return F, np.empty((len(X), 0))
