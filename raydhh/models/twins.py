"""Twins: designs so near to another that paying for both would teach next to nothing.

Distances are the largest difference in any real number, as a share of its range. For a lab, a number with fine steps
counts as a real one. Designs that differ in anything else are never twins.
"""

from functools import cached_property, reduce
from typing import Any

import numpy as np

from raydhh.components.setting import Setting
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.variables import INTEGER

NEAR = 1e-3  # within this of a known design, another must be expected to do better
_FIRST_RESOLUTION, _EVALUATIONS_PER_DIGIT = 3e-4, 50
_SPACING, _ROOM = 0.02, 0.25
_LATEST_BEST, _OF_A_STEP = 8, 0.03


class Twins:
    """Of designs that are `known` or `waiting`, for a round of `count` more.

    Attributes:
        resolution: The least distance from a known design. It shrinks as the search goes on, so that it can converge.
        spacing: The least distance between designs that wait for their answers together. It is wide where a lab must
            tell them apart, or noise would hide their difference; but a large round has less room.
    """

    def __init__(self, setting: Setting, known: Floats, waiting: Floats, count: int, spent: int) -> None:
        self.space, self.known, self.waiting, self.count = setting.space, known, waiting, count
        digits = min(12, max(spent, len(known)) / _EVALUATIONS_PER_DIGIT)
        self.resolution = NEAR if setting.noisy else _FIRST_RESOLUTION * 10**-digits
        spacing = _SPACING if setting.noisy or setting.is_told else self.resolution
        ranges = self.space.upper - self.space.lower
        has_fine_steps = (self.space.kinds == INTEGER) & (ranges > 1 / _SPACING) & setting.is_told
        is_measured = (self.space.continuous | has_fine_steps) & (ranges > 0)
        self.widths = np.where(is_measured, ranges, 1e-3)
        self.spacing = min(spacing, _ROOM / (len(waiting) + count)) if is_measured.any() else 0.0

    def in_unit_cube(self, X: Floats) -> Floats:
        return np.ascontiguousarray((X - self.space.lower) / self.widths)

    @cached_property
    def trees(self) -> list[Any]:
        from scipy.spatial import KDTree  # SciPy takes long to import

        return [KDTree(self.in_unit_cube(X)) for X in (self.known, self.waiting)]

    def nearest_known(self, X: Floats, within: float) -> tuple[Floats, Ints]:
        """The distance of each and its row; infinity where there is none so near."""
        return self.trees[0].query(self.in_unit_cube(X), p=np.inf, distance_upper_bound=within)

    def follow_progress(self, best: Ints) -> None:
        """For designs that no model has judged: they may come only as near as recent progress suggests.

        That is a small part of the shortest step that has led to one of these `best` known rows.
        """
        points = self.in_unit_cube(self.known)
        steps = [np.abs(points[:row] - points[row]).max(axis=1).min() for row in best[-_LATEST_BEST:].tolist() if row]
        self.resolution = max(self.resolution, min(NEAR, _OF_A_STEP * min(steps, default=np.inf)))

    def are_twins(self, X: Floats) -> Flags:
        if not self.spacing:
            return np.zeros(len(X), dtype=bool)
        to_waiting = self.trees[1].query(self.in_unit_cube(X), p=np.inf, distance_upper_bound=self.spacing)[0]
        return np.isfinite(np.minimum(to_waiting, self.nearest_known(X, self.resolution)[0]))

    def in_round(self, X: Floats) -> Flags:
        """`are_twins`, also of an earlier row that is none."""
        flags, points = self.are_twins(X), self.in_unit_cube(X)
        for row in range(1, len(X) if self.spacing else 0):
            flags[row] |= (np.abs(points[:row][~flags[:row]] - points[row]).max(axis=1) < self.spacing).any()
        return flags

    def farthest(self, X: Floats, count: int, chosen: Floats) -> Floats:
        """At most so many of these points, each as far as can be from the known, the waiting and the `chosen`."""
        points, rows = self.in_unit_cube(X), list[int]()

        def distances_from(other: Floats) -> Floats:
            return np.square(np.minimum(np.abs(points - other), 1)).sum(axis=1)

        others = self.in_unit_cube(np.vstack([self.known, self.waiting, chosen]))
        distances = reduce(np.minimum, map(distances_from, others), np.full(len(X), np.inf))
        while len(rows) < count and distances.max(initial=0) > 0:
            rows.append(int(distances.argmax()))
            distances = np.minimum(distances, distances_from(points[rows[-1]]))
        return X[rows]
