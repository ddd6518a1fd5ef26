"""Designs that are not in the record yet, for when heuristics propose too few. So the budget always runs down."""

import itertools
from collections.abc import Callable

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.core.variables import Space
from raydhh.evaluation.precheck import Precheck
from raydhh.evaluation.record import Record
from raydhh.kernels.nudging import nudge
from raydhh.kernels.variation import sample
from raydhh.models.twins import Twins

Draw = Callable[[int, Stream], Floats]

_NUDGES = 4
_STALE = 0.25  # the share of new points below which a batch is not worth its generation
_MOST_PRECHECKED = 100_000


class NewDesigns:
    """`draw` gives random points, for a search that may not visit every point within the bounds."""

    def __init__(self, record: Record, draw: Draw | None, precheck: Precheck | None) -> None:
        self.record, self.draw, self.precheck, self.space = record, draw, precheck, record.problem.space
        self.may_nudge = self.space.is_discrete and not draw and bool((self.space.upper > self.space.lower).any())

    def renewed(self, X: Floats, rng: Stream) -> Floats:
        """A batch of discrete points that are nearly all known is moved a little; one with nothing new is swapped."""
        new = self.record.is_new(X)
        for _ in range(_NUDGES * self.may_nudge):
            if new.mean() < _STALE:
                X = self._nudged(X, np.flatnonzero(~new), rng)
                new = self.record.is_new(X)
        if new.any():
            return X
        unseen = self.at_random(len(X), rng)
        return np.vstack([unseen, X[len(unseen) :]])

    def at_random(self, count: int, rng: Stream) -> Floats:
        """At most `count` points. If there is none, the space counts as used up."""
        record, precheck, X = self.record, self.precheck, self._drawn(count, rng)
        if not len(X) and np.isfinite(record.most_designs) and not self.draw:
            every = (x for x in self.space.every_point() if record.is_new(x[None])[0])
            X = np.reshape(list(itertools.islice(every, _MOST_PRECHECKED if precheck else count)), (-1, X.shape[1]))
            X = precheck.passing(X) if precheck else X
            X = X[record.is_new(X)]
        if not len(X) and (precheck is None or precheck.fixed is None):
            record.note_exhausted()
        return X[:count]

    def without_twins(self, X: Floats, twins: Twins, rng: Stream) -> Floats:
        """In place of each, a design far from all others. One that is known exactly costs nothing, and stays."""
        if len(rows := np.flatnonzero(twins.in_round(X) & self.record.is_new(X))):
            others, X = twins.farthest(self._drawn(len(rows), rng), len(rows), X), X.copy()
            X[rows[: len(others)]] = others
        return X

    def _drawn(self, count: int, rng: Stream) -> Floats:
        precheck, tries = self.precheck, 20 * count + 100
        X = (self.draw(tries, rng) if self.draw else sample(tries, self.space.box, rng.state)) + 0.0
        if precheck and not self.draw:
            X = np.vstack([precheck.passing(X), precheck.admitted(X[: 2 * count], X[:0], rng)])
        return X[self.record.is_new(X)]

    def _nudged(self, X: Floats, rows: Ints, rng: Stream) -> Floats:
        X, moved = X.copy(), X[rows]
        nudge(moved, self.space.box, np.flatnonzero(self.space.upper > self.space.lower), rng.state)
        moved = self.precheck.passing(moved) if self.precheck else moved
        X[rows[: len(moved)]] = moved
        return X


def why_exhausted(space: Space, evaluations: int) -> str:
    """Only a small space is searched through to its end."""
    if space.size() <= max(evaluations, _MOST_PRECHECKED):
        return f"no unseen point is left after {evaluations:,}"
    return (
        f"after {evaluations:,} evaluations no further design could be found, though some may exist. If a precheck "
        "leaves few, state it as a limit on a formula or as Fractions(..., most=...), or give a repair"
    )
