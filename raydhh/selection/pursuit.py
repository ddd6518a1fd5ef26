"""Adaptive pursuit, with PAPHH's perturbation (Zhang et al. 2020, Algorithm 2)."""

import numpy as np

from raydhh.components.parameters import Count, Share
from raydhh.core.random_streams import Stream
from raydhh.measuring.moves import Move
from raydhh.selection.base import Selection


class AdaptivePursuit(Selection):
    """Probabilities chase the best heuristic; after `patience` moves without reward they follow past successes."""

    name = "adaptive-pursuit"
    alpha: Share = 0.8
    beta: Share = 0.8
    patience: Count | None = 15

    def start(self, count: int) -> None:
        super().start(count)
        self.probabilities = np.full(count, 1 / count)
        self.quality = np.ones(count)
        self.successes = np.zeros(count)
        self.barren = 0

    def select(self, rng: Stream) -> int:
        return rng.roulette(self.probabilities)

    def update(self, move: Move) -> None:
        reward = 1 + move.gain if move.gain >= 0 else 0.0  # Eq. 7
        self.quality[move.heuristic] += self.alpha * (reward - self.quality[move.heuristic])  # Eq. 2
        self.successes[move.heuristic] += reward > 0
        self.barren = 0 if reward > 0 else self.barren + 1
        if self.patience is not None and self.barren >= self.patience:
            self.probabilities = (self.successes + 1) / (self.successes + 1).sum()  # Eq. 6
            return
        targets = np.full(self.count, 1 / (2 * self.count))
        targets[self.quality.argmax()] += 0.5
        self.probabilities += self.beta * (targets - self.probabilities)  # Eqs. 4 and 5
