"""The controller: it asks the strategy, keeps the budget, and reports what happens as a stream of events.

An assignment runs in legs, and the run can be saved between any two. A vectorised function without workers is
evaluated where the heuristic lives, many generations to a leg. Any other goes through the ledger: then a leg is one
generation, and the points of all assignments under way are evaluated together.
"""

import copy
import math
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from raydhh.controller.logbook import MILESTONES, Findings, Logbook, Progress
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.runner import HOME_NODE, Crew, Job, Leg
from raydhh.core.errors import InputError, RunError
from raydhh.core.population import Population
from raydhh.core.snapshot import Assignment, Outcome, Snapshot
from raydhh.core.state import pack, restore, state_of, unpack
from raydhh.core.streams import Stream, derive
from raydhh.evaluation.dealing import Evaluator, OutOfTime
from raydhh.evaluation.ledger import Ledger
from raydhh.evaluation.scoring import Evaluated
from raydhh.measuring.archive import front_from
from raydhh.measuring.fronts import best_part, front_of
from raydhh.strategies.base import Verdict

Event = Evaluated | Progress | Findings
STARTING_POINTS = -1  # stands for a heuristic in the trace
_SECONDS_BETWEEN_PROGRESS = 0.2
_SECONDS_BETWEEN_CHECKPOINTS = 1.0


@dataclass
class _Task:
    """An assignment under way."""

    heuristic: int
    snapshot: Snapshot
    fresh: bool
    brood: bool
    word: int
    remaining: int
    paid: int = 0
    seconds: float = 0.0
    node: str = HOME_NODE


class Controller:
    def __init__(self, plan: Plan, crew: Crew, evaluator: Evaluator, recovery: Recovery, pooled: bool) -> None:
        self.plan, self.setting, self.crew, self.pooled = plan, plan.setting, crew, pooled
        self.strategy = copy.deepcopy(plan.strategy)
        self.strategy.start(plan.setting)
        self.labels = self.strategy.labels()
        self.logbook = Logbook(plan.setting, plan.box)
        self.decision = self.spent = 0
        self.seeds: Population | None = None
        self.tasks: list[_Task] = []
        if recovery.checkpoint is not None:
            self._restore(unpack(recovery.checkpoint))
        self.ledger = Ledger(plan.problem, evaluator, recovery.journal, self.spent)
        self.ledger.remember(plan.known)

    def events(self, seconds: float | None, checkpoints: bool) -> Iterator[Event]:
        """Run until the budget is spent or `seconds` have passed. The last event holds the result."""
        now = time.monotonic()
        self.deadline = now + (math.inf if seconds is None else seconds)
        next_progress, next_checkpoint = now + (0 if checkpoints else _SECONDS_BETWEEN_PROGRESS), now
        try:
            if self.seeds is None:
                yield from self._evaluate_starting_points()
            while not self._is_over():
                if not self.tasks:
                    self._open_tasks()
                yield from self._run_leg()
                now = time.monotonic()
                if now > self.deadline and not self._is_over():
                    raise OutOfTime
                if now >= next_progress:
                    yield self._progress()
                    next_progress = time.monotonic() + max(_SECONDS_BETWEEN_PROGRESS, 10 * (time.monotonic() - now))
                if checkpoints and now >= next_checkpoint:
                    yield self._findings("running", self._best_so_far(), True)
                    next_checkpoint = time.monotonic() + max(
                        _SECONDS_BETWEEN_CHECKPOINTS, 20 * (time.monotonic() - now)
                    )
        except OutOfTime:
            yield self._findings("stopped", self._best_so_far(), checkpoints)
            return
        front = self._final_front()
        self.logbook.close(self.spent, front)
        yield self._findings("finished" if self.spent == self.setting.evaluations else "exhausted", front, checkpoints)

    def _is_over(self) -> bool:
        return self.spent >= self.setting.evaluations or self.ledger.exhausted()

    def _seeds(self) -> Population:
        return self.plan.known if self.seeds is None else self.seeds

    def _evaluate_starting_points(self) -> Iterator[Evaluated]:
        seeds = self.plan.known
        if len(self.plan.unknown):
            values, paid, failures = yield from self.ledger.settle(self.plan.unknown, 0, self.deadline, None)
            seeds, self.spent = Population.join([seeds, values]), int(paid.sum())
            self.logbook.fail(failures)
            self.logbook.note(0, STARTING_POINTS, self.spent, self.spent, Verdict(), HOME_NODE)
        self.seeds = best_part(seeds.take(np.isfinite(seeds.violation)), max(1000, 2 * self.setting.population))
        if self._is_over():
            self._stop_if_all_failed()

    def _open_tasks(self) -> None:
        assignments = self.strategy.assign(self.spent, Stream(derive(self.plan.seed, self.decision, "assign")))
        chosen = [assignment.heuristic for assignment in assignments]
        if not chosen or len(set(chosen)) < len(chosen) or not set(chosen) <= set(range(len(self.labels))):
            raise InputError(
                f"a strategy must choose distinct heuristics from 0 to {len(self.labels) - 1}, got {chosen}"
            )
        left = self.setting.evaluations - self.spent
        for assignment in assignments:
            size = min(left, assignment.points or assignment.generations * self.setting.population)
            left -= size
            if size:
                self.tasks.append(self._task(assignment, size))

    def _task(self, assignment: Assignment, size: int) -> _Task:
        heuristic = int(assignment.heuristic)
        fresh = assignment.start is None and len(self._seeds()) < self.setting.population
        word = derive(self.plan.seed, self.decision, heuristic)
        return _Task(heuristic, assignment.start or Snapshot(self._seeds()), fresh, assignment.brood, word, size)

    def _run_leg(self) -> Iterator[Evaluated]:
        active = [task for task in self.tasks if task.remaining]
        stride = max(1, self.setting.evaluations // MILESTONES) if self.spent > self.logbook.failures else 1
        jobs = [
            Job(
                task.heuristic,
                task.snapshot,
                task.fresh,
                task.word,
                task.remaining,
                min(stride, task.remaining),
                task.brood,
            )
            for task in active
        ]
        legs, costs = (yield from self._through_ledger(jobs)) if self.pooled else self._on_the_spot(jobs)
        for task, leg, cost in zip(active, legs, costs, strict=True):
            task.snapshot, task.word, task.fresh, task.node = leg.end, leg.word, False, leg.node
            task.remaining = 0 if task.brood else task.remaining - leg.proposed
            task.paid += cost
            task.seconds += leg.seconds
        self.spent += sum(costs)
        self._stop_if_all_failed()
        if self._is_over() or not any(task.remaining for task in self.tasks):
            self._close_tasks()
        elif self.logbook.milestone_due(self.spent):
            running = [self.logbook.measure(task.snapshot.population) for task in self.tasks]
            self.logbook.mark(self.spent, max(self.logbook.hypervolume, *running))

    def _on_the_spot(self, jobs: list[Job]) -> tuple[list[Leg], list[int]]:
        legs, number = self.crew.run(jobs), self.spent
        for leg in legs:
            if leg.failures:
                leg.failures.numbers += number
                self.logbook.fail(leg.failures)
            number += leg.proposed
        return legs, [leg.proposed for leg in legs]

    def _through_ledger(self, jobs: list[Job]) -> Generator[Evaluated, None, tuple[list[Leg], list[int]]]:
        batches = self.crew.propose(jobs)
        rng = Stream(derive(self.plan.seed, self.spent, "unseen"))
        values, paid, failures = yield from self.ledger.settle(np.concatenate(batches), self.spent, self.deadline, rng)
        ends = np.cumsum([len(batch) for batch in batches])
        parts = [slice(end - len(batch), end) for batch, end in zip(batches, ends, strict=True)]
        legs = self.crew.absorb(jobs, [values.take(part) for part in parts])
        self.logbook.fail(failures)
        return legs, [int(paid[part].sum()) for part in parts]

    def _stop_if_all_failed(self) -> None:
        failed = self.logbook.failed
        if self.logbook.failures == self.spent > 0 and not len(self._seeds()):
            cause = failed.details or failed.causes[0]
            raise RunError(f"all of the first {self.spent} evaluations failed. The first cause:\n{cause.rstrip()}")

    def _close_tasks(self) -> None:
        tasks, self.tasks, logbook = self.tasks, [], self.logbook
        outcomes = [Outcome(task.heuristic, task.snapshot, task.paid, task.seconds) for task in tasks]
        verdicts = self.strategy.observe(outcomes, self.spent, Stream(derive(self.plan.seed, self.decision, "observe")))
        self.decision += 1
        due = logbook.milestone_due(self.spent)
        if due or self.setting.n_obj <= 3:  # beyond that, measuring would cost more than a generation
            logbook.hypervolume = logbook.measure(self.strategy.kept())
        if due:
            logbook.mark(self.spent, logbook.hypervolume)
        spent = self.spent - sum(task.paid for task in tasks)
        for task, verdict in zip(tasks, verdicts, strict=True):
            spent += task.paid
            logbook.note(self.decision, task.heuristic, task.paid, spent, verdict, task.node)

    def _final_front(self) -> Population:
        final, seeds, size = self.strategy.final(), self._seeds(), self.setting.population
        if len(seeds):  # a good starting point may not have survived, but it was paid for
            final = front_from(front_of(final or seeds, size), [seeds.take(seeds.violation == 0)], size)
        return front_of(final, size)

    def _best_so_far(self) -> Population:
        held = [self.strategy.kept() or self._seeds(), *(task.snapshot.population for task in self.tasks)]
        return front_of(Population.join(held), self.setting.population)

    def _progress(self) -> Progress:
        running = [task.heuristic for task in self.tasks] or self.logbook.last_heuristics()
        labels, cause = [self.labels[heuristic] for heuristic in running], self.logbook.failed.causes.get(0)
        return Progress(
            self.spent, self.setting.evaluations, self.logbook.curve[-1], labels, self._best_so_far(), cause
        )

    def _findings(self, status: str, front: Population, with_checkpoint: bool) -> Findings:
        return self.logbook.findings(status, self.spent, front, pack(self._state()) if with_checkpoint else None)

    def _state(self) -> dict[str, Any]:
        return {
            "decision": self.decision,
            "spent": self.spent,
            "seeds": self.seeds,
            "tasks": [vars(task) for task in self.tasks],
            "strategy": state_of(self.strategy),
            "logbook": self.logbook.state(),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self.decision, self.spent, self.seeds = state["decision"], state["spent"], state["seeds"]
        self.tasks = [_Task(**task) for task in state["tasks"]]
        restore(self.strategy, state["strategy"])
        self.logbook.restore(state["logbook"])
