"""What the built-in problems have in common."""

from collections.abc import Callable, Sequence
from typing import Any

import moocore
import numpy as np
from numpy.typing import ArrayLike

from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats
from raydhh.core.declarations import Variable
from raydhh.core.limits import MAX_OBJECTIVES, MAX_VARIABLES, whole_number
from raydhh.core.problem import Problem
from raydhh.measuring.weight_vectors import lattice_of_at_most


class Benchmark(Problem):
    """A compiled test problem. Its `ideal`, `nadir` and `reference_front` serve records and studies, never a search.

    `space` is bounds or variables; either way, `compute` takes a matrix.
    """

    def __init__(
        self,
        name: str,
        compute: Callable[[Floats], tuple[Floats, Floats]],
        space: ArrayLike | dict[str, Variable],
        objectives: int | Sequence[str],
        constraints: int = 0,
        *,
        front: Callable[[int], Floats] | None = None,
        ideal: ArrayLike = 0.0,
        nadir: ArrayLike = 1.0,
    ) -> None:
        shape: dict[str, Any] = {"variables" if isinstance(space, dict) else "bounds": space}
        super().__init__(compute, **shape, objectives=objectives, constraints=constraints, vectorized=True, name=name)
        self.ideal = np.broadcast_to(np.asarray(ideal, dtype=float), self.n_obj).copy()
        self.nadir = np.broadcast_to(np.asarray(nadir, dtype=float), self.n_obj).copy()
        self._front = front

    def call_batch(self, X: Floats) -> Answers:
        return Answers(*self.function(X))

    def reference_front(self, points: int = 1000) -> Floats | None:
        """At most about `points` points of the true front; None where it is unknown."""
        return self._front(points) if self._front else None


def objective_count(n_obj: int, fewest: int = 2) -> int:
    return whole_number("n_obj", n_obj, fewest, MAX_OBJECTIVES)


def variable_count(n_var: int | None, default: int, fewest: int) -> int:
    return whole_number("n_var", default if n_var is None else n_var, fewest, MAX_VARIABLES)


def unit_bounds(n_var: int) -> list[tuple[float, float]]:
    return [(0.0, 1.0)] * n_var


def simplex(n_obj: int, points: int) -> Floats:
    return lattice_of_at_most(n_obj, max(points, n_obj))


def sphere(n_obj: int, points: int) -> Floats:
    directions = simplex(n_obj, points)
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def positions(dimensions: int, points: int) -> Floats:
    """Evenly spread points of the unit cube: a grid while one is fine enough, else a fixed random sample."""
    side = round(points ** (1 / dimensions))
    if side < 5:
        return np.random.default_rng(0).random((points, dimensions))
    return np.stack(np.meshgrid(*[np.linspace(0, 1, side)] * dimensions), axis=-1).reshape(-1, dimensions)


def optimal_part(F: Floats, points: int) -> Floats:
    """At most `points` of the non-dominated rows."""
    F = F[moocore.is_nondominated(F)]
    return F[np.linspace(0, len(F) - 1, min(points, len(F))).round().astype(int)]
