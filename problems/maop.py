"""MaOP1 to MaOP6 (Li, Deb, Zhang, Suganthan and Chen 2019), as their authors' code defines them."""

import math
from functools import partial

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.front_shapes import place_on_simplex, place_on_sphere
from raydhh.problems.benchmark import (
    Benchmark,
    objective_count,
    optimal_part,
    positions,
    simplex,
    sphere,
    unit_bounds,
    variable_count,
)


def maop(number: int, *, n_obj: int = 3, n_var: int | None = None) -> Benchmark:
    n_obj = objective_count(n_obj, 3 if number >= 5 else 2)
    n_var = variable_count(n_var, max(20, n_obj), n_obj)
    scale = 0.1 + 10.0 * np.arange(1, n_obj + 1) if number == 1 else np.ones(n_obj)

    def front(points: int) -> Floats:
        if number == 1:
            return (1 - simplex(n_obj, points)) * scale
        if number <= 4:
            return sphere(n_obj, points) ** (np.resize([4, 2], n_obj) if number == 2 else 1)
        u, v = positions(2, max(2 * points, 41**2)).T
        X = np.column_stack([u, v, *[u * v] * (n_var - 2)])
        penalty = -np.cos(2 * np.pi * u) if number == 5 else np.sin(4 * np.pi * u)
        return optimal_part(_evaluate(number, n_obj, X[penalty < 1e-12])[0], points)

    known = front(41**2) if number >= 5 else np.array([np.zeros(n_obj), scale])
    compute, ideal, nadir = partial(_evaluate, number, n_obj), known.min(axis=0), known.max(axis=0)
    return Benchmark(f"maop{number}", compute, unit_bounds(n_var), n_obj, front=front, ideal=ideal, nadir=nadir)


@inline
def _distance(number: int, n_obj: int, x: Floats) -> float:
    linked, total = 1.0, 0.0
    for k in range(n_obj - 1):
        linked *= math.sin(math.pi * x[k] / 2)
    for j in range(n_obj, len(x) + 1):
        d = x[j - 1] - (linked if number > 1 and j % 5 == 0 else 0.5)
        if number == 1:
            total += (d**2 + 1 - math.cos(20 * math.pi * d)) / len(x)
        elif number == 2:
            total += 200 * d**2
        elif number == 3:
            total += j * abs(d) ** 0.1
        else:
            total += 0.9 * d**2 + abs(d) ** 0.6
    return 20 * math.sin(math.pi * x[0]) * total if number == 4 else total


@inline
def _degenerate(number: int, x: Floats, f: Floats) -> None:
    u, v = x[0], x[1]
    if number == 5:
        place_on_sphere(x, 1.0, f[:3])
        weights, distance = (1.0, 4.0, 1.0), max(0.0, -1.4 * math.cos(2 * math.pi * u))
    else:
        place_on_simplex(x, 1.0, f[:3])
        weights, distance = (1.0, 2.0, 6.0), max(0.0, 1.4 * math.sin(4 * math.pi * u))
    for j in range(2, len(x)):
        distance += (x[j] - u * v) ** 2
    for k in range(3, len(f)):
        t = (k + 1) / len(f)
        mix = t * f[0] + (1 - t) * f[1] + math.sin(math.pi * t / 2) * f[2]
        f[k] = (10 * math.exp((x[k] - u * v) ** 2) - 9) * mix
    for k in range(3):
        f[k] *= weights[k] * (1 + 10 * distance)


@kernel
def _evaluate(number: int, n_obj: int, X: Floats) -> tuple[Floats, Floats]:
    F = np.empty((len(X), n_obj))
    for i in range(len(X)):
        if number >= 5:
            _degenerate(number, X[i], F[i])
            continue
        if number == 1:
            place_on_simplex(X[i], 1.0, F[i])
        else:
            place_on_sphere(X[i], 1.0, F[i])
        g = _distance(number, n_obj, X[i])
        for k in range(n_obj):
            if number == 1:
                F[i, k] = (0.1 + 10 * (k + 1)) * (1 - F[i, k])
            elif number == 2:
                F[i, k] = F[i, k] ** (2 if k % 2 else 4)
            F[i, k] *= 1 + g
    return F, np.empty((len(X), 0))
