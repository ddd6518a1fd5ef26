"""What passes between strategies and heuristics."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from raydhh.core.population import Population

Memory = dict[str, NDArray[Any]]


@dataclass(slots=True, eq=False)
class Snapshot:
    """A population, with the memory that heuristics of `family` can continue from."""

    population: Population
    memory: Memory = field(default_factory=dict)
    family: str = ""


@dataclass(slots=True)
class Assignment:
    """Work for one heuristic of the pool.

    Attributes:
        start: Where it starts. With None, its first generation is drawn at random.
        points: This many points, in place of whole generations.
        brood: Make one batch of children and return them, leaving survival to the strategy.
    """

    heuristic: int
    start: Snapshot | None
    generations: int = 1
    points: int | None = None
    brood: bool = False


@dataclass(slots=True)
class Outcome:
    """What came of an assignment. The budget may have cut it short."""

    heuristic: int
    end: Snapshot
    evaluations: int
    seconds: float
