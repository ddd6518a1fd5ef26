"""The strategy of running one heuristic."""

import numpy as np

from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.strategies.assignments import RANDOM, Assignment, Outcome
from raydhh.strategies.base import Strategy, Verdict, best_starting_points
from raydhh.strategies.portfolio import FEWEST_PARENTS


class Alone(Strategy):
    """One heuristic, with nothing to decide."""

    name = "alone"

    def start(self, setting: Setting) -> None:
        super().start(setting)
        # In an asynchronous search: answers for its next assignment, the starting points, and those that did not fail.
        self.untold, self.known, self.usable = setting.empty_population(), 0, 0

    def take_starting_points(self, points: Population, spent: int, rng: Stream) -> None:
        if self.setting.asynchronous:
            self.known = len(points)
            self._hold(best_starting_points(points, self.setting))

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        if not self.setting.asynchronous:
            return [Assignment(0, self.current, max(1, self.setting.generations // 25))]
        size = self.setting.population
        missing = count if self.usable < FEWEST_PARENTS else size - self.known - spent
        if missing > 0 and not self.heuristics[0].uses_model:
            return [Assignment(RANDOM, None, points=min(count, missing), children_only=True)]
        start, told = (self.current, self.untold) if self.current else (Snapshot(self.untold), None)
        return [Assignment(0, start, points=min(count, size), children_only=True, told=told)]

    def note_proposal(self, heuristic: int, end: Snapshot, places: range) -> None:
        self.current, self.untold = end, self.setting.empty_population()

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        if self.setting.asynchronous:
            self._hold(Population.join(outcome.end.population for outcome in outcomes))
        else:
            self.current = outcomes[0].end
        return [Verdict() for _ in outcomes]

    def kept(self) -> Population:
        return Population.join([super().kept(), self.untold]) if len(self.untold) else super().kept()

    def why_synchronous(self) -> str | None:
        if self.heuristics[0].is_steady_state:
            return None
        return f"{self.labels()[0]} must be told of each generation whole, and in order, before it can make the next"

    def _hold(self, answers: Population) -> None:
        self.untold = Population.join([self.untold, answers])
        self.usable += int(np.count_nonzero(answers.violation < np.inf))
