"""UF1 to UF5 of the CEC 2009 competition (Zhang et al. 2009)."""

import math
from functools import partial

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.kernels.compiler import inline, kernel
from raydhh.problems.benchmark import Benchmark, variable_count


def uf(number: int, *, n_var: int | None = None) -> Benchmark:
    n_var = variable_count(n_var, 30, 3)
    bounds = [(0.0, 1.0)] + [{3: (0.0, 1.0), 4: (-2.0, 2.0)}.get(number, (-1.0, 1.0))] * (n_var - 1)

    def front(points: int) -> Floats:
        f = np.linspace(0, 1, 21 if number == 5 else points)
        return np.column_stack([f, 1 - f ** {4: 2, 5: 1}.get(number, 0.5)])

    return Benchmark(f"uf{number}", partial(_evaluate, number), bounds, 2, front=front)


@inline
def _optimum(number: int, first: float, j: int, n: int) -> float:
    if number == 3:
        return first ** (0.5 + 1.5 * (j - 2) / (n - 2))
    phase = 6 * math.pi * first + j * math.pi / n
    if number != 2:
        return math.sin(phase)
    amplitude = 0.3 * first**2 * math.cos(4 * phase) + 0.6 * first
    return amplitude * (math.cos(phase) if j % 2 else math.sin(phase))


@inline
def _distance(number: int, x: Floats, start: int) -> float:
    total, product, count = 0.0, 1.0, 0
    for j in range(start, len(x) + 1, 2):
        y = x[j - 1] - _optimum(number, x[0], j, len(x))
        count += 1
        if number == 4:
            total += abs(y) / (1 + math.exp(2 * abs(y)))
        elif number == 5:
            total += 2 * y**2 - math.cos(4 * math.pi * y) + 1
        else:
            total += y**2
        if number == 3:
            product *= math.cos(20 * math.pi * y / math.sqrt(j))
    return 2 * (2 + 4 * total - 2 * product if number == 3 else total) / count


@kernel
def _evaluate(number: int, X: Floats) -> tuple[Floats, Floats]:
    F = np.empty((len(X), 2))
    for i in range(len(X)):
        first = X[i, 0]
        ripple = 0.15 * abs(math.sin(20 * math.pi * first)) if number == 5 else 0.0
        fall = first if number == 5 else first**2 if number == 4 else math.sqrt(first)
        F[i, 0] = first + ripple + _distance(number, X[i], 3)
        F[i, 1] = 1 - fall + ripple + _distance(number, X[i], 2)
    return F, np.empty((len(X), 0))
