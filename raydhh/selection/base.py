"""What a selection rule is, and the one that learns nothing."""

from raydhh.components.parameters import Component
from raydhh.core.random_streams import Stream
from raydhh.measuring.moves import Move


class Selection(Component):
    """Picks the next heuristic. Its attributes are saved in checkpoints, so keep them to numbers, lists and arrays."""

    def start(self, count: int) -> None:
        """Called once, with the number of heuristics in the pool."""
        self.count = count

    def select(self, rng: Stream) -> int:
        raise NotImplementedError(f"{type(self).__name__} must define select(rng)")

    def update(self, move: Move) -> None:
        """Learn from a move, once it has been accepted or rejected."""


class RandomSelection(Selection):
    """Every heuristic is equally likely."""

    name = "random"

    def select(self, rng: Stream) -> int:
        return rng.below(self.count)
