"""What a strategy is, and the simplest one."""

from collections import Counter
from typing import NamedTuple

from raydhh.components.parameters import Component
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import Heuristic, Pool
from raydhh.strategies.assignments import Assignment, Outcome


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

    def for_run(self, setting: Setting) -> "Strategy":
        """The strategy that does the work, where that depends on the budget or on the size of the problem."""
        return self

    def start(self, setting: Setting) -> None:
        self.setting = setting
        self.current: Snapshot | None = None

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


class Alone(Strategy):
    """One heuristic, with nothing to decide."""

    name = "alone"

    def assign(self, spent: int, rng: Stream) -> list[Assignment]:
        return [Assignment(0, self.current, max(1, self.setting.generations // 25))]

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        self.current = outcomes[0].end
        return [Verdict()]
