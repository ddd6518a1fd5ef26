"""Rules that learn which heuristic should follow which."""

import numpy as np

from raydhh.components.parameters import NonNegative, Number, Positive, Share
from raydhh.core.arrays import Ints
from raydhh.core.random_streams import Stream
from raydhh.measuring.moves import Move
from raydhh.selection.base import Selection


class Automaton(Selection):
    """A linear reward-penalty automaton with epsilon-RouletteGreedy selection (Li, Özcan and John 2019)."""

    name = "automaton"
    tau: Share = 0.5
    multiplier: NonNegative = 2.5

    def start(self, count: int) -> None:
        super().start(count)
        self.probabilities = np.full((count, count), 1 / count)
        self.values = np.zeros((count, count))
        self.last = -1
        self.progress = 0.0

    def restrict(self, allowed: Ints) -> None:
        self.probabilities[:] = 0
        self.probabilities[:, allowed] = 1 / len(allowed)

    def select(self, rng: Stream) -> int:
        row = self.probabilities[self.last]
        greed = self.tau + (1 - self.tau) * self.progress if self.progress >= self.tau else 0.0
        return rng.best(row) if rng.uniform() < greed else rng.roulette(row)

    def update(self, move: Move) -> None:
        previous, used = self.last, move.heuristic
        self.last, self.progress = used, move.progress
        row = self.probabilities[previous]
        active = row > 0
        if previous < 0 or active.sum() == 1:
            return
        self.values[previous, used] += 0.1 * (move.gain - self.values[previous, used])
        rate = max(0.0, 0.1 + self.multiplier * self.values[previous, used])
        rate = 0.99 if rate >= 1 else rate
        row *= 1 - rate
        if move.gain > 0:
            row[used] += rate
        else:
            active[used] = False
            row[active] += rate / active.sum()


class MarkovChain(Selection):
    """A transition gains weight when the reward reaches a threshold (McClymont and Keedwell 2011)."""

    name = "markov-chain"
    threshold: Number = 0.25
    increase: NonNegative = 0.1
    decrease: NonNegative = 0.1
    floor: Positive = 0.01

    def start(self, count: int) -> None:
        super().start(count)
        self.weights = np.ones((count, count))
        self.last = -1

    def select(self, rng: Stream) -> int:
        return rng.roulette(self.weights[self.last])

    def update(self, move: Move) -> None:
        if self.last >= 0:
            change = self.increase if move.gain >= self.threshold else -self.decrease
            self.weights[self.last, move.heuristic] = max(self.floor, self.weights[self.last, move.heuristic] + change)
        self.last = move.heuristic
