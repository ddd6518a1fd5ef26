"""Twins: designs so near to another that paying for both would teach next to nothing.

Distances are the largest difference in any real number, as a share of its range. Designs that differ in anything else
are never twins.
"""

from functools import cached_property
from typing import Any

import numpy as np

from raydhh.components.setting import Setting
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.variables import Space

NEAR = 1e-3  # within this of a known design, another must be expected to do better
_FIRST_RESOLUTION, _EVALUATIONS_PER_DIGIT = 3e-4, 50
_SPACING, _ROOM = 0.02, 0.25


def in_unit_cube(space: Space, X: Floats) -> Floats:
    widths = np.where(space.continuous & (space.upper > space.lower), space.upper - space.lower, 1e-3)
    return np.ascontiguousarray((X - space.lower) / widths)


class Twins:
    """Of designs that are `known` or `waiting`, for a round of `count` more.

    Attributes:
        resolution: The least distance from a known design. It shrinks as the search goes on, so that it can converge.
        spacing: The least distance between designs that wait for their answers together, and so cannot learn from each
            other. A large round has less room.
    """

    def __init__(self, setting: Setting, known: Floats, waiting: Floats, count: int, spent: int) -> None:
        self.space, self.known, self.waiting = setting.space, known, waiting
        digits = min(12, max(spent, len(known)) / _EVALUATIONS_PER_DIGIT)
        self.resolution = NEAR if setting.noisy else _FIRST_RESOLUTION * 10**-digits
        self.spacing = 0.0 if self.space.is_discrete else min(_SPACING, _ROOM / (len(waiting) + count))

    @cached_property
    def trees(self) -> list[Any]:
        from scipy.spatial import KDTree  # SciPy takes long to import

        return [KDTree(in_unit_cube(self.space, X)) for X in (self.known, self.waiting)]

    def nearest_known(self, X: Floats, within: float) -> tuple[Floats, Ints]:
        """The distance of each and its row; infinity where there is none so near."""
        return self.trees[0].query(in_unit_cube(self.space, X), p=np.inf, distance_upper_bound=within)

    def are_twins(self, X: Floats) -> Flags:
        if not self.spacing:
            return np.zeros(len(X), dtype=bool)
        to_waiting = self.trees[1].query(in_unit_cube(self.space, X), p=np.inf, distance_upper_bound=self.spacing)[0]
        return np.isfinite(np.minimum(to_waiting, self.nearest_known(X, self.resolution)[0]))

    def in_round(self, X: Floats) -> Flags:
        """`are_twins`, also of an earlier row that is none."""
        flags, points = self.are_twins(X), in_unit_cube(self.space, X)
        for row in range(1, len(X) if self.spacing else 0):
            flags[row] |= (np.abs(points[:row][~flags[:row]] - points[row]).max(axis=1) < self.spacing).any()
        return flags

    def farthest(self, X: Floats, count: int, chosen: Floats) -> Floats:
        """So many of these points, each as far as can be from all others."""
        points, others = in_unit_cube(self.space, X), np.vstack([self.known, self.waiting, chosen])
        distances, rows = np.full(len(X), np.inf), list[int]()
        for other in in_unit_cube(self.space, others):
            distances = np.minimum(distances, np.square(np.minimum(np.abs(points - other), 1)).sum(axis=1))
        while len(rows) < count and distances.max(initial=0) > 0:
            rows.append(int(distances.argmax()))
            gaps = np.minimum(np.abs(points - points[rows[-1]]), 1)
            distances = np.minimum(distances, np.square(gaps).sum(axis=1))
        return X[rows]
