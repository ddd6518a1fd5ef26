"""What an acceptance rule is, and those that remember nothing."""

from raydhh.components.parameters import Component, Number
from raydhh.components.registry import Registry
from raydhh.core.random_streams import Stream
from raydhh.inputs.python_files import load_if_reference
from raydhh.measuring.moves import Move


class Acceptance(Component):
    """Decides whether a new population is kept. Its attributes are saved in checkpoints."""

    def start(self) -> None:
        """Called once, before the first move."""

    def accepts(self, move: Move, rng: Stream) -> bool:
        raise NotImplementedError(f"{type(self).__name__} must define accepts(move, rng)")

    def update(self, move: Move) -> None:
        """Learn the final decision, which in a group may differ from this rule's vote."""


# Filled in by the package, since groups look up their members in it and are members themselves.
ACCEPTANCES: Registry[Acceptance] = Registry("acceptance rule", Acceptance, load_if_reference)


class AllMoves(Acceptance):
    """Everything is accepted."""

    name = "all-moves"

    def accepts(self, move: Move, rng: Stream) -> bool:
        return True


class OnlyImproving(Acceptance):
    """The gain must be positive and at least `threshold`."""

    name = "only-improving"
    threshold: Number = 0.0

    def accepts(self, move: Move, rng: Stream) -> bool:
        return move.gain > 0 and move.gain >= self.threshold


class ImprovingOrEqual(Acceptance):
    """The gain must not be negative."""

    name = "improving-or-equal"

    def accepts(self, move: Move, rng: Stream) -> bool:
        return move.gain >= 0
