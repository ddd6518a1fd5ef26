"""What a strategy asks of a heuristic, and what it hears back."""

from dataclasses import dataclass

from raydhh.components.snapshot import Snapshot
from raydhh.core.arrays import Ints
from raydhh.core.population import Population

# In place of a heuristic: noisy points evaluated again, those that only fill the space, and the user's own.
REPEAT, RANDOM, GIVEN = -3, -2, -1


@dataclass(slots=True)
class Assignment:
    """Work for one heuristic of the pool: whole generations, or only children. One decision gives one kind.

    Attributes:
        heuristic: Its index. In an asynchronous search, `RANDOM` asks for random points.
        start: Where it starts. With None, its first generation is drawn at random.
        points: This many points, in place of whole generations.
        children_only: Propose once, and do not wait. The strategy hears of the answers as they come.
        is_random: It only fills the space, so the trace does not credit the heuristic.
        told, to_review: Answers for the heuristic's `tell` or `review`, before it makes such children.
    """

    heuristic: int
    start: Snapshot | None
    generations: int = 1
    points: int | None = None
    children_only: bool = False
    is_random: bool = False
    told: Population | None = None
    to_review: Population | None = None


@dataclass(slots=True)
class Outcome:
    """What came of an assignment. The budget may have cut it short.

    For one of children, `end` holds those that are answered, and `places` where they stand among all proposals.
    """

    heuristic: int
    end: Snapshot
    evaluations: int
    seconds: float = 0.0
    places: Ints | range = range(0)
