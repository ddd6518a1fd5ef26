"""HRISE's three voters (Santiago et al. 2020, section 3.4).

They remember populations, not hypervolumes, and measure them again in each move's box.
"""

from raydhh.acceptance.base import Acceptance
from raydhh.components.parameters import Count, Number
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.measuring.hypervolume import REFERENCE
from raydhh.measuring.moves import Move


class GreatDeluge(Acceptance):
    """Improve, or stay above a level that moves from the first hypervolume towards `target` of the box."""

    name = "great-deluge"
    target: Number = 0.9
    decision_points: Count = 7

    def start(self) -> None:
        self.first: Population | None = None
        self.decision = 2

    def accepts(self, move: Move, rng: Stream) -> bool:
        old, new = move.qualities
        first = move.common_box.quality(self.first or move.before)
        target = self.target * REFERENCE ** move.after.F.shape[1]
        level = target + (first - target) * max(0.0, 1 - self.decision / int(1.5 * self.decision_points))
        return new > old or new > level

    def update(self, move: Move) -> None:
        self.first = self.first or move.before
        self.decision += 1


class QLA(Acceptance):
    """Qualified late acceptance: beat the population accepted `length` acceptances ago."""

    name = "qla"
    length: Count = 2

    def start(self) -> None:
        self.accepted: list[Population] = []

    def accepts(self, move: Move, rng: Stream) -> bool:
        return move.qualities[1] > move.common_box.quality((self.accepted or [move.before])[0])

    def update(self, move: Move) -> None:
        self.accepted = [*(self.accepted or [move.before]), *[move.after] * move.accepted][-self.length :]


class MQLA(QLA):
    """Mean qualified late acceptance: beat the mean of the last `length` accepted populations."""

    name = "mqla"

    def accepts(self, move: Move, rng: Stream) -> bool:
        qualities = [move.common_box.quality(population) for population in self.accepted or [move.before]]
        return move.qualities[1] > sum(qualities) / len(qualities)
