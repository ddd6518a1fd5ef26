"""The three diversity mechanisms of PAPHH (Zhang et al. 2020): NSGA-II, but for how the last front is cut."""

import numpy as np

from raydhh.components.parameters import Count
from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import by_crowding
from raydhh.heuristics.genetic import Tournament
from raydhh.kernels.crowding import thin_by_grid
from raydhh.kernels.density import thin_by_density
from raydhh.kernels.sorting import front_ranks, split_at


class Truncation(Tournament):
    family = "ranked"

    def thin(self, F: Floats, count: int, rng: Stream) -> Ints:
        raise NotImplementedError

    def survive(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        rows, cut = split_at(front_ranks(F), count)
        self.memory["truncated"] = np.array(len(cut) > 0 and not len(rows))  # the first front
        if len(cut):
            rows = np.concatenate((rows, cut[self.thin(F.take(cut, 0), count - len(rows), rng)]))
        order, fitness = by_crowding(F.take(rows, 0), count)
        return rows[order], fitness


class CrowdingTruncation(Truncation):
    """The last front keeps its largest crowding distances, as in NSGA-II."""

    name = "crowding-truncation"

    def thin(self, F: Floats, count: int, rng: Stream) -> Ints:
        return by_crowding(F, count)[0]


class GridTruncation(Truncation):
    """The last front loses members of its fullest grid cells, as in PESA-II."""

    name = "grid-truncation"
    divisions: Count = 32

    def thin(self, F: Floats, count: int, rng: Stream) -> Ints:
        return thin_by_grid(F, count, self.divisions, rng.state)


class DensityTruncation(Truncation):
    """The last front loses those nearest to a neighbour, as in SPEA2."""

    name = "density-truncation"

    def thin(self, F: Floats, count: int, rng: Stream) -> Ints:
        return thin_by_density(F, count)
