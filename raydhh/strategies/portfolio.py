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
from raydhh.heuristics.base import by_crowding, survivors
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Strategy, Verdict

FEWEST_PARENTS = 4


def apportion(merits: list[float], total: int, floors: float | list[float], rng: Stream) -> list[int]:
    """Whole numbers that sum to `total`, in proportion to `merits`, but each with a share of at least its floor.

    Remainders are rounded by chance, so that in a small generation every heuristic still gets its turns.
    """
    floors = [min(floor, 1 / len(merits)) for floor in (floors if isinstance(floors, list) else [floors] * len(merits))]
    room, rest = 1.0, sum(merits)
    for _, merit, floor in sorted((m / (f or 1e-300), m, f) for m, f in zip(merits, floors, strict=True))[:-1]:
        if merit * room < floor * rest:
            room, rest = room - floor, rest - merit
    shares = (max(floor, merit * room / rest) * total for merit, floor in zip(merits[:-1], floors, strict=False))
    marks = [min(total, int(mark)) for mark in accumulate(shares, initial=rng.uniform())]
    return [end - start for start, end in pairwise([*marks, total])]


def surviving(rows: Ints, parents: Population, children: Population) -> Flags:
    """Which children are among the survivors' `rows`."""
    flags = np.zeros(len(parents) + len(children), dtype=bool)
    flags[rows] = True
    return flags[len(parents) :]


def tally(outcomes: list[Outcome], survived: Flags, credit: Floats) -> tuple[Ints, Ints, Floats, Flags]:
    """For each outcome: its heuristic, how many children it has, what those earned, and whether any survived."""
    working = np.array([outcome.heuristic for outcome in outcomes])
    made = np.array([len(outcome.end.population) for outcome in outcomes])
    starts = made.cumsum() - made
    return working, made, np.add.reduceat(credit * survived, starts), np.logical_or.reduceat(survived, starts)


class Portfolio(Strategy):
    """It holds the one population, and decides who survives. Each heuristic has only a memory of its own."""

    def parents(self) -> Population:
        return super().kept()

    def children_from(self, heuristic: int, memory: Memory, points: int) -> Assignment:
        start = Snapshot(self.parents(), memory | (self.current.memory if self.current else {}), NSGA2.family)
        return Assignment(heuristic, start, points=points, children_only=True)

    def own_memory(self, end: Snapshot) -> Memory:
        """A heuristic of another family starts afresh from the population each time."""
        shared = self.current.memory if self.current else {}
        return {key: item for key, item in end.memory.items() if key not in shared and end.family == NSGA2.family}


class Amalgam(Portfolio):
    """Four methods share each generation in proportion to their surviving children (Vrugt and Robinson 2007)."""

    name = "amalgam"
    heuristics: Pool = [NSGA2(), AmalgamDE(), AmalgamPSO(), AmalgamMetropolis()]
    floor: Share = 0.05

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.merits = np.ones(len(self.pool()))
        self.memories: list[Memory] = [{} for _ in self.pool()]
        self.to_review: dict[int, Population] = {}

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        if self.current is None:
            return [Assignment(0, None, points=max(self.setting.population, count), is_random=True)]
        shares = enumerate(apportion(self.merits.tolist(), count, self.floor, rng))
        assignments = [self.children_from(index, self.memories[index], points) for index, points in shares if points]
        for assignment in assignments:
            assignment.to_review = self.to_review.pop(assignment.heuristic, None)
        return assignments

    def note_proposal(self, heuristic: int, end: Snapshot, places: range) -> None:
        self.memories[heuristic] = self.own_memory(end)

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        is_first, pool = self.current is None, self.pool()
        parents, children = self.parents(), Population.join(outcome.end.population for outcome in outcomes)
        population, rows, fitness = survivors(parents, children, self.setting.population, by_crowding, rng)
        self.current = Snapshot(population, {"fitness": fitness})
        if is_first:
            self.memories[0] = self.own_memory(outcomes[0].end) if pool[0].uses_model else {}
            return [Verdict()]
        self.to_review |= {
            one.heuristic: one.end.population for one in outcomes if pool[one.heuristic].learns_from_batches
        }
        working, made, earned, accepted = tally(outcomes, surviving(rows, parents, children), np.ones(len(children)))
        if earned.any():
            self.merits[:] = 0
            self.merits[working] = earned / made
        return list(map(Verdict, accepted.tolist(), (earned / made).tolist()))
