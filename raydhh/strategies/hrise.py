"""HRISE_R, HRISE_M and HRMA (Santiago, Özcan and Carvalho 2020, Algorithm 1)."""

import numpy as np

from raydhh.acceptance import AcceptanceParameter, Majority, RandomMember, Responsibility
from raydhh.components.parameters import Count, NonNegative
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import Pool
from raydhh.heuristics.base import by_crowding, survivors
from raydhh.kernels.random_draws import draws
from raydhh.measuring.fronts import front_objectives
from raydhh.measuring.moves import Move
from raydhh.selection import Balanced, RandomSelection, SelectionParameter
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Verdict
from raydhh.strategies.recombined import JMETAL_POOL, Recombined, move_of


def relative_performance(maxima: Floats) -> Floats:
    """RPO (Algorithm 2) from each heuristic's worst value of each objective, one row a heuristic. Lower is better."""
    best = maxima.min(axis=0)
    return ((maxima - best) / np.maximum(np.abs(best), 1e-12)).sum(axis=1)


class HRISE(Recombined):
    heuristics: Pool = JMETAL_POOL
    # By default a quarter and a tenth of the run: the paper's 250 and 100 of 1000.
    generations: Count | None = None
    short_generations: Count | None = None
    gamma: NonNegative = 0.000075
    first_gate: bool = True

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.opener: int | None = None
        self.last_accepted: Population | None = None
        self.decisions = self.rejections = self.empty_fronts = 0

    def stint(self) -> int:
        """Non-uniform iterations: descending, unless hypervolume stays at zero (constant) or moves fail (bathtub)."""
        if self.decisions < 2 or self.empty_fronts >= 2 or self.rejections >= 2:
            return self.generations or max(1, self.setting.generations // 4)
        return self.short_generations or max(1, self.setting.generations // 10)

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        members = len(self.pool())
        if self.opener is None:
            probe = min(5 if self.setting.n_var < 24 else 10, max(1, self.setting.generations // (5 * members)))
            return [Assignment(heuristic, None, probe) for heuristic in range(members)]
        if self.last_accepted is None:
            return [Assignment(self.opener, None, self.stint())]
        kept = self.kept()
        adjusted = kept.take(np.sort(draws(self.setting.population, len(kept), rng.state)))
        return [Assignment(self.select(rng), Snapshot(adjusted), self.stint())]

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        if self.opener is None:
            return self._choose_opener(outcomes)
        (outcome,) = outcomes
        returned = outcome.end.population
        if self.last_accepted is None:
            move = move_of(returned, outcome, spent / self.setting.evaluations)
            # The probes are dropped, unless the budget left too little to do better than they did.
            earlier = self.kept() if spent >= self.setting.evaluations else self.setting.empty_population()
        else:
            move, earlier = self.judge(self.last_accepted, outcome, spent, rng), self.kept()
        self.selection.update(move)
        self.decisions += 1
        self.rejections += not move.accepted
        self.empty_fronts += move.qualities[1] <= self.gamma
        if move.accepted:
            self.last_accepted = returned
            self.current = Snapshot(survivors(earlier, returned, self.setting.population, by_crowding, rng)[0])
        return [Verdict(move.accepted, move.gain) if self.decisions > 1 else Verdict()]

    def accepts(self, move: Move, rng: Stream) -> bool:
        return (move.gain >= self.gamma or not self.first_gate) and super().accepts(move, rng)  # Eq. 1

    def _choose_opener(self, probes: list[Outcome]) -> list[Verdict]:
        fronts = [front_objectives(probe.end.population) for probe in probes]
        scores = np.array([probe.end.population.violation.min() for probe in probes])
        feasible = scores == 0
        if feasible.any():
            scores[:] = np.inf
            scores[feasible] = relative_performance(np.array([front.max(axis=0) for front in fronts if len(front)]))
        best = probes[scores.argmin()]
        self.opener, self.current = best.heuristic, best.end
        return [Verdict(probe is best) for probe in probes]


class HRISER(HRISE):
    """HRISE with the responsibility rule."""

    name = "hrise-r"
    selection: SelectionParameter = Balanced(alpha=0.1, eta_a=3, eta_r=1)
    acceptance: AcceptanceParameter = Responsibility()


class HRISEM(HRISE):
    """HRISE with the majority rule."""

    name = "hrise-m"
    selection: SelectionParameter = Balanced(alpha=1.0, eta_a=2, eta_r=2)
    acceptance: AcceptanceParameter = Majority()


class HRMA(HRISE):
    """HRISE with a random heuristic and a random acceptance rule."""

    name = "hrma"
    selection: SelectionParameter = RandomSelection()
    acceptance: AcceptanceParameter = RandomMember()
