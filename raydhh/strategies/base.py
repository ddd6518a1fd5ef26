"""What a strategy is."""

import dataclasses
from collections import Counter
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from raydhh.components.parameters import Component
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.errors import InputError, legible
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import Heuristic, Pool
from raydhh.measuring.fronts import best_part
from raydhh.preferences.goals import Goals
from raydhh.strategies.assignments import Assignment, Outcome

Revision = Callable[[Population], Population]


class Verdict(NamedTuple):
    accepted: bool = True
    reward: float = float("nan")


def best_starting_points(points: Population, setting: Setting) -> Population:
    return best_part(points, max(1000, 2 * setting.population))


def labels_of(pool: list[Heuristic]) -> list[str]:
    """A distinct name for each."""
    seen: Counter[str] = Counter()
    labels = []
    for heuristic in pool:
        seen[heuristic.label] += 1
        labels.append(legible(heuristic.label) + (f"-{seen[heuristic.label]}" if seen[heuristic.label] > 1 else ""))
    return labels


class Strategy(Component):
    """A state machine: it names the next assignments and is told their outcomes, until the budget is spent."""

    heuristics: Pool
    # Whether it wants the values of proposals that were paid for before, also where it need not wait for a whole batch.
    hears_of_known_designs: ClassVar[bool] = False

    def pool(self) -> list[Heuristic]:
        return self.heuristics

    def labels(self) -> list[str]:
        return labels_of(self.pool())

    def sharing_an_actor(self) -> list[int]:
        """The members of the pool that hold no population of their own, and so need no actor of their own."""
        return []

    def for_run(self, setting: Setting) -> "Strategy":
        """The strategy with the pool that suits this problem and its first budget."""
        return self

    def start(self, setting: Setting) -> None:
        self.setting = setting
        self.current: Snapshot | None = None

    def take_goals(self, goals: Goals, plain_for: int) -> None:
        """Told after `start`, if there are any. They are to steer the search after `plain_for` evaluations."""
        raise InputError(
            "only the strategy 'auto' can search towards goals; after a run with any other, give them to `choose`"
        )

    def take_starting_points(self, points: Population, spent: int, rng: Stream) -> None:
        """Told once, before any assignment, of the user's own points, with those that failed. They cost `spent`."""

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        """Work for one or several different heuristics, which will run at the same time.

        `spent` includes the requests that wait. `count` points are wanted now; whole generations need not heed that.
        """
        raise NotImplementedError

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        """Judge the outcomes. Assignments for which no budget was left have none, and points of no heuristic may."""
        raise NotImplementedError

    def kept(self) -> Population:
        """The best that the strategy holds now."""
        return self.current.population if self.current else self.setting.empty_population()

    def modelled_points(self) -> Population | None:
        """Those that it knows, oldest first, if evaluations are so few that none should go to a twin of one."""
        return None

    def revise(self, estimated: Revision, averaged: Revision) -> None:
        """A noisy problem has new answers. These give any points their best estimates, and their plain means."""
        if self.current:
            self.current = dataclasses.replace(self.current, population=estimated(self.current.population))

    def uses_archive(self) -> bool:
        """Whether the front is chosen from all that was evaluated, and not from `kept`."""
        return False

    def why_synchronous(self) -> str | None:
        """Why it must wait for all answers before it decides again; None if it need not."""
        return f"{self.name} judges each heuristic by whole generations, so it must wait for all of their points"

    def note_proposal(self, heuristic: int, end: Snapshot, places: range) -> None:
        """What a heuristic holds once it has proposed children, and where they stand among all proposals."""

    def fewest_answers(self) -> int:
        """How many answers it wants to hear of at once, in an asynchronous search."""
        return 1
