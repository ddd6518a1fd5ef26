"""SPEA2 (Zitzler, Laumanns and Thiele 2001)."""

import math

import numpy as np

from raydhh.components.parameters import Count
from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics.genetic import Tournament
from raydhh.kernels.density import nearest_neighbours, thin_by_density
from raydhh.kernels.rows import scale
from raydhh.kernels.sorting import argsort, dominators, raw_fitness


class SPEA2(Tournament):
    """Survival by the strength of one's dominators, then by distance to neighbours."""

    name = "spea2"
    neighbour: Count | None = None  # by default the square root of the number of points, as in the paper
    scaled: bool = True

    def survive(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        raw = raw_fitness(dominators(F))
        points = scale(F) if self.scaled else F
        kth = self.neighbour or math.isqrt(len(F))
        rows = (raw == 0).nonzero()[0]
        if len(rows) >= count:
            rows = rows[thin_by_density(points.take(rows, 0), count)]
            return rows, 1 / (nearest_neighbours(points, rows, kth)[1] + 2)
        fitness = raw + 1 / (nearest_neighbours(points, np.arange(len(F)), kth)[1] + 2)
        rows = argsort(fitness)[:count]
        return rows, fitness[rows]
