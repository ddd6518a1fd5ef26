"""HH-LA and HH-RILA (Li, Özcan and John 2019)."""

import math
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from raydhh.components.parameters import Count, NonNegative
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import Pool
from raydhh.kernels.density import nearest_neighbours
from raydhh.kernels.rows import extent, scale_to
from raydhh.kernels.sorting import non_dominated
from raydhh.measuring.fronts import front_objectives
from raydhh.measuring.hypervolume import is_estimated, volume
from raydhh.measuring.moves import relative_gain
from raydhh.selection import SELECTIONS, Automaton
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Strategy, Verdict
from raydhh.strategies.recombined import JMETAL_POOL, move_of


def generalised_spread(front: Floats, reference: Floats) -> float:
    """Zhou et al. 2006; lower is better."""
    if len(front) < 2:
        return math.inf
    gaps = nearest_neighbours(front, np.arange(len(front)), 1)[1]
    ends = sum(np.linalg.norm(front - end, axis=1).min() for end in reference[reference.argmax(axis=0)])
    return float((ends + np.abs(gaps - gaps.mean()).sum()) / max(ends + gaps.sum(), 1e-300))


class HHLA(Strategy):
    """A learning automaton picks the next heuristic, which goes on while hypervolume rises fast enough."""

    name = "hh-la"
    heuristics: Pool = JMETAL_POOL
    selection: Annotated[Automaton, BeforeValidator(SELECTIONS.build)] = Automaton(tau=0.5, multiplier=2.5)
    generations: Count = 10
    most_blocks: Count = 3
    threshold: NonNegative = 0.0075

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.selection.start(len(self.pool()))
        self.box = np.empty((0, setting.n_obj))
        self.running: int | None = None
        self.blocks = 0
        self.before_turn: Population | None = None

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        if self.running is None:
            self.running = self.selection.select(rng)
        return [Assignment(self.running, self.current, self.generations)]

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        (outcome,) = outcomes
        before, after = self.kept(), outcome.end.population
        self.widen(after)
        self.current, self.blocks = outcome.end, self.blocks + 1
        if self.blocks == 1:
            self.before_turn = before
        quality = self.quality(after)
        gain = relative_gain(self.quality(before), quality)
        if gain <= self.threshold or self.blocks == self.most_blocks:
            move = move_of(self.before_turn or after, outcome, spent / self.setting.evaluations)
            move.gain = max(-1.0, min(1.0, quality - self.quality(move.before)))
            self.selection.update(move)
            self.running, self.blocks = None, 0
        return [Verdict(True, gain)]

    def widen(self, population: Population) -> None:
        seen = np.concatenate((self.box, population.feasible_objectives()))
        self.box = extent(seen) if len(seen) else seen

    def quality(self, population: Population) -> float:
        least = population.violation.min(initial=1e300)
        if least:
            return -float(least)
        estimated = is_estimated(self.setting.n_obj, self.setting.population)
        return volume(scale_to(population.feasible_objectives(), self.box), estimated, reference=1.0)


class HHRILA(HHLA):
    """HH-LA after a contest that removes the worse half of the pool."""

    name = "hh-rila"
    selection: Annotated[Automaton, BeforeValidator(SELECTIONS.build)] = Automaton(tau=0.9, multiplier=3.0)

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.contestants: list[Snapshot] = []
        self.points = np.zeros(len(self.pool()))

    def in_contest(self) -> bool:
        return bool(self.points.sum() < len(self.points))

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        if self.current is None:
            return [Assignment(0, None)]
        if self.in_contest():
            return [Assignment(heuristic, own, self.generations) for heuristic, own in enumerate(self.contestants)]
        return super().assign(spent, count, rng)

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        if self.current is None:
            self.current = Snapshot(outcomes[0].end.population)
            self.contestants = [self.current] * len(self.points)
            return [Verdict()]
        if not self.in_contest():
            return super().observe(outcomes, spent, rng)
        for outcome in outcomes:
            self.contestants[outcome.heuristic] = outcome.end
            self.widen(outcome.end.population)
        leader = rng.best([self.quality(outcome.end.population) for outcome in outcomes])
        self.points[leader] += 1
        if not self.in_contest():
            leader = self._end_contest()
        self.current = self.contestants[leader]
        return [Verdict(outcome.heuristic == leader) for outcome in outcomes]

    def _end_contest(self) -> int:
        fronts = [front_objectives(own.population) for own in self.contestants]
        union = np.concatenate(fronts)
        spreads = np.array([generalised_spread(front, union[non_dominated(union)]) for front in fronts])
        order = np.lexsort((spreads, -self.points))
        self.selection.restrict(order[: math.ceil(len(order) / 2)])
        self.running = int(order[0])
        return self.running
