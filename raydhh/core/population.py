"""Evaluated points, held as arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.limits import LARGEST_OBJECTIVE


class Population:
    """Points `X`, objectives `F` (all minimised), constraints `G`, and the summed `violation` of each row.

    Infinity stands for a value that is not known. A point whose evaluation failed has no other, not even its
    violation. A skipped point has no objectives either, but violates a constraint: its violation is finite, and sums
    the constraints that are known. Populations are shared between heuristics, so their arrays are never changed in
    place.

    `outputs` has the user's own values, unless those are just `F` and `G`: see `Question`.
    """

    __slots__ = ("F", "G", "X", "outputs", "violation")

    def __init__(self, X: Floats, F: Floats, G: Floats, violation: Floats, outputs: Floats | None = None) -> None:
        self.X = X
        self.F = F
        self.G = G
        self.violation = violation
        self.outputs = outputs

    def __len__(self) -> int:
        return len(self.X)

    def __reduce__(self) -> tuple[Any, ...]:
        return Population, self.parts()

    def arrays(self) -> tuple[Floats, Floats, Floats, Floats]:
        """What kernels work on."""
        return self.X, self.F, self.G, self.violation

    def parts(self) -> tuple[Floats, ...]:
        """All that it holds."""
        return self.arrays() if self.outputs is None else (*self.arrays(), self.outputs)

    def take(self, rows: Any) -> "Population":
        """The members at `rows`: indices, a mask or a slice."""
        outputs = None if self.outputs is None else self.outputs[rows]
        return Population(self.X[rows], self.F[rows], self.G[rows], self.violation[rows], outputs)

    def feasible_objectives(self) -> Floats:
        return self.F[self.violation == 0]

    @staticmethod
    def join(parts: Iterable["Population"]) -> "Population":
        """Members without answers may come without `outputs`."""
        parts = list(parts)
        joined = Population(*map(np.concatenate, zip(*[part.arrays() for part in parts], strict=True)))
        if widths := [part.outputs.shape[1] for part in parts if part.outputs is not None]:
            blocks = [np.full((len(one), widths[0]), np.nan) if one.outputs is None else one.outputs for one in parts]
            joined.outputs = np.concatenate(blocks)
        return joined

    @staticmethod
    def empty(n_var: int, n_obj: int, n_con: int) -> "Population":
        return Population(np.empty((0, n_var)), np.empty((0, n_obj)), np.empty((0, n_con)), np.empty(0))


def population_from(X: Floats, F: Floats, G: Floats) -> Population:
    """A population from minimised objectives and constraints, in which it marks what is not known."""
    has_objectives, known = (np.abs(F) <= LARGEST_OBJECTIVE).all(axis=1), np.isfinite(G)
    violation = np.zeros(len(X))
    with np.errstate(over="ignore"):
        for column in np.where(known, G, 0).T:  # in the order of the kernel `score`, to get the same bits
            violation += np.maximum(column, 0)
    violation = np.minimum(violation, 1e300)
    failed = np.where(has_objectives, ~known.all(axis=1), violation == 0)
    F[failed | ~has_objectives] = G[~known] = G[failed] = violation[failed] = np.inf
    return Population(X, F, G, violation)
