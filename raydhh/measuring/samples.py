"""The answers of a noisy function, gathered by design."""

from dataclasses import dataclass

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population, population_from


@dataclass
class Samples:
    """A row for each design. `means` and `squares` (of the deviations, summed) have objectives, then constraints."""

    X: Floats
    counts: Ints
    means: Floats
    squares: Floats
    n_obj: int

    def __post_init__(self) -> None:
        self.rows = {x.tobytes(): row for row, x in enumerate(self.X)}

    @staticmethod
    def of_none(X: Floats, n_obj: int, n_con: int) -> "Samples":
        """Designs that have no answers yet."""
        means, squares = np.zeros((2, len(X), n_obj + n_con))
        return Samples(X, np.zeros(len(X), dtype=np.int64), means, squares, n_obj)

    def __len__(self) -> int:
        return len(self.X)

    def take(self, rows: Ints) -> "Samples":
        return Samples(self.X[rows], self.counts[rows], self.means[rows], self.squares[rows], self.n_obj)

    def rows_of(self, X: Floats) -> Ints:
        """-1 for a design that is not among them."""
        return np.array([self.rows.get(x.tobytes(), -1) for x in X], dtype=np.int64)

    def add(self, points: Population, new_designs: bool) -> None:
        """Those that have all their values, one after the other (Welford 1962)."""
        values = np.hstack([points.F, points.G])
        complete = np.isfinite(values).all(axis=1)
        X, values = points.X[complete], values[complete]
        if new_designs and (new := {x.tobytes(): x for x in X if x.tobytes() not in self.rows}):
            self.rows.update(zip(new, range(len(self), len(self) + len(new)), strict=True))
            self.X, self.counts = np.vstack([self.X, *new.values()]), np.append(self.counts, [0] * len(new))
            self.means, self.squares = (np.pad(part, ((0, len(new)), (0, 0))) for part in (self.means, self.squares))
        for row, value in zip(self.rows_of(X).tolist(), values, strict=True):
            if row >= 0:
                self.counts[row] += 1
                change = value - self.means[row]
                self.means[row] += change / self.counts[row]
                self.squares[row] += change * (value - self.means[row])

    def population(self, margins: Floats | float = 0.0) -> Population:
        F, G = np.split(self.means + margins, [self.n_obj], axis=1)
        return population_from(self.X, np.ascontiguousarray(F), np.ascontiguousarray(G))

    def revised(self, points: Population) -> Population:
        """The same designs, with their means where there are any."""
        rows, values = self.rows_of(points.X), np.hstack([points.F, points.G])
        values[rows >= 0] = self.means[rows[rows >= 0]]
        F, G = np.split(values, [self.n_obj], axis=1)
        return population_from(points.X, np.ascontiguousarray(F), np.ascontiguousarray(G))

    def noise(self) -> Floats:
        """The standard deviation of one answer, pooled over all designs; 0 while none was repeated."""
        return np.sqrt(self.squares.sum(axis=0) / max(1, np.maximum(self.counts - 1, 0).sum()))

    def standard_errors(self) -> Floats:
        """Each from the design's own answers; NaN if it has only one."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.sqrt(self.squares / (self.counts * (self.counts - 1))[:, None])
