"""The fitness-rate-rank multi-armed bandit (Li et al. 2014; Castro et al. 2018, Eqs. 8 to 12)."""

import numpy as np

from raydhh.components.parameters import Count, NonNegative, Share
from raydhh.core.arrays import Floats
from raydhh.core.random_streams import Stream
from raydhh.kernels.bandit import bandit_scores
from raydhh.measuring.moves import Move
from raydhh.selection.base import Selection


class FRRMAB(Selection):
    """The share of recent gains, plus a bonus for heuristics seldom tried lately."""

    name = "frrmab"
    exploration: NonNegative = 0.5
    decay: Share = 1.0
    window: Count = 50

    def start(self, count: int) -> None:
        super().start(count)
        self.arms = np.empty(0, dtype=np.int64)
        self.rewards = np.empty(0)

    def select(self, rng: Stream) -> int:
        return rng.best(self.scores())

    def scores(self) -> Floats:
        return bandit_scores(self.arms, self.rewards, self.count, self.exploration, self.decay)

    def update(self, move: Move) -> None:
        # Eq. 12 is a share of a sum, which a negative term would turn upside down.
        self.arms = np.append(self.arms, move.heuristic)[-self.window :]
        self.rewards = np.append(self.rewards, max(move.gain, 0.0))[-self.window :]
