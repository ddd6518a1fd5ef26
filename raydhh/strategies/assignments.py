"""What a strategy asks of a heuristic, and what it hears back."""

from dataclasses import dataclass

from raydhh.components.snapshot import Snapshot
from raydhh.core.population import Population


@dataclass(slots=True)
class Assignment:
    """Work for one heuristic of the pool.

    Attributes:
        start: Where it starts. With None, its first generation is drawn at random.
        points: This many points, in place of whole generations.
        children_only: Make one batch of children and return them, leaving survival to the strategy.
        is_random: It only fills the space, so the trace does not credit the heuristic.
        told: In an asynchronous search, answers that the heuristic is to hear of first.
    """

    heuristic: int
    start: Snapshot | None
    generations: int = 1
    points: int | None = None
    children_only: bool = False
    is_random: bool = False
    told: Population | None = None


@dataclass(slots=True)
class Outcome:
    """What came of an assignment. The budget may have cut it short."""

    heuristic: int
    end: Snapshot
    evaluations: int
    seconds: float
