"""The strategy of running one heuristic."""

from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Strategy, Verdict


class Alone(Strategy):
    """One heuristic, with nothing to decide."""

    name = "alone"

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.untold = setting.empty_population()  # asynchronous answers, which go to it with its next assignment

    def assign(self, spent: int, rng: Stream) -> list[Assignment]:
        return [Assignment(0, self.current, max(1, self.setting.generations // 25))]

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        self.current = outcomes[0].end
        return [Verdict()]

    def kept(self) -> Population:
        return Population.join([super().kept(), self.untold]) if len(self.untold) else super().kept()

    def why_synchronous(self) -> str | None:
        if self.heuristics[0].is_steady_state:
            return None
        return f"{self.labels()[0]} must be told of each generation whole, and in order, before it can make the next"

    def assign_points(self, count: int, asked: int, rng: Stream) -> list[Assignment]:
        if self.current is None:
            return [Assignment(0, Snapshot(self.untold), points=count)]
        return [Assignment(0, self.current, points=count, told=self.untold)]

    def note_proposal(self, heuristic: int, end: Snapshot) -> None:
        self.current, self.untold = end, self.setting.empty_population()

    def take_answers(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        self.untold = Population.join([self.untold, *(outcome.end.population for outcome in outcomes)])
        return [Verdict() for _ in outcomes]
