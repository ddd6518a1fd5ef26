"""The WFG suite (Huband, Hingston, Barone and While 2006). Transformations carry the paper's names."""

import math
from functools import partial

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.core.limits import whole_number
from raydhh.kernels.compiler import inline, kernel
from raydhh.problems.benchmark import Benchmark, objective_count, optimal_part, positions, sphere, variable_count


def wfg(number: int, *, n_obj: int = 3, n_var: int | None = None, k: int | None = None) -> Benchmark:
    n_obj = objective_count(n_obj)
    k = whole_number("k", max(4, 2 * (n_obj - 1)) if k is None else k, 1)
    n_var = variable_count(n_var, k + 20, k + 1)
    if k % (n_obj - 1):
        raise InputError(f"k of wfg{number} must be a multiple of n_obj - 1 ({n_obj - 1}), got {k}")
    if number in (2, 3) and (n_var - k) % 2:
        raise InputError(f"n_var - k of wfg{number} must be even; try n_var={n_var + 1}")
    scale = 2.0 * np.arange(1, n_obj + 1)

    def front(points: int) -> Floats:
        if number >= 4:
            return sphere(n_obj, points) * scale
        grid = positions(1 if number == 3 else n_obj - 1, points if number != 2 else 3 * points)
        reduced = np.zeros((len(grid), n_obj))
        reduced[:, : grid.shape[1]] = grid
        return optimal_part(_shape(number, reduced), points)

    bounds = [(0.0, 2.0 * j) for j in range(1, n_var + 1)]
    return Benchmark(f"wfg{number}", partial(_evaluate, number, n_obj, k), bounds, n_obj, front=front, nadir=scale)


@inline
def _unit(y: float) -> float:
    return min(1.0, max(0.0, y))


@inline
def _b_flat(y: float, A: float, B: float, C: float) -> float:
    if y < B:
        return _unit(A - A * (B - y) / B)
    return _unit(A + (1 - A) * (y - C) / (1 - C)) if y > C else A


@inline
def _b_param(y: float, u: float) -> float:
    A, B, C = 0.98 / 49.98, 0.02, 50.0
    return _unit(y ** (B + (C - B) * (A - (1 - 2 * u) * abs(np.floor(0.5 - u) + A))))


@inline
def _s_linear(y: float, A: float) -> float:
    return _unit(abs(y - A) / abs(np.floor(A - y) + A))


@inline
def _s_decept(y: float, A: float, B: float, C: float) -> float:
    below = np.floor(y - A + B) * (1 - C + (A - B) / B) / (A - B)
    above = np.floor(A + B - y) * (1 - C + (1 - A - B) / B) / (1 - A - B)
    return _unit(1 + (abs(y - A) - B) * (below + above + 1 / B))


@inline
def _s_multi(y: float, A: float, B: float, C: float) -> float:
    offset = abs(y - C) / (2 * (np.floor(C - y) + C))
    return _unit((1 + math.cos((4 * A + 2) * math.pi * (0.5 - offset)) + 4 * B * offset**2) / (B + 2))


@inline
def _r_sum(y: Floats, start: int, stop: int, weighted: bool) -> float:
    total = weights = 0.0
    for j in range(start, stop):
        weight = 2.0 * (j + 1) if weighted else 1.0
        total, weights = total + weight * y[j], weights + weight
    return _unit(total / weights)


@inline
def _r_nonsep(y: Floats) -> float:
    """With the degree of non-separability equal to len(y), as in every WFG problem."""
    total = 0.0
    for j in range(len(y)):
        total += y[j]
        for other in range(j):
            total += 2 * abs(y[j] - y[other])
    half = (len(y) + 1) // 2
    return _unit(total / (half * (1 + 2 * len(y) - 2 * half)))


@inline
def _bias_by_others(number: int, k: int, y: Floats) -> None:
    n, total = len(y), 0.0
    if number == 8:
        for j in range(n):
            plain = y[j]
            if j >= k:
                y[j] = _b_param(plain, total / j)
            total += plain
        return
    for j in range(n - 1, -1, -1):
        plain = y[j]
        if j < (k if number == 7 else n - 1):
            y[j] = _b_param(plain, total / (n - 1 - j))
        total += plain


@inline
def _transform(number: int, k: int, y: Floats) -> int:
    """Shift and bias `y` in place; return how many of its values are left."""
    if number >= 7:
        _bias_by_others(number, k, y)
    for j in range(len(y)):
        if number == 4:
            y[j] = _s_multi(y[j], 30.0, 10.0, 0.35)
        elif number == 5 or (number == 9 and j < k):
            y[j] = _s_decept(y[j], 0.35, 0.001, 0.05)
        elif j >= k:
            y[j] = _s_multi(y[j], 30.0, 95.0, 0.35) if number == 9 else _s_linear(y[j], 0.35)
        if number == 1:
            y[j] = _unit((_b_flat(y[j], 0.8, 0.75, 0.85) if j >= k else y[j]) ** 0.02)
    if number != 2 and number != 3:
        return len(y)
    pairs = (len(y) - k) // 2
    for pair in range(pairs):
        y[k + pair] = _r_nonsep(y[k + 2 * pair : k + 2 * pair + 2])
    return k + pairs


@kernel
def _shape(number: int, reduced: Floats) -> Floats:
    F = np.empty(reduced.shape)
    last = reduced.shape[1] - 1
    for i in range(len(F)):
        distance, product = reduced[i, last], 1.0
        for k in range(last):
            x = reduced[i, k]
            if number == 3 and k:
                x = distance * (x - 0.5) + 0.5
            if number == 3:
                onward, closing = x, 1 - x
            elif number >= 4:
                onward, closing = math.sin(x * math.pi / 2), math.cos(x * math.pi / 2)
            else:
                onward, closing = 1 - math.cos(x * math.pi / 2), 1 - math.sin(x * math.pi / 2)
            if k == 0 and number == 1:
                closing = 1 - x - math.cos(10 * math.pi * x + math.pi / 2) / (10 * math.pi)
            elif k == 0 and number == 2:
                closing = 1 - x * math.cos(5 * math.pi * x) ** 2
            F[i, last - k] = distance + 2 * (last - k + 1) * _unit(product * closing)
            product *= onward
        F[i, 0] = distance + 2 * product
    return F


@kernel
def _evaluate(number: int, n_obj: int, k: int, X: Floats) -> tuple[Floats, Floats]:
    reduced, y = np.empty((len(X), n_obj)), np.empty(X.shape[1])
    group = k // (n_obj - 1)
    for i in range(len(X)):
        for j in range(len(y)):
            y[j] = X[i, j] / (2 * (j + 1))
        left = _transform(number, k, y)
        for m in range(n_obj):
            start, stop = m * group, (m + 1) * group if m < n_obj - 1 else left
            separable = number != 6 and number != 9
            reduced[i, m] = _r_sum(y, start, stop, number == 1) if separable else _r_nonsep(y[start:stop])
    return _shape(number, reduced), np.empty((len(X), 0))
