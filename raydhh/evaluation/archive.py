"""The archive: the evaluated designs that no other dominates, and the front that is chosen from them."""

from typing import Any

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.population import Population
from raydhh.kernels.sorting import non_dominated
from raydhh.measuring.thinning import best_subset, quick_subset, thinned_roughly
from raydhh.preferences.goals import Goals
from raydhh.preferences.near_goals import nearest_to

_ROOM, _ROOM_FOR_MANY = 8, 12  # times the size of the front; beyond three objectives, thinning loses more
_LEAST_ROOM, _MOST_ROOM = 800, 25_000


class Archive:
    """While nothing is feasible it holds the least violating designs. Once it outgrows its room, it is thinned.

    Attributes:
        size: The most designs in the front.
        points, in_front: The archive as of the last `update`. So many of its first rows were the front when
            that was last chosen.
        is_chosen: Whether it was chosen in that update.
        newcomers: What was added since.
    """

    def __init__(self, empty: Population, size: int, goals: Goals | None) -> None:
        room = size * (_ROOM if empty.F.shape[1] <= 3 else _ROOM_FOR_MANY)
        self.size, self.goals, self.room = size, goals, min(max(room, _LEAST_ROOM), _MOST_ROOM)
        self.points, self.in_front, self.is_chosen = empty, 0, False
        self.newcomers: list[Population] = []
        self.added = 0

    def __bool__(self) -> bool:
        return bool(len(self.points) or self.added)

    def add(self, points: Population) -> None:
        for start in range(0, len(points), self.room):
            self.newcomers.append(points if len(points) <= self.room else points.take(slice(start, start + self.room)))
            self.added += len(self.newcomers[-1])
            if 4 * self.added > 3 * self.room:
                self.update(with_front=False)

    def update(self, with_front: bool = True) -> None:
        """What is thinned depends on when this is called, so the clock must have no say in that."""
        (self.points, self.in_front), self.newcomers, self.added = self._updated(with_front), [], 0
        self.is_chosen = with_front

    def front(self, is_final: bool = False) -> Population:
        """By first objective. The final one is chosen with more care."""
        points, count = self._updated(with_front=True)
        rows = self._chosen(points, count, True) if is_final else np.arange(count)
        return points.take(rows[np.lexsort(points.F[rows].T[::-1])])

    def _updated(self, with_front: bool) -> tuple[Population, int]:
        if not self.newcomers and (self.is_chosen or not len(self.points)):
            return self.points, self.in_front
        everything = Population.join([self.points, *self.newcomers])
        rows = _best_rows(everything) if self.newcomers else np.arange(len(everything))
        in_front = int(np.searchsorted(rows, self.in_front))
        chosen = np.arange(in_front)
        if with_front or self.goals:  # the designs near the goals must not be thinned out
            chosen = self._chosen(_values_of(everything, rows), in_front, False)
        others = np.delete(rows, chosen)
        if len(rows) > self.room:
            others = others[_first_of_each(everything.F[others])]
            others = others[np.sort(thinned_roughly(everything.F[others], self.room // 2 - len(chosen)))]
        return everything.take(np.concatenate([rows[chosen], others])), len(chosen)

    def _chosen(self, points: Population, in_front: int, is_final: bool) -> Ints:
        """The rows of the front: those near any goals, and others by hypervolume. Designs that tie come last.

        So many of the first `points` were the front before, and the last are the latest.
        """
        rows = np.arange(len(points))
        if len(points) <= self.size:
            return rows
        near = rows[:0]
        if self.goals:
            near = nearest_to(self.goals, _values_of(points, rows), self.size).X[:, 0].astype(np.int64)
        rows, room = np.delete(rows, near), self.size - len(near)
        is_first = _first_of_each(points.F[rows])
        if np.count_nonzero(is_first) <= room:
            return np.concatenate([near, rows[is_first], rows[~is_first]])[: self.size]
        rows = rows[is_first]
        choose = best_subset if is_final else quick_subset
        return np.concatenate([near, rows[choose(points.F[rows], room, int(np.searchsorted(rows, in_front)))]])

    def state(self) -> dict[str, Any]:
        newcomers = [Population.join(self.newcomers)] if self.newcomers else []
        return {"archive": self.points, "in_front": self.in_front, "is_chosen": self.is_chosen, "newcomers": newcomers}

    def restore(self, state: dict[str, Any]) -> None:
        self.points, self.in_front, self.is_chosen = state["archive"], state["in_front"], state["is_chosen"]
        for points in state["newcomers"]:
            self.add(points)


def _values_of(points: Population, rows: Ints) -> Population:
    """These rows, with their number among them in place of the design."""
    return Population(np.arange(float(len(rows)))[:, None], points.F[rows], points.G[rows], points.violation[rows])


def _best_rows(points: Population) -> Ints:
    """The distinct designs of least violation that none of those dominates, in their order."""
    rows = np.flatnonzero(points.violation == min(points.violation.min(), np.finfo(float).max))
    rows = rows[non_dominated(points.F[rows])] if len(rows) else rows
    return rows[_first_of_each(points.F[rows], points.X, rows)]


def _first_of_each(F: Floats, X: Floats | None = None, rows: Ints | None = None) -> Flags:
    """Which rows of `F` repeat no earlier one; or which of these `rows` of `X`, whose values `F` holds."""
    sums = np.einsum("ij,j", F, np.sqrt(np.arange(2, 2 + F.shape[1])))
    order, is_first = sums.argsort(), np.ones(len(F), dtype=bool)
    tied = np.flatnonzero(sums[order[1:]] == sums[order[:-1]])  # only these need a closer look
    suspects, seen = np.union1d(order[tied], order[tied + 1]), dict[bytes, int]()
    compared = F[suspects] + 0.0 if X is None or rows is None else X[rows[suspects]]
    is_first[suspects] = [seen.setdefault(one.tobytes(), place) == place for place, one in enumerate(compared)]
    return is_first
