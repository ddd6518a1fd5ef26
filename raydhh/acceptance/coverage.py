"""Great deluge and late acceptance on the D metric (Maashi et al. 2015, Algorithms 3 and 4)."""

from raydhh.acceptance.base import Acceptance
from raydhh.components.parameters import Count, NonNegative
from raydhh.core.random_streams import Stream
from raydhh.measuring.moves import Move


class CoverageDeluge(Acceptance):
    """The new front must cover more than it loses, or more than a level that rises with each acceptance."""

    name = "d-great-deluge"
    rain: NonNegative = 0.0003  # a volume in the objectives' own units

    def start(self) -> None:
        self.level: float | None = None

    def accepts(self, move: Move, rng: Stream) -> bool:
        lost, won = move.coverage
        return won > lost or (self.level is not None and won > self.level)

    def update(self, move: Move) -> None:
        rise = move.common_box.share_of(self.rain) if move.accepted else 0.0
        self.level = (move.coverage[0] if self.level is None else self.level) + rise


class CoverageLateAcceptance(Acceptance):
    """The new front must cover more than it loses, or as much as the current one did `length` moves ago."""

    name = "d-late-acceptance"
    length: Count = 5

    def start(self) -> None:
        self.queue: list[float] = []
        self.current = 0.0

    def accepts(self, move: Move, rng: Stream) -> bool:
        lost, won = move.coverage
        return won > lost or won >= (self.queue[0] if self.queue else lost)

    def update(self, move: Move) -> None:
        lost, won = move.coverage
        if not self.queue:
            self.queue, self.current = [lost] * self.length, lost
        if move.accepted:
            self.current = won
        self.queue = [*self.queue[1:], self.current]
