"""H-MOPSO's roulette (Castro et al. 2018, sections 2.6.3 and 4.1)."""

import numpy as np

from raydhh.components.parameters import Share
from raydhh.core.random_streams import Stream
from raydhh.measuring.moves import Move
from raydhh.selection.base import Selection


class Roulette(Selection):
    """A fixed step of probability goes to a heuristic that was no worse, and from one that was."""

    name = "roulette"
    step: Share = 0.05  # as a share of the initial probability
    floor: Share = 0.001

    def start(self, count: int) -> None:
        super().start(count)
        self.probabilities = np.full(count, 1 / count)

    def select(self, rng: Stream) -> int:
        return rng.roulette(self.probabilities)

    def update(self, move: Move) -> None:
        p, step = self.probabilities, self.step / self.count
        if move.gain >= 0:
            given = np.where(p - step / self.count > self.floor, step / self.count, 0.0)
            p -= given
            p[move.heuristic] += given.sum()
        else:
            taken = min(step, max(0.0, p[move.heuristic] - self.floor))
            p[move.heuristic] -= taken
            p += taken / self.count
