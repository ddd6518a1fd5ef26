"""Driving one heuristic. A job says all that its result depends on, so repeating it is harmless."""

import copy
import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.core.setting import Setting
from raydhh.core.snapshot import Snapshot
from raydhh.core.streams import Stream
from raydhh.evaluation.calls import call
from raydhh.evaluation.scoring import Evaluated, scored
from raydhh.heuristics.base import Heuristic
from raydhh.kernels.variation import legalise, sample

HOME_NODE = "driver"


@dataclass(slots=True)
class Job:
    """One leg of an assignment.

    Attributes:
        start: Where to start; None for the snapshot that this heuristic returned last.
        fresh: Fill `start` up with random points first.
        word: The state of the assignment's random stream.
        quota: The most points that it may propose.
        pause: Return after the batch that reaches this many.
        brood: Return one batch of children instead of the population.
    """

    heuristic: int
    start: Snapshot | None
    fresh: bool
    word: int
    quota: int
    pause: int
    brood: bool


@dataclass(slots=True)
class Leg:
    end: Snapshot
    word: int
    proposed: int
    seconds: float
    failures: Evaluated | None = None
    node: str = HOME_NODE


class Crew(Protocol):
    """The runners of a pool, wherever they live. The jobs of one call may run at the same time."""

    def run(self, jobs: list[Job]) -> list[Leg]:
        """Do the jobs, evaluating on the spot."""

    def propose(self, jobs: list[Job]) -> list[Floats]:
        """One batch of points for each job."""

    def absorb(self, jobs: list[Job], values: list[Population]) -> list[Leg]:
        """Finish the jobs that were just proposed for."""


class Runner:
    def __init__(self, heuristic: Heuristic, index: int, setting: Setting, problem: Problem | None) -> None:
        self.heuristic, self.setting, self.problem = copy.deepcopy(heuristic), setting, problem
        self.family = heuristic.family or f"heuristic {index}"
        self.held = Snapshot(setting.nobody())
        self.heuristic.prepare(setting)

    def run(self, job: Job) -> Leg:
        assert self.problem is not None
        self._begin(job)
        failures = []
        while True:
            X = self._ask(job)
            answers = call(self.problem, X)
            children = scored(self.problem, X, answers)
            if answers.causes:
                numbers = self.proposed + np.arange(len(X))
                failures.append(Evaluated(numbers, children, answers.causes, answers.details).failures())
            self._tell(job, children)
            if self.proposed >= job.pause or job.brood:
                break
        leg = self._end()
        leg.failures = Evaluated.join(failures) if failures else None
        return leg

    def propose(self, job: Job) -> Floats:
        self._begin(job)
        return self._ask(job)

    def absorb(self, job: Job, children: Population) -> Leg:
        self._tell(job, children)
        return self._end()

    def _begin(self, job: Job) -> None:
        start, heuristic = job.start or self.held, self.heuristic
        self.rng, self.proposed, self.started = Stream(job.word), 0, time.perf_counter()
        self.seeds = start.population if job.fresh else None
        self.brood: Population | None = None
        heuristic.population, heuristic.memory = start.population, {}
        if start.family == self.family:
            # Snapshots are shared, and heuristics may write to their memory.
            heuristic.memory = {key: np.array(value) for key, value in start.memory.items()}
        elif not job.fresh:
            heuristic.start(start.population, self.rng)

    def _ask(self, job: Job) -> Floats:
        box, count = self.setting.space.box, min(self.setting.population, job.quota - self.proposed)
        if self.seeds is not None:
            X = sample(min(count, self.setting.population - len(self.seeds)), box, self.rng.state)
        else:
            X = np.array(self.heuristic.ask(count, self.rng), dtype=float, order="C")
            if X.ndim != 2 or X.shape[1] != box.shape[1] or not len(X):
                label, shape = self.heuristic.label, (count, box.shape[1])
                raise InputError(f"{label}.ask must return points of shape {shape}, got shape {X.shape}")
            X = X[:count]
        legalise(X, box, self.rng.state)
        return X

    def _tell(self, job: Job, children: Population) -> None:
        self.proposed += len(children)
        if job.brood:
            self.brood = children
        elif self.seeds is not None:
            self.heuristic.start(Population.join([self.seeds, children]), self.rng)
            self.seeds = None
        else:
            self.heuristic.tell(children, self.rng)

    def _end(self) -> Leg:
        self.held = Snapshot(self.brood or self.heuristic.population, self.heuristic.memory, self.family)
        return Leg(self.held, self.rng.state.item(), self.proposed, time.perf_counter() - self.started)


class LocalCrew:
    def __init__(self, pool: list[Heuristic], setting: Setting, problem: Problem) -> None:
        self.runners = [Runner(heuristic, index, setting, problem) for index, heuristic in enumerate(pool)]

    def run(self, jobs: list[Job]) -> list[Leg]:
        return [self.runners[job.heuristic].run(job) for job in jobs]

    def propose(self, jobs: list[Job]) -> list[Floats]:
        return [self.runners[job.heuristic].propose(job) for job in jobs]

    def absorb(self, jobs: list[Job], values: list[Population]) -> list[Leg]:
        return [self.runners[job.heuristic].absorb(job, own) for job, own in zip(jobs, values, strict=True)]
