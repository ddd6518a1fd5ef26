"""The choice-function hyper-heuristics (Maashi, Kendall and Özcan 2015, Algorithm 5)."""

from raydhh.acceptance import AcceptanceParameter, CoverageDeluge, CoverageLateAcceptance
from raydhh.components.parameters import Count
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import MOGA, NSGA2, SPEA2, Pool
from raydhh.selection import ChoiceFunction, SelectionParameter
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Verdict
from raydhh.strategies.recombined import Recombined, move_of


class HHCF(Recombined):
    """The choice function, with every move accepted."""

    name = "hh-cf"
    heuristics: Pool = [NSGA2(crossover_eta=10), SPEA2(crossover_eta=10, neighbour=1), MOGA(crossover_eta=10)]
    selection: SelectionParameter = ChoiceFunction()
    generations: Count | None = None

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.opener: int | None = None

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        if self.current is None:
            return super().assign(spent, count, rng)
        if not self.current.family:  # the first population, on which each heuristic is tried
            return [Assignment(heuristic, self.current, self.stint()) for heuristic in range(len(self.pool()))]
        heuristic = self.select(rng) if self.opener is None else self.opener
        self.opener = None
        return [Assignment(heuristic, self.current, self.stint())]

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        if self.current is None:  # in a checkpoint of format 1, each heuristic has drawn its own
            self.current = Snapshot(Population.join(outcome.end.population for outcome in outcomes))
            return [Verdict() for _ in outcomes]
        if self.current.family:
            return super().observe(outcomes, spent, rng)
        ends: dict[int, Snapshot] = {}
        for outcome in outcomes:
            ends[outcome.heuristic] = outcome.end
            self.selection.update(move_of(outcome.end.population, outcome, spent / self.setting.evaluations))
        winner = self.select(rng)
        self.opener = winner if winner in ends else outcomes[0].heuristic
        self.current = ends[self.opener]
        return [Verdict(outcome.heuristic == self.opener) for outcome in outcomes]


class HHCFGDA(HHCF):
    """The choice function with great deluge on the D metric."""

    name = "hh-cf-gda"
    acceptance: AcceptanceParameter = CoverageDeluge()


class HHCFLA(HHCF):
    """The choice function with late acceptance on the D metric."""

    name = "hh-cf-la"
    acceptance: AcceptanceParameter = CoverageLateAcceptance()
