"""Making sure that a design is repaired and passes the precheck before it is evaluated.

One that does not pass is moved towards one that does, to about where it begins to pass. So no heuristic has to know of
the precheck, and the search reaches its limits, where the best designs often lie.
"""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.core.problem import Problem
from raydhh.core.random_streams import Stream, derive
from raydhh.core.variables import Space
from raydhh.evaluation.precheck_calls import PrecheckCalls
from raydhh.kernels.perturbation import perturb
from raydhh.kernels.variation import legalise, sample
from raydhh.models.geometry import squared_distances

_HALVINGS = 6
_REDRAWS = 10
_TRIED_AT_ONCE, _MOST_ROUNDS, _PARENTS, _ANCHORS = 101, 200, 10, 20


class Precheck:
    """`anchors` are points that pass, from `find_passing`."""

    def __init__(self, problem: Problem, anchors: Floats | None = None) -> None:
        self.space, self.calls = problem.space, PrecheckCalls(problem)
        self.anchors = anchors
        self.said: set[str] = set()

    def judged(self, X: Floats) -> tuple[Floats, Floats]:
        """The repaired points, and their `excesses`. Where the repair fails, a point stays as it is, and fails."""
        repaired = self.calls.repaired(X)
        failed = np.isnan(repaired).any(axis=1)
        known = self.calls.excesses(repaired[~failed])
        excesses = np.full((len(X), known.shape[1]), np.inf)
        excesses[~failed] = known
        return np.where(np.isnan(repaired), X, repaired), excesses

    def passing(self, X: Floats) -> Floats:
        X, excesses = self.judged(X)
        return X[~excesses.any(axis=1)]

    def admitted(self, X: Floats, evaluated: Floats, rng: Stream) -> Floats:
        """A point that passes for each of these: itself if it can be, or one towards the nearest of `evaluated`.

        While none is evaluated, points are meant to fill the space, so others are drawn at random first.
        """
        admitted, excesses = self.judged(X)
        rows = np.flatnonzero(excesses.any(axis=1))
        for _ in range(0 if len(evaluated) else _REDRAWS):
            if len(rows):
                drawn = self.passing(sample(2 * len(rows), self.space.box, rng.state))[: len(rows)]
                admitted[rows[: len(drawn)]], rows = drawn, rows[len(drawn) :]
        if len(rows):
            anchors = evaluated if len(evaluated) else self.anchors
            anchors = self.find_passing(X[:0]) if anchors is None else anchors
            nearest = squared_distances(self.space, anchors, X[rows]).argmin(axis=0)
            admitted[rows] = self._furthest_towards(anchors[nearest], X[rows], rng)
        return admitted

    def notices(self) -> list[str]:
        """What the user should hear, and has not yet."""
        news = [(what, fault) for what, fault in self.calls.faults.items() if what not in self.said]
        self.said.update(self.calls.faults)
        return [f"designs for which the {what} fails are passed over; the first cause: {fault}" for what, fault in news]

    def find_passing(self, given: Floats) -> Floats:
        """Some points that pass, from a bounded search for the least violation that begins with those `given`."""
        rng, box = Stream(derive("precheck")), self.space.box
        best, excesses = self.judged(np.vstack([given[:_ANCHORS], sample(_TRIED_AT_ONCE, box, rng.state)]))
        if np.isinf(excesses).any(axis=1).all() and self.calls.faults:
            what, fault = next(iter(self.calls.faults.items()))
            raise InputError(f"the {what} failed for each of {len(best)} random designs; the first cause: {fault}")
        found_at = _MOST_ROUNDS
        for number in range(_MOST_ROUNDS):
            order = np.argsort(excesses.sum(axis=1), kind="stable")
            order = order[np.sort(np.unique(best[order], axis=0, return_index=True)[1])][:_ANCHORS]
            best, excesses = best[order], excesses[order]
            found_at = min(found_at, number) if not excesses[0].any() else found_at
            if not excesses[-1].any() or number > found_at + _REDRAWS:
                break
            X = perturb(best[:_PARENTS], best, _TRIED_AT_ONCE, box, 0.3, rng.state)
            X[:_PARENTS] = sample(_PARENTS, box, rng.state)
            legalise(X, box, rng.state)
            X, more = self.judged(X)
            width = max(more.shape[1], excesses.shape[1])
            wide = [np.pad(part, ((0, 0), (0, width - part.shape[1]))) for part in (more, excesses)]
            best, excesses = np.vstack([X, best]), np.vstack(wide)
        if not (passes := ~excesses.any(axis=1)).any():
            raise InputError(self._none_passes(best, excesses))
        return best[passes]

    def _none_passes(self, X: Floats, excesses: Floats) -> str:
        row = excesses.sum(axis=1).argmin()
        pairs = [pair for pair in zip(self.calls.names, excesses[row].tolist(), strict=False) if pair[1]]
        violated = ", ".join(f"constraint {name} by {excess:.6g}" for name, excess in pairs[:5])
        return (
            f"no design passed the precheck in {(_MOST_ROUNDS + 1) * _TRIED_AT_ONCE:,} tries. The nearest violates "
            f"{violated}: {self.space.decode(X[row])!r:.300}. A design passes where every constraint is at most 0; "
            "if you know one that does, give it as `initial`"
        )

    def _furthest_towards(self, anchors: Floats, X: Floats, rng: Stream) -> Floats:
        """By bisection on the way from each anchor to its point."""
        best, share, thresholds = anchors.copy(), np.full(len(X), 0.5), rng.numpy().random(X.shape)
        for halving in range(_HALVINGS):
            trial = _between(self.space, anchors, X, share[:, None], thresholds)
            legalise(trial, self.space.box, rng.state)
            trial, excesses = self.judged(trial)
            passes = ~excesses.any(axis=1)
            best[passes] = trial[passes]
            share += np.where(passes, 1, -1) * 0.25 / 2**halving
        return best


def _between(space: Space, start: Floats, end: Floats, share: Floats, thresholds: Floats) -> Floats:
    """A label changes when the share passes its threshold. An order follows its items' mean places."""
    X = np.where(space.unordered, np.where(thresholds < share, end, start), start + share * (end - start))
    for first, length in space.orders.tolist():
        at = slice(first, first + length)
        places = (1 - share) * start[:, at].argsort(axis=1) + share * end[:, at].argsort(axis=1)
        X[:, at] = places.argsort(axis=1, kind="stable")
    return X
