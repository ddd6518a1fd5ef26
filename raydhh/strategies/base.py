"""What a strategy is."""

import dataclasses
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from raydhh.components.parameters import Component
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.errors import InputError
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import Heuristic, Pool
from raydhh.preferences.goals import Goals
from raydhh.strategies.assignments import Assignment, Outcome

Revision = Callable[[Population], Population]


class Verdict(NamedTuple):
    accepted: bool = True
    reward: float = float("nan")


class Strategy(Component):
    """A state machine: it names the next assignments and is told their outcomes, until the budget is spent."""

    heuristics: Pool

    def pool(self) -> list[Heuristic]:
        return self.heuristics

    def labels(self) -> list[str]:
        """A distinct name for each member of the pool."""
        seen: Counter[str] = Counter()
        labels = []
        for heuristic in self.pool():
            seen[heuristic.label] += 1
            labels.append(heuristic.label + (f"-{seen[heuristic.label]}" if seen[heuristic.label] > 1 else ""))
        return labels

    def sharing_an_actor(self) -> list[int]:
        """The members of the pool that hold no population of their own, and so need no actor of their own."""
        return []

    def for_run(self, setting: Setting) -> "Strategy":
        """The strategy that does the work, where that depends on the budget or on the size of the problem."""
        return self

    def start(self, setting: Setting) -> None:
        self.setting = setting
        self.current: Snapshot | None = None

    def take_goals(self, goals: Goals, plain_for: int) -> None:
        """Told after `start`, if there are any. They are to steer the search after `plain_for` evaluations."""
        raise InputError(
            "only the strategy 'auto' can search towards goals; after a run with any other, give them to `choose`"
        )

    def take_starting_points(self, points: Population, rng: Stream) -> None:
        """Told once, before the first assignment, of the user's own points, with those that failed."""

    def assign(self, spent: int, rng: Stream) -> list[Assignment]:
        """Work for one or several different heuristics, which will run at the same time."""
        raise NotImplementedError

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        """Judge the outcomes. Assignments for which no budget was left have none."""
        raise NotImplementedError

    def kept(self) -> Population:
        """The best that the strategy holds now."""
        return self.current.population if self.current else self.setting.empty_population()

    def final(self) -> Population:
        """What the front is taken from, once the budget is spent."""
        return self.kept()

    def revise(self, estimated: Revision, averaged: Revision) -> None:
        """A noisy problem has new answers. These give any points their best estimates, and their plain means."""
        if self.current:
            self.current = dataclasses.replace(self.current, population=estimated(self.current.population))

    def take_larger_budget(self) -> None:
        """Told after a restore, if the state was saved under a smaller budget than the setting's."""

    # An asynchronous search calls the methods below in place of `assign` and `observe`.

    def why_synchronous(self) -> str | None:
        """Why it must wait for all answers before it decides again; None if it need not."""
        return f"{self.name} judges each heuristic by whole generations, so it must wait for all of their points"

    def assign_points(self, count: int, asked: int, rng: Stream) -> list[Assignment]:
        """Who is to propose the next `count` points. `asked` counts those under way too."""
        raise NotImplementedError

    def note_proposal(self, heuristic: int, end: Snapshot) -> None:
        """What a heuristic holds once it has proposed."""
        raise NotImplementedError

    def fewest_answers(self) -> int:
        """How many answers it wants to hear of at once."""
        return 1

    def take_answers(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        """The answers that have come, grouped by who proposed them. A negative number stands for no heuristic."""
        raise NotImplementedError
