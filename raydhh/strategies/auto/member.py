"""What a member of `auto` is."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

from raydhh.components.parameters import Component
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import Heuristic
from raydhh.strategies.assignments import Outcome


class Wishes(NamedTuple):
    """The user's parameters. None stands for one that was left open."""

    pool: list[Heuristic] | None
    model: bool | None
    local_search: bool | None
    floor: float
    learning: bool


@dataclass(slots=True)
class Stage:
    """What members know of the run when they claim their shares.

    Attributes:
        asked, proposed: The requests so far; and the proposals, which include designs that were known.
        count: The points that are wanted now.
        merits: Each heuristic's recent credit for a point; 0 for those that earn none.
        interaction: From 0 to 1, how sure it is that the variables interact.
        is_left_to_models: Whether models are at work, and the budget is too small for local searches to add to them.
        has_goals, focus: Whether the run has goals; and how it sees objectives, once it has turned to them.
        room: The share of all points that the members before have left.
    """

    asked: int
    proposed: int
    count: int
    merits: Floats
    interaction: float
    is_left_to_models: bool
    has_goals: bool
    focus: Floats | None
    room: float = 1.0


class Member(Component):
    """Some heuristics of the pool that claim a share of the budget together. They hear answers in any order."""

    heuristics: list[Heuristic]
    earns_credit: ClassVar[bool] = True

    @classmethod
    def suited(cls, wishes: Wishes, setting: Setting) -> list[Self]:
        """The members of this kind that suit the problem. They must suit any larger budget too, if only by resting."""
        raise NotImplementedError

    def start(self, setting: Setting, first: int) -> None:
        """`first` is the index of its first heuristic in the pool."""
        self.setting, self.indices = setting, list(range(first, first + len(self.heuristics)))
        self.memories: list[Memory] = [{} for _ in self.heuristics]

    def claim(self, count: int, stage: Stage, rng: Stream) -> list[int]:
        """The points that each of its heuristics is to propose, of the `count` that the members before have left."""
        raise NotImplementedError

    def stop_resting(self) -> None:
        """Nobody has claimed anything."""

    def memory_of(self, heuristic: int) -> Memory:
        return self.memories[heuristic - self.indices[0]]

    def to_review(self) -> Population | None:
        """What its heuristic is to learn from before it proposes again."""
        return None

    def note_proposal(self, heuristic: int, memory: Memory, places: range) -> None:
        self.memories[heuristic - self.indices[0]] = memory

    def hear(self, outcomes: list[Outcome], focus: Floats | None, rng: Stream) -> None:
        """The answers that have come, whoever proposed them."""
