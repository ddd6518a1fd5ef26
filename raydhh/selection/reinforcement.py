"""HRISE's roulette and its balancing policies (Santiago et al. 2020, sections 3.2 and 3.3)."""

import numpy as np

from raydhh.components.parameters import Count, NonNegative, Positive, Whole
from raydhh.core.random_streams import Stream
from raydhh.measuring.moves import Move
from raydhh.selection.base import Selection


class Reinforcement(Selection):
    """A roulette over utilities that rise on acceptance and fall on rejection, by less and less."""

    name = "reinforcement"
    alpha: NonNegative = 1.0
    initial_utility: Positive = 500.0
    decision_points: Count = 7

    def start(self, count: int) -> None:
        super().start(count)
        self.utilities = np.full(count, self.initial_utility)
        self.decision = 0

    def select(self, rng: Stream) -> int:
        return rng.roulette(self.utilities)

    def update(self, move: Move) -> None:
        self.decision += 1
        if self.decision == 1:  # the first population is always accepted, and earns nothing
            return
        step = self.alpha * max(0.0, 1 - self.decision / int(1.5 * self.decision_points))  # Eqs. 2 and 3
        utility = self.utilities[move.heuristic] + (step if move.accepted else -step)
        if 0 <= utility <= max(1000.0, 2 * self.initial_utility):
            self.utilities[move.heuristic] = utility


class Balanced(Reinforcement):
    """That roulette, overruled when its pick is overused (P1), has just failed (P2) or keeps failing (P3)."""

    name = "balanced"
    eta_a: Whole = 2
    eta_r: Whole = 2

    def start(self, count: int) -> None:
        super().start(count)
        self.uses, self.acceptances, self.failures = np.zeros((3, count), dtype=np.int64)
        self.improvements = np.zeros(count)
        self.rejected = np.zeros(count, dtype=bool)
        self.enabled = np.ones(count, dtype=bool)

    def select(self, rng: Stream) -> int:
        return self.balance(super().select(rng), rng)

    def balance(self, pick: int, rng: Stream) -> int:
        """Algorithm 3. Uses are counted as in Table 1: from decision point 2, and anew once over the limit."""
        self.uses[pick] = 1 if self.uses[pick] > self.eta_a else self.uses[pick] + 1
        overused = self.uses[pick] > self.eta_a and self.improvements[pick] < self.improvements.max()
        chosen = pick
        if self.count > 1 and (overused or self.rejected[pick] or not self.enabled[pick]):
            chosen = self._substitute(pick, rng)
            self.uses[chosen] += 1
        if (self.failures > self.eta_r).all():
            self.enabled[:], self.failures[:] = True, 0
        return chosen

    def _substitute(self, pick: int, rng: Stream) -> int:
        # Enabled before disabled; then the most acceptances; then those within the limit of failures.
        scores = 2.0 * self.acceptances + (self.failures <= self.eta_r) - 1e9 * ~self.enabled
        scores[pick] = -np.inf
        return rng.best(scores)

    def update(self, move: Move) -> None:
        super().update(move)
        heuristic = move.heuristic
        self.improvements[heuristic] = move.gain
        self.rejected[heuristic] = not move.accepted
        self.acceptances[heuristic] += move.accepted
        self.failures[heuristic] = 0 if move.accepted else self.failures[heuristic] + 1  # in a row, as Table 1 needs
        if self.failures[heuristic] > self.eta_r and self.enabled.sum() > 2:
            self.enabled[heuristic] = False
