"""Making sure that a design may be evaluated: that it keeps the rules of its variables and the limits on formulas of
those, is repaired, and passes the precheck.

One that does not pass is moved to about where it begins to pass. So no heuristic has to know of all this, and the
search reaches the limits, where the best designs often lie.
"""

import numpy as np

from raydhh.components.setting import Setting
from raydhh.core.arrays import Flags, Floats
from raydhh.core.errors import InputError
from raydhh.core.problem import Problem
from raydhh.core.random_streams import Stream, derive
from raydhh.core.variables import ORDER, Space
from raydhh.evaluation.exact_limits import ExactLimits
from raydhh.evaluation.precheck_calls import PrecheckCalls
from raydhh.evaluation.projection import Constraints, projected, towards_bounds
from raydhh.kernels.perturbation import perturb
from raydhh.kernels.variation import legalise, sample
from raydhh.models.geometry import squared_distances

_HALVINGS = 6
_REDRAWS = 10
_TRIED_AT_ONCE, _MOST_ROUNDS, _PARENTS, _ANCHORS = 101, 200, 10, 20
_PROJECTED_ROUNDS = 5  # of the search for a first design, in which each try costs many calls


class Precheck:
    """
    Args:
        anchors: Points that pass, from `find_passing`.
        is_thin: Whether designs hardly ever pass the precheck by chance, as `find_passing` has found. They are then
            moved along its slopes, as they always are for limits on formulas.
        fixed: Coordinates that every design must have, with NaN for the others.
    """

    def __init__(
        self, problem: Problem, anchors: Floats | None = None, is_thin: bool = False, fixed: Floats | None = None
    ) -> None:
        self.space, self.calls, self.limits = problem.space, PrecheckCalls(problem), ExactLimits(problem)
        self.anchors, self.is_thin, self.fixed, self.box = anchors, is_thin, fixed, problem.space.box
        if fixed is not None:  # an order's bounds tell its length
            self.box = self.box.copy()
            self.box[:2] = np.where(np.isnan(fixed) | (self.space.kinds == ORDER), self.box[:2], fixed)
        self.said: set[str] = set()

    @staticmethod
    def of(problem: Problem | None, setting: Setting, fixed: Floats | None = None) -> "Precheck | None":
        """That of a run, if it needs one."""
        if problem is None or (fixed is None and not problem.is_prechecked):
            return None
        return Precheck(problem, setting.passing_points if fixed is None else None, setting.has_thin_precheck, fixed)

    def judged(self, X: Floats, moving: bool = True) -> tuple[Floats, Floats]:
        """The repaired points, and their `excesses`. Where the repair fails, a point stays as it is, and fails.

        Unless they are `moving`, points are moved only to meet equalities.
        """
        X = self._moved(self._within_rules(X), moving)
        repaired = self.calls.repaired(X)
        failed = np.isnan(repaired).any(axis=1)
        repaired = self.space.canonical(np.where(np.isnan(repaired), X, repaired))
        known = self.excesses(repaired[~failed])
        excesses = np.full((len(X), known.shape[1]), np.inf)
        excesses[~failed] = known
        excesses[~self.keeps_fixed(repaired)] = np.inf
        return repaired, excesses

    def excesses(self, X: Floats) -> Floats:
        """A column for each limit, and then for each of the precheck's constraints. A point passes where all are 0."""
        return np.hstack([self.limits.excesses(X), self.calls.excesses(X)])

    def passes(self, X: Floats) -> Flags:
        """As they are."""
        return ~np.asarray(self.excesses(X).any(axis=1))

    def keeps_fixed(self, X: Floats) -> Flags:
        if self.fixed is None:
            return np.ones(len(X), dtype=bool)
        return np.asarray((np.isnan(self.fixed) | (self.fixed == X) | ~self.space.exists(X)).all(axis=1))

    def passing(self, X: Floats, moving: bool = True) -> Floats:
        X, excesses = self.judged(X, moving)
        return X[~excesses.any(axis=1)]

    def admitted(self, X: Floats, evaluated: Floats, rng: Stream) -> Floats:
        """A point that passes for each of these: itself if it can be, or one towards the nearest of `evaluated`.

        While none is evaluated, points are meant to fill the space, so others are drawn at random first.
        """
        admitted, excesses = self.judged(X, moving=bool(len(evaluated)))
        rows = np.flatnonzero(excesses.any(axis=1))
        for moving in [] if len(evaluated) else [False] * _REDRAWS + [True] * (self.is_thin or bool(self.limits)):
            if len(rows):
                drawn = self.passing(sample(2 * len(rows), self.box, rng.state), moving)[: len(rows)]
                admitted[rows[: len(drawn)]], rows = drawn, rows[len(drawn) :]
        if len(rows):
            # An earlier run may have had other limits.
            anchors = evaluated[self.keeps_fixed(evaluated) & ~self.limits.excesses(evaluated).any(axis=1)]
            if not len(anchors):
                anchors = self.find_passing(X[:0]) if self.anchors is None else self.anchors
            nearest = squared_distances(self.space, anchors, X[rows]).argmin(axis=0)
            admitted[rows] = self._furthest_towards(anchors[nearest], X[rows], rng)
        return admitted

    def _within_rules(self, X: Floats) -> Floats:
        if self.fixed is not None:
            X = np.where(np.isnan(self.fixed), X, self.fixed)
            legalise(X, self.box, Stream(derive("fixed")).state)
            X = np.where(np.isnan(self.fixed), X, self.fixed)
        return self.space.canonical(X)

    def _moved(self, X: Floats, moving: bool) -> Floats:
        if not len(X):
            return X
        constraints = self.limits.constraints(only_equalities=not moving)
        if self.is_thin and moving:
            constraints += Constraints.at_most_zero(self.calls.values, self.calls.values(X[:1]).shape[1])
        X = projected(self.space, self.box, X, constraints) if constraints else X
        if self.is_thin and moving and (failing := ~self.passes(X)).any():
            X[failing] = towards_bounds(self.space, self.box, X[failing], self.passes)
        return X

    def notices(self) -> list[str]:
        """What the user should hear, and has not yet."""
        faults = self.calls.faults | self.limits.faults
        news = [(what, fault) for what, fault in faults.items() if what not in self.said]
        self.said.update(faults)
        return [f"designs for which the {what} fails are passed over; the first cause: {fault}" for what, fault in news]

    def find_passing(self, given: Floats) -> Floats:
        """Some points that pass, from a bounded search for the least violation that begins with those `given`."""
        rng, box = Stream(derive("precheck")), self.box
        first = np.vstack([given[:_ANCHORS], sample(_TRIED_AT_ONCE, box, rng.state)])
        best, excesses = self.judged(first)
        if excesses[-_TRIED_AT_ONCE:, len(self.limits) :].any(axis=1).all() and self.calls.problem.precheck:
            self.is_thin = not self.calls.problem.repair  # which would move the design once more
            best, excesses = self.judged(first)
        if np.isinf(excesses).any(axis=1).all() and (faults := self.calls.faults | self.limits.faults):
            what, fault = next(iter(faults.items()))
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
            X, more = self.judged(X, moving=number < _PROJECTED_ROUNDS)
            width = max(more.shape[1], excesses.shape[1])
            wide = [np.pad(part, ((0, 0), (0, width - part.shape[1]))) for part in (more, excesses)]
            best, excesses = np.vstack([X, best]), np.vstack(wide)
        if not (passes := ~excesses.any(axis=1)).any():
            raise InputError(self._none_passes(best, excesses))
        return best[passes]

    def _none_passes(self, X: Floats, excesses: Floats) -> str:
        row, given = excesses.sum(axis=1).argmin(), "" if self.fixed is None else " with the fixed values"
        way_on = "fix other values, or fewer" if given else "if you know one that will do, give it as `initial`"
        if broken := self.limits.broken_by(X[row]):
            return (
                f"the limits on the variables cannot be met{given}. The nearest design that was found has {broken}: "
                f"{self.space.decode(X[row])!r:.300}; {way_on}"
            )
        own = excesses[row, len(self.limits) :].tolist()
        pairs = [pair for pair in zip(self.calls.names, own, strict=False) if pair[1]]
        violated = ", ".join(f"constraint {name} by {excess:.6g}" for name, excess in pairs[:5])
        return (
            f"no design{given} passed the precheck in {(_MOST_ROUNDS + 1) * _TRIED_AT_ONCE:,} tries. The nearest "
            f"violates {violated}: {self.space.decode(X[row])!r:.300}. A design passes where every constraint is at "
            f"most 0; {way_on}"
        )

    def _furthest_towards(self, anchors: Floats, X: Floats, rng: Stream) -> Floats:
        """By bisection on the way from each anchor to its point."""
        best, share, thresholds = anchors.copy(), np.full(len(X), 0.5), rng.numpy().random(X.shape)
        for halving in range(_HALVINGS):
            trial = _between(self.space, anchors, X, share[:, None], thresholds)
            legalise(trial, self.box, rng.state)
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
