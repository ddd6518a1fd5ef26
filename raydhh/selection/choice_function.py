"""The two choice functions."""

from typing import Literal

import numpy as np

from raydhh.components.parameters import NonNegative, Positive
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.measuring.fronts import front_objectives
from raydhh.measuring.indicators import ud
from raydhh.measuring.moves import CommonBox, Move
from raydhh.selection.base import Selection


def dense_ranks(values: Floats | Ints) -> Ints:
    """1 for the largest; equal values share a rank."""
    return np.unique(-values, return_inverse=True)[1] + 1


def two_level_score(effort: Floats, rni: Floats, ssc: Floats, uniformity: Floats) -> Ints:
    """f1 of Maashi et al. 2014: rank by the number of metrics won, and by RNI."""
    wins = np.sum([dense_ranks(metric) == 1 for metric in (-effort, rni, ssc, uniformity)], axis=0)
    return 2 * (len(rni) + 1) - dense_ranks(wins) - dense_ranks(rni)


class ChoiceFunction(Selection):
    """alpha x rank on AE, RNI, SSC and UD + time since last called (Maashi et al. 2015, Eq. 5)."""

    name = "choice-function"
    alpha: NonNegative = 100.0
    radius: Positive = 0.01
    # On the clock of evaluations a whole run lasts `run_seconds`; the paper's took 10 to 30 minutes.
    clock: Literal["evaluations", "seconds"] = "evaluations"
    run_seconds: NonNegative = 1200.0

    def start(self, count: int) -> None:
        super().start(count)
        self.latest: list[Population | None] = [None] * count
        self.effort, self.rni, self.uniformity, self.last_called = np.zeros((4, count))
        self.now = 0.0

    def select(self, rng: Stream) -> int:
        return rng.best(self.scores())

    def scores(self) -> Floats:
        populations = [population for population in self.latest if population is not None]
        if len(populations) < self.count:
            return np.array([float(population is None) for population in self.latest])
        common_box = CommonBox(*populations)
        ssc = np.array([common_box.quality(population) for population in populations])
        return self.alpha * two_level_score(self.effort, self.rni, ssc, self.uniformity) + self.now - self.last_called

    def update(self, move: Move) -> None:
        heuristic, front = move.heuristic, front_objectives(move.after)
        self.latest[heuristic] = move.after
        self.rni[heuristic] = len(front) / len(move.after)
        self.uniformity[heuristic] = ud(front, self.radius)
        if self.clock == "seconds":
            self.effort[heuristic] = move.seconds / max(move.evaluations, 1)
            self.now += move.seconds
        else:
            self.now = move.progress * self.run_seconds
        self.last_called[heuristic] = self.now


class AdaptiveChoiceFunction(Selection):
    """phi x (own gains + gains after the last heuristic) + (1 - phi) x decisions waited (Castro et al. 2018, Eq. 7)."""

    name = "adaptive-choice-function"
    scale: NonNegative = 1.0

    def start(self, count: int) -> None:
        super().start(count)
        self.own, self.waited = np.zeros((2, count))
        self.paired = np.zeros((count, count))
        self.phi = 0.99
        self.last = -1

    def select(self, rng: Stream) -> int:
        return rng.best(self.scores())

    def scores(self) -> Floats:
        return self.phi * self.scale * (self.own + self.paired[self.last]) + (1 - self.phi) * self.waited

    def update(self, move: Move) -> None:
        self.own[move.heuristic] += move.gain
        if self.last >= 0:
            self.paired[self.last, move.heuristic] += move.gain
        self.waited += 1
        self.waited[move.heuristic] = 0
        self.phi = 0.99 if move.gain > 0 else max(0.01, self.phi - 0.01)
        self.last = move.heuristic
