"""The limits on formulas of variables alone. They are known beforehand, so no design that is paid for breaks one."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.problem import Problem
from raydhh.evaluation.projection import Constraints


class ExactLimits:
    """`faults` holds the first error of a formula, in words."""

    def __init__(self, problem: Problem) -> None:
        self.formulas, self.question, self.names = problem.formulas, problem.question, problem.exact_limits
        self.places = [problem.constraints.index(name) for name in self.names]
        self.faults: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self.names)

    def excesses(self, X: Floats) -> Floats:
        """As the search measures them: 0 where a limit is met, and infinity where its formula has no value."""
        question, places, values = self.question, self.places, self._values(X, self.names)
        with np.errstate(invalid="ignore", over="ignore"):
            excesses = np.maximum(question.lower[places] - values, values - question.upper[places])
            return np.where(np.isfinite(values), np.maximum(excesses, 0) / question.scales[places], np.inf)

    def constraints(self, only_equalities: bool) -> Constraints:
        limits = {name: self.question.limits[name] for name in self.names}
        limits = {name: one for name, one in limits.items() if one.lower == one.upper or not only_equalities}
        places = [self.places[self.names.index(name)] for name in limits]
        aims = np.reshape([(one.lower, one.upper) for one in limits.values()], (-1, 2)).T
        met = np.array([self.question.lower[places], self.question.upper[places]])
        met = np.where(aims[0] == aims[1], met, aims)  # a design that can be moved needs no allowance for rounding
        return Constraints(lambda X: self._values(X, list(limits)), aims, met)

    def broken_by(self, x: Floats) -> str:
        """In words; empty if it meets them all."""
        own = zip(self.names, self._values(x[None], self.names)[0].tolist(), self.excesses(x[None])[0], strict=True)
        return "; ".join([self.question.in_words(name, value) for name, value, excess in own if excess][:5])

    def _values(self, X: Floats, names: list[str]) -> Floats:
        if not names:
            return np.empty((len(X), 0))
        faults: dict[int, str] = {}
        values = self.formulas.compute(X, {}, names, faults)
        for fault in list(faults.values())[:1]:
            self.faults.setdefault("formula of a limit", fault)
        return np.hstack([values[name] for name in names])
