"""Choosing one design of a front, by weights and goals.

reports/assets/choosing.js does the same sums in the same order, so that a report chooses the same design to the bit.
"""

from dataclasses import dataclass

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.preferences.goals import Goals

SUM_TERM = 1e-3
NOTICEABLE = 0.02  # of the front's extent


@dataclass(frozen=True, eq=False)
class Decision:
    """The minimised objectives of a front, what is wished of them, and the rows from the best to the worst."""

    F: Floats
    weights: Floats
    goals: Goals | None
    order: Ints

    @property
    def chosen(self) -> int:
        return int(self.order[0])

    def meets_goals(self) -> bool:
        return self.goals is None or bool(self.goals.worst(self.F[self.order[:1]])[0] <= 0)

    def alternatives(self) -> list[int]:
        """For each objective, the next best row that is noticeably better in it, or else better at all."""
        order = self.order[np.isfinite(self.F[self.order]).all(axis=1)]
        shares = shares_of_extent(self.F)[order]
        found = []
        for gains in (shares[:1] - shares).T:
            better = np.flatnonzero(gains >= NOTICEABLE if (gains >= NOTICEABLE).any() else gains > 0)
            found += order[better[:1]].tolist()
        return list(dict.fromkeys(found))


def decide(F: Floats, weights: Floats, goals: Goals | None = None) -> Decision:
    """Rank by the worst score until every goal is met, and from there by the weights.

    Ties go to the lower worst score, the lower sum of scores, the lower sum of all shares, and the earlier row.
    """
    unknown = ~np.isfinite(F).all(axis=1)
    shares = shares_of_extent(F)
    keys = [weighted_distance(shares, weights), _sum(shares)]
    if goals is not None:
        scores = np.where(np.reshape(unknown, (-1, 1)), 0.0, goals.scores(F)[:, goals.given])
        worst = scores.max(axis=1)
        keys = [np.maximum(worst, 0), keys[0], worst, _sum(scores), keys[1]]
    return Decision(F, weights, goals, np.lexsort([*reversed(keys), unknown]))


def shares_of_extent(F: Floats) -> Floats:
    """0 at each objective's best value on the front, and 1 at its worst. A row with unknown values has 1 throughout."""
    known = np.isfinite(F).all(axis=1)
    shares = np.ones(F.shape)
    if known.any():
        best, worst = F[known].min(axis=0), F[known].max(axis=0)
        shares[known] = (F[known] - best) / np.where(worst > best, worst - best, 1)
    return shares


def weighted_distance(shares: Floats, weights: Floats) -> Floats:
    """The augmented Chebyshev distance from the best of every objective."""
    weighted = shares * (weights / (weights.max() or 1))
    return weighted.max(axis=1) + SUM_TERM * _sum(weighted)


def _sum(values: Floats) -> Floats:
    """From left to right: numpy's own sum goes in pairs, and rounds differently."""
    return values.cumsum(axis=1)[:, -1]
