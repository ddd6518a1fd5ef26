"""The DTLZ suite (Deb, Thiele, Laumanns and Zitzler 2005) and its constrained variants (Jain and Deb 2014)."""

import math
from functools import partial

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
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

# The two stretches of each position variable on which DTLZ7 is optimal.
_DTLZ7_STRETCHES = ((0.0, 0.251412), (0.631627, 0.859401))


def dtlz(number: int, *, n_obj: int = 3, n_var: int | None = None) -> Benchmark:
    n_obj = objective_count(n_obj)
    n_var = variable_count(n_var, n_obj - 1 + {1: 5, 7: 20}.get(number, 10), n_obj)
    ideal, nadir = np.zeros(n_obj), np.full(n_obj, 0.5 if number == 1 else 1.0)
    if number in (5, 6):
        nadir = _front(number, n_obj, 2).max(axis=0)
    elif number == 7:
        far = _DTLZ7_STRETCHES[1][1]
        nadir[:-1], nadir[-1] = far, 2 * n_obj
        ideal[-1] = 2 * n_obj - (n_obj - 1) * far * (1 + math.sin(3 * math.pi * far))
    front = partial(_front, number, n_obj)
    compute = partial(_evaluate, number, n_obj)
    return Benchmark(f"dtlz{number}", compute, unit_bounds(n_var), n_obj, front=front, ideal=ideal, nadir=nadir)


def _front(number: int, n_obj: int, points: int) -> Floats:
    if number == 1:
        return simplex(n_obj, points) / 2
    if number <= 4:
        return sphere(n_obj, points)
    if number <= 6:
        angles = np.linspace(0, math.pi / 2, points)[:, None]
        shrink = math.sqrt(0.5) ** np.array([n_obj - 2, *range(n_obj - 2, 0, -1)])
        return np.hstack([np.cos(angles) * shrink, np.sin(angles)])
    (_, gap_start), (gap_end, end) = _DTLZ7_STRETCHES
    along = positions(n_obj - 1, points) * (end - gap_end + gap_start)
    along[along > gap_start] += gap_end - gap_start
    return optimal_part(_evaluate(7, n_obj, np.hstack([along, np.zeros((len(along), 1))]))[0], points)


@inline
def _distance(number: int, rest: Floats) -> float:
    total = 0.0
    for x in rest:
        if number == 1 or number == 3:
            total += 100 * (1 + (x - 0.5) ** 2 - math.cos(20 * math.pi * (x - 0.5)))
        elif number == 6:
            total += x**0.1
        elif number == 7:
            total += 9 * x / len(rest)
        else:
            total += (x - 0.5) ** 2
    return total


@kernel
def _evaluate(number: int, n_obj: int, X: Floats) -> tuple[Floats, Floats]:
    F = np.empty((len(X), n_obj))
    position = np.empty(n_obj - 1)
    for i in range(len(X)):
        g = _distance(number, X[i, n_obj - 1 :])
        for k in range(n_obj - 1):
            position[k] = X[i, k] ** 100.0 if number == 4 else X[i, k]
            if k and (number == 5 or number == 6):
                position[k] = (1 + 2 * g * X[i, k]) / (2 + 2 * g)
        if number == 1:
            place_on_simplex(position, (1 + g) / 2, F[i])
        elif number == 7:
            F[i, -1] = (2 + g) * n_obj
            for k in range(n_obj - 1):
                F[i, k] = position[k]
                F[i, -1] -= position[k] * (1 + math.sin(3 * math.pi * position[k]))
        else:
            place_on_sphere(position, 1 + g, F[i])
    return F, np.empty((len(X), 0))


def block_dtlz(number: int, *, n_obj: int = 3, n_var: int | None = None) -> Benchmark:
    """DTLZ8 and DTLZ9, in which each objective has its own block of variables."""
    n_obj = objective_count(n_obj, 3 if number == 8 else 2)
    n_var = variable_count(n_var, 10 * n_obj, n_obj)
    if n_var % n_obj:
        raise InputError(f"n_var of dtlz{number} must be a multiple of n_obj ({n_obj}), got {n_var}")
    return Benchmark(
        f"dtlz{number}",
        partial(_evaluate_blocks, number, n_obj),
        unit_bounds(n_var),
        n_obj,
        n_obj if number == 8 else n_obj - 1,
        front=partial(_dtlz8_front if number == 8 else _dtlz9_front, n_obj),
        nadir=[0.75] * (n_obj - 1) + [1.0] if number == 8 else 1.0,
    )


def _dtlz8_front(n_obj: int, points: int) -> Floats:
    t = np.linspace(1 / 3, 1, max(2, points // n_obj))[:, None]
    parts = [np.hstack([np.repeat((1 - t) / 4, n_obj - 1, axis=1), t])]
    grid = positions(2, max(25, points // n_obj))
    t = grid[:, :1] / 3
    smallest = (1 - t) / 4 + grid[:, 1:] * ((1 - 2 * t) / 2 - (1 - t) / 4)
    for objective in range(n_obj - 1):
        patch = np.hstack([np.repeat(1 - 2 * t - smallest, n_obj - 1, axis=1), t])
        patch[:, objective] = smallest[:, 0]
        parts.append(patch)
    return optimal_part(np.vstack(parts), points)


def _dtlz9_front(n_obj: int, points: int) -> Floats:
    angles = np.linspace(0, math.pi / 2, points)[:, None]
    return np.hstack([np.repeat(np.cos(angles), n_obj - 1, axis=1), np.sin(angles)])


@kernel
def _evaluate_blocks(number: int, n_obj: int, X: Floats) -> tuple[Floats, Floats]:
    width = X.shape[1] // n_obj
    F, G = np.zeros((len(X), n_obj)), np.empty((len(X), n_obj if number == 8 else n_obj - 1))
    for i in range(len(X)):
        for j in range(X.shape[1]):
            F[i, j // width] += X[i, j] / width if number == 8 else X[i, j] ** 0.1
        smallest = second = np.inf
        for k in range(n_obj - 1):
            G[i, k] = 1 - F[i, -1] - 4 * F[i, k] if number == 8 else 1 - F[i, -1] ** 2 - F[i, k] ** 2
            smallest, second = min(smallest, F[i, k]), min(second, max(smallest, F[i, k]))
        if number == 8:
            G[i, -1] = 1 - 2 * F[i, -1] - smallest - second
    return F, G


_CONSTRAINED = ("c1-dtlz1", "c2-dtlz2", "convex-c2-dtlz2")


def constrained_dtlz(name: str, *, n_obj: int = 3, n_var: int | None = None) -> Benchmark:
    variant = _CONSTRAINED.index(name)
    base = dtlz(2 if variant else 1, n_obj=n_obj, n_var=n_var)
    if variant == 1:
        radius = {2: 0.2, 3: 0.4}.get(base.n_obj, 0.5)
    else:
        radius = 0.225 if base.n_obj < 8 else 0.26 if base.n_obj < 15 else 0.27

    def compute(X: Floats) -> tuple[Floats, Floats]:
        return _constrain(variant, radius, base.function(X)[0])

    def front(points: int) -> Floats:
        F, G = _constrain(variant, radius, _front(2 if variant else 1, base.n_obj, points))
        return F[G[:, 0] <= 1e-12]

    return Benchmark(name, compute, unit_bounds(base.n_var), base.n_obj, 1, front=front, nadir=base.nadir)


@kernel
def _constrain(variant: int, radius: float, unconstrained: Floats) -> tuple[Floats, Floats]:
    F, G = unconstrained.copy(), np.empty((len(unconstrained), 1))
    n_obj = F.shape[1]
    for i in range(len(F)):
        total = squares = largest = 0.0
        for k in range(n_obj):
            if variant == 2:
                F[i, k] = F[i, k] ** (4 if k < n_obj - 1 else 2)
            total, squares, largest = total + F[i, k], squares + F[i, k] ** 2, max(largest, F[i, k])
        if variant == 0:
            G[i, 0] = F[i, -1] / 0.6 + (total - F[i, -1]) / 0.5 - 1
        elif variant == 1:  # squared distance to the nearest of the axes' ends and the sphere's middle
            G[i, 0] = squares + 1 - 2 * max(largest, total / math.sqrt(n_obj)) - radius**2
        else:
            G[i, 0] = radius**2 - (squares - total**2 / n_obj)
    return F, G
