"""Strategies in which every heuristic makes a share of each generation's children, and AMALGAM."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.component import Share
from raydhh.core.population import Population
from raydhh.core.setting import Setting
from raydhh.core.snapshot import Assignment, Memory, Outcome, Snapshot
from raydhh.core.streams import Stream
from raydhh.heuristics import NSGA2, AmalgamDE, AmalgamMetropolis, AmalgamPSO, Pool
from raydhh.heuristics.base import by_crowding, survivors
from raydhh.strategies.base import Strategy, Verdict


def apportion(merits: Floats, total: int, floor: float, rng: Stream) -> Ints:
    """Whole numbers that sum to `total`, in proportion to `merits` but with a share of at least `floor` each.

    Remainders are rounded by chance, so that in a small generation every heuristic still gets its turns.
    """
    floor = min(floor, 1 / len(merits))
    shares = merits / merits.sum()
    while (shares < floor - 1e-12).any():
        raised = shares <= floor
        shares = np.where(raised, floor, shares * (1 - floor * raised.sum()) / max(shares[~raised].sum(), 1e-300))
    marks = np.minimum(shares.cumsum() * total + rng.uniform(), total).astype(np.int64)
    marks[-1] = total
    marks[1:] -= marks[:-1].copy()
    return marks


class Portfolio(Strategy):
    floor: Share = 0.05

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.merits = np.ones(len(self.pool()))
        self.memories: list[Memory] = [{} for _ in self.pool()]

    def generation_size(self, spent: int) -> int:
        return self.setting.population

    def assign(self, spent: int, rng: Stream) -> list[Assignment]:
        if self.current is None:
            return [Assignment(0, None)]
        broods = apportion(self.merits, self.generation_size(spent), self.floor, rng).tolist()
        population, shared = self.current.population, self.current.memory
        return [
            Assignment(heuristic, Snapshot(population, self.memories[heuristic] | shared, NSGA2.family), brood=brood)
            for heuristic, brood in enumerate(broods)
            if brood
        ]

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        opening = self.current is None
        parents = self.current.population if self.current else self.setting.nobody()
        children = Population.join(outcome.end.population for outcome in outcomes)
        self.current, rows, credit = self.next_generation(parents, children, spent, rng)
        if opening:
            return [Verdict()]
        for outcome in outcomes:
            if outcome.end.family == NSGA2.family:
                own = outcome.end.memory.items()
                self.memories[outcome.heuristic] = {key: item for key, item in own if key not in self.current.memory}
        working = np.array([outcome.heuristic for outcome in outcomes])
        made = np.array([len(outcome.end.population) for outcome in outcomes])
        starts = made.cumsum() - made
        survived = np.zeros(len(children))
        survived[rows[rows >= len(parents)] - len(parents)] = 1
        earned = np.add.reduceat(credit * survived, starts)
        self.learn(working, earned, made)
        accepted = np.add.reduceat(survived, starts) > 0
        return list(map(Verdict, accepted.tolist(), (earned / made).tolist()))

    def next_generation(
        self, parents: Population, children: Population, spent: int, rng: Stream
    ) -> tuple[Snapshot, Ints, Floats]:
        """The survivors, their rows among parents and children, and what each child earns if it is one of them."""
        raise NotImplementedError

    def learn(self, working: Ints, earned: Floats, made: Ints) -> None:
        """Update `merits`, given what the heuristics at work earned and how many children they made."""
        raise NotImplementedError


class Amalgam(Portfolio):
    """Four methods share each generation in proportion to their surviving children (Vrugt and Robinson 2007)."""

    name = "amalgam"
    heuristics: Pool = [NSGA2(), AmalgamDE(), AmalgamPSO(), AmalgamMetropolis()]

    def next_generation(
        self, parents: Population, children: Population, spent: int, rng: Stream
    ) -> tuple[Snapshot, Ints, Floats]:
        population, rows, fitness = survivors(parents, children, self.setting.population, by_crowding, rng)
        return Snapshot(population, {"fitness": fitness}), rows, np.ones(len(children))

    def learn(self, working: Ints, earned: Floats, made: Ints) -> None:
        if earned.any():
            self.merits[:] = 0
            self.merits[working] = earned / made
