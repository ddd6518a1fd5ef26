"""Evaluated points, held as arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats


class Population:
    """Points `X`, objectives `F` (all minimised), constraints `G`, and the summed `violation` of each row.

    A point whose evaluation failed has infinite objectives and violation. Populations are shared between
    heuristics, so their arrays are never changed in place.
    """

    __slots__ = ("F", "G", "X", "violation")

    def __init__(self, X: Floats, F: Floats, G: Floats, violation: Floats) -> None:
        self.X = X
        self.F = F
        self.G = G
        self.violation = violation

    def __len__(self) -> int:
        return len(self.X)

    def __reduce__(self) -> tuple[Any, ...]:
        return Population, self.arrays()

    def arrays(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.X, self.F, self.G, self.violation

    def take(self, rows: Any) -> "Population":
        """The members at `rows`: indices, a mask or a slice."""
        return Population(self.X[rows], self.F[rows], self.G[rows], self.violation[rows])

    def feasible_objectives(self) -> Floats:
        return self.F[self.violation == 0]

    @staticmethod
    def join(parts: Iterable["Population"]) -> "Population":
        columns = zip(*(part.arrays() for part in parts), strict=True)
        return Population(*(np.concatenate(column) for column in columns))

    @staticmethod
    def empty(n_var: int, n_obj: int, n_con: int) -> "Population":
        return Population(np.empty((0, n_var)), np.empty((0, n_obj)), np.empty((0, n_con)), np.empty(0))
