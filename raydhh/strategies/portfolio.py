"""Strategies in which every heuristic makes a share of each generation's children, and AMALGAM."""

from itertools import accumulate, pairwise

import numpy as np

from raydhh.components.parameters import Share
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Memory, Snapshot
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import NSGA2, AmalgamDE, AmalgamMetropolis, AmalgamPSO, Pool
from raydhh.heuristics.base import Heuristic, by_crowding, survivors
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Strategy, Verdict


def apportion(merits: list[float], total: int, floor: float, rng: Stream) -> list[int]:
    """Whole numbers that sum to `total`, in proportion to `merits` but with a share of at least `floor` each.

    Remainders are rounded by chance, so that in a small generation every heuristic still gets its turns.
    """
    floor, room, rest = min(floor, 1 / len(merits)), 1.0, sum(merits)
    for merit in sorted(merits)[:-1]:
        if merit * room < floor * rest:
            room, rest = room - floor, rest - merit
    shares = (max(floor, merit * room / rest) * total for merit in merits[:-1])
    marks = [min(total, int(mark)) for mark in accumulate(shares, initial=rng.uniform())]
    return [end - start for start, end in pairwise([*marks, total])]


class Portfolio(Strategy):
    floor: Share = 0.05

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.merits = np.ones(len(self.pool()))
        self.memories: list[Memory] = [{} for _ in self.pool()]

    def assign(self, spent: int, rng: Stream) -> list[Assignment]:
        if self.current is None:
            return [Assignment(0, None, points=max(self.setting.population, self.setting.batch), is_random=True)]
        return self.assign_points(self.setting.batch, spent, rng)

    def why_synchronous(self) -> str | None:
        waiting = [member.label for member in self.heuristics if type(member).review is not Heuristic.review]
        return f"{waiting[0]} learns from whole batches, so it must wait for all of their points" if waiting else None

    def assign_points(self, count: int, asked: int, rng: Stream) -> list[Assignment]:
        return self.assignments(apportion(self.merits.tolist(), count, self.floor, rng))

    def assignments(self, shares: list[int], is_random: bool = False) -> list[Assignment]:
        population, shared = self.parents(), self.current.memory if self.current else {}
        return [
            Assignment(
                heuristic,
                Snapshot(population, self.memory_of(heuristic) | shared, NSGA2.family),
                points=share,
                children_only=True,
                is_random=is_random,
            )
            for heuristic, share in enumerate(shares)
            if share
        ]

    def parents(self) -> Population:
        return super().kept()

    def memory_of(self, heuristic: int) -> Memory:
        return self.memories[heuristic]

    def keep_memory(self, heuristic: int, memory: Memory) -> None:
        self.memories[heuristic] = memory

    def note_proposal(self, heuristic: int, end: Snapshot) -> None:
        shared = self.current.memory if self.current else {}
        self.keep_memory(heuristic, {key: item for key, item in end.memory.items() if key not in shared})

    def fewest_answers(self) -> int:
        """Children earn by comparison with each other."""
        return max(1, self.setting.batch // 4)

    def take_answers(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        return self.observe(outcomes, spent, rng)

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        opening = self.current is None
        parents, children = self.parents(), Population.join(outcome.end.population for outcome in outcomes)
        self.current, survived, credit = self.next_generation(parents, children, spent, rng)
        for outcome in outcomes:
            if outcome.end.family == NSGA2.family and (not opening or self.pool()[outcome.heuristic].uses_model):
                self.note_proposal(outcome.heuristic, outcome.end)
        if opening:
            return [Verdict() for _ in outcomes]
        working = np.array([outcome.heuristic for outcome in outcomes])
        made = np.array([len(outcome.end.population) for outcome in outcomes])
        starts = made.cumsum() - made
        earned = np.add.reduceat(credit * survived, starts)
        if (members := working >= 0).any():
            self.learn(working[members], earned[members], made[members])
        accepted = np.logical_or.reduceat(survived, starts)
        return list(map(Verdict, accepted.tolist(), (earned / made).tolist()))

    def next_generation(
        self, parents: Population, children: Population, spent: int, rng: Stream
    ) -> tuple[Snapshot, Flags, Floats]:
        """The survivors, which children are among them, and what each child earns if it is."""
        raise NotImplementedError

    @staticmethod
    def surviving(rows: Ints, parents: Population, children: Population) -> Flags:
        flags = np.zeros(len(parents) + len(children), dtype=bool)
        flags[rows] = True
        return flags[len(parents) :]

    def learn(self, working: Ints, earned: Floats, made: Ints) -> None:
        """Update `merits`, given what the heuristics at work earned and how many children they made."""
        raise NotImplementedError


class Amalgam(Portfolio):
    """Four methods share each generation in proportion to their surviving children (Vrugt and Robinson 2007)."""

    name = "amalgam"
    heuristics: Pool = [NSGA2(), AmalgamDE(), AmalgamPSO(), AmalgamMetropolis()]

    def why_synchronous(self) -> str | None:
        return Strategy.why_synchronous(self)

    def next_generation(
        self, parents: Population, children: Population, spent: int, rng: Stream
    ) -> tuple[Snapshot, Flags, Floats]:
        population, rows, fitness = survivors(parents, children, self.setting.population, by_crowding, rng)
        return (
            Snapshot(population, {"fitness": fitness}),
            self.surviving(rows, parents, children),
            np.ones(len(children)),
        )

    def learn(self, working: Ints, earned: Floats, made: Ints) -> None:
        if earned.any():
            self.merits[:] = 0
            self.merits[working] = earned / made
