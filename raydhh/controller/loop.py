"""The controller: it asks the strategy, keeps the budget, and reports what happens as a stream of events.

An assignment runs in steps, and the run can be saved between any two. A vectorised function without workers is
evaluated where the heuristic lives, many generations to a step. Any other is evaluated centrally: then a step is one
generation, and the points of all assignments under way go through the evaluation cache together.
"""

import copy
import math
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from raydhh.components.snapshot import Snapshot
from raydhh.components.state import pack, restore, state_of, unpack
from raydhh.controller.events import Event, Progress, SearchState, SlowEvaluations
from raydhh.controller.heuristic_runner import HOME_NODE, HeuristicRunner, Runners, Step, StepResult
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.run_log import MILESTONES, RunLog
from raydhh.core.errors import InputError, RunError
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream, derive
from raydhh.evaluation.cache import Draw, EvaluationCache
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.evaluators import Evaluator, OutOfTime
from raydhh.measuring.archive import front_from
from raydhh.measuring.fronts import best_part, front_of
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Verdict

STARTING_POINTS = -1  # stands for a heuristic in the trace
_STORED_AS = {"children_only": "brood", "rng_state": "word"}  # a task's fields in a checkpoint
_FEWEST_FAILURES = 20
_SECONDS_BETWEEN_PROGRESS = 0.2
_SECONDS_BETWEEN_CHECKPOINTS = 1.0


@dataclass
class _Task:
    """An assignment under way."""

    heuristic: int
    snapshot: Snapshot
    fresh: bool
    children_only: bool
    rng_state: int
    remaining: int
    paid: int = 0
    seconds: float = 0.0
    node: str = HOME_NODE


def _own_sampling(plan: Plan) -> Draw | None:
    for index, heuristic in enumerate(plan.strategy.pool()):
        if heuristic.has_own_sampling:
            return HeuristicRunner(heuristic, index, plan.setting, plan.problem).draw
    return None


class Controller:
    def __init__(self, plan: Plan, runners: Runners, evaluator: Evaluator, recovery: Recovery, central: bool) -> None:
        self.plan, self.setting, self.runners, self.central = plan, plan.setting, runners, central
        self.strategy = copy.deepcopy(plan.strategy)
        self.strategy.start(plan.setting)
        self.labels = self.strategy.labels()
        self.log = RunLog(plan.setting, plan.box)
        self.decision = self.spent = 0
        self.starting_points: Population | None = None
        self.tasks: list[_Task] = []
        if recovery.checkpoint is not None:
            self._restore(unpack(recovery.checkpoint))
        self.cache = EvaluationCache(plan.problem, evaluator, recovery.journal, self.spent, _own_sampling(plan))
        self.cache.remember(plan.known)

    def events(self, seconds: float | None, checkpoints: bool) -> Iterator[Event]:
        """Run until the budget is spent or `seconds` have passed. The last event holds the result."""
        now = time.monotonic()
        self.deadline = now + (math.inf if seconds is None else seconds)
        next_progress, next_checkpoint = now + (0 if checkpoints else _SECONDS_BETWEEN_PROGRESS), now
        said_slow = False
        try:
            if self.starting_points is None:
                yield from self._evaluate_starting_points()
            while not self._is_over():
                if not self.tasks:
                    self._open_tasks()
                yield from self._run_steps()
                if not said_slow and (each := self.cache.timing.seconds_if_slow()):
                    said_slow = True
                    yield SlowEvaluations(each)
                now = time.monotonic()
                if now > self.deadline and not self._is_over():
                    raise OutOfTime
                if now >= next_progress:
                    yield self._progress()
                    next_progress = time.monotonic() + max(_SECONDS_BETWEEN_PROGRESS, 10 * (time.monotonic() - now))
                if checkpoints and now >= next_checkpoint:
                    yield self._search_state("running", self._best_so_far(), True)
                    next_checkpoint = time.monotonic() + max(
                        _SECONDS_BETWEEN_CHECKPOINTS, 20 * (time.monotonic() - now)
                    )
        except OutOfTime:
            yield self._search_state("stopped", self._best_so_far(), checkpoints)
            return
        front = self._final_front()
        self.log.close(self.spent, front)
        yield self._search_state(
            "finished" if self.spent == self.setting.evaluations else "exhausted", front, checkpoints
        )

    def _stream(self, *name: int | str) -> Stream:
        return Stream(derive(self.plan.options.seed, *name))

    def _is_over(self) -> bool:
        return self.spent >= self.setting.evaluations or self.cache.exhausted()

    def _starting_points(self) -> Population:
        return self.plan.known if self.starting_points is None else self.starting_points

    def _evaluate_starting_points(self) -> Iterator[Evaluated]:
        points = self.plan.known
        if len(self.plan.unknown):
            values, paid, failures = yield from self.cache.evaluate(self.plan.unknown, 0, self.deadline, None)
            points, self.spent = Population.join([points, values]), int(paid.sum())
            self.log.fail(failures)
            self.log.note(0, STARTING_POINTS, self.spent, self.spent, Verdict(), HOME_NODE)
        self.starting_points = best_part(
            points.take(np.isfinite(points.violation)), max(1000, 2 * self.setting.population)
        )
        self.strategy.take_starting_points(points, self._stream("starting points"))
        if self._is_over():
            self._stop_if_all_failed()

    def _open_tasks(self) -> None:
        assignments = self.strategy.assign(self.spent, self._stream(self.decision, "assign"))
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
        fresh = assignment.start is None and len(self._starting_points()) < self.setting.population
        # With the same seed, the random points would be those that the run behind the known points began with.
        known = [np.sort(self.plan.known.X, axis=0).tobytes().hex()] if fresh and len(self.plan.known) else []
        rng_state = derive(self.plan.options.seed, self.decision, heuristic, *known)
        start = assignment.start or Snapshot(self._starting_points())
        return _Task(heuristic, start, fresh, assignment.children_only, rng_state, size)

    def _run_steps(self) -> Iterator[Evaluated]:
        active = [task for task in self.tasks if task.remaining]
        stride = max(1, self.setting.evaluations // MILESTONES) if self.spent > self.log.failures else 1
        before = self.spent - sum(task.paid for task in self.tasks)
        steps = [
            Step(
                task.heuristic,
                task.snapshot,
                task.fresh,
                task.rng_state,
                task.remaining,
                min(stride, task.remaining),
                task.children_only,
                before + task.paid,
            )
            for task in active
        ]
        results, costs = (
            (yield from self._evaluate_centrally(steps)) if self.central else self._evaluate_in_runners(steps)
        )
        for task, result, cost in zip(active, results, costs, strict=True):
            task.snapshot, task.rng_state, task.node = result.end, result.rng_state, result.node
            task.fresh = result.fresh
            task.remaining = 0 if task.children_only else task.remaining - result.proposed
            task.paid += cost
            task.seconds += result.seconds
        self.spent += sum(costs)
        self._stop_if_all_failed()
        if self._is_over() or not any(task.remaining for task in self.tasks):
            self._close_tasks()
        elif self.log.milestone_due(self.spent):
            running = [self.log.measure(task.snapshot.population) for task in self.tasks]
            self.log.mark(self.spent, max(self.log.hypervolume, *running))

    def _evaluate_in_runners(self, steps: list[Step]) -> tuple[list[StepResult], list[int]]:
        results, number = self.runners.run(steps), self.spent
        for result in results:
            if result.failures:
                result.failures.numbers += number
                self.log.fail(result.failures)
            number += result.proposed
            self.cache.timing.add(result.proposed, result.seconds_evaluating)
        return results, [result.proposed for result in results]

    def _evaluate_centrally(self, steps: list[Step]) -> Generator[Evaluated, None, tuple[list[StepResult], list[int]]]:
        batches = self.runners.propose(steps)
        rng = self._stream(self.spent, "unseen")
        values, paid, failures = yield from self.cache.evaluate(np.concatenate(batches), self.spent, self.deadline, rng)
        ends = np.cumsum([len(batch) for batch in batches])
        parts = [slice(end - len(batch), end) for batch, end in zip(batches, ends, strict=True)]
        results = self.runners.absorb(steps, [values.take(part) for part in parts])
        self.log.fail(failures)
        return results, [int(paid[part].sum()) for part in parts]

    def _stop_if_all_failed(self) -> None:
        """A few failures in a row are chance, so small batches go on for a quarter of the budget, within limits."""
        failed, setting = self.log.failed, self.setting
        patience = min(setting.population, max(_FEWEST_FAILURES, setting.evaluations // 4))
        enough = max(setting.batch, self.spent) >= patience or self._is_over()
        if enough and self.log.failures == self.spent > 0 and not len(self._starting_points()):
            cause = failed.details or failed.causes[0]
            raise RunError(f"all of the first {self.spent} evaluations failed. The first cause:\n{cause.rstrip()}")

    def _close_tasks(self) -> None:
        tasks, self.tasks, log = self.tasks, [], self.log
        outcomes = [Outcome(task.heuristic, task.snapshot, task.paid, task.seconds) for task in tasks]
        verdicts = self.strategy.observe(outcomes, self.spent, self._stream(self.decision, "observe"))
        self.decision += 1
        due = log.milestone_due(self.spent)
        if due or self.setting.n_obj <= 3:  # beyond that, measuring would cost more than a generation
            log.hypervolume = log.measure(self.strategy.kept())
        if due:
            log.mark(self.spent, log.hypervolume)
        spent = self.spent - sum(task.paid for task in tasks)
        for task, verdict in zip(tasks, verdicts, strict=True):
            spent += task.paid
            log.note(self.decision, task.heuristic, task.paid, spent, verdict, task.node)

    def _final_front(self) -> Population:
        final, points, size = self.strategy.final(), self._starting_points(), self.setting.population
        if len(points):  # a good starting point may not have survived, but it was paid for
            final = front_from(front_of(final or points, size), [points.take(points.violation == 0)], size)
        return front_of(final, size)

    def _best_so_far(self) -> Population:
        held = [self.strategy.kept() or self._starting_points(), *(task.snapshot.population for task in self.tasks)]
        return front_of(Population.join(held), self.setting.population)

    def _progress(self) -> Progress:
        running = [task.heuristic for task in self.tasks] or self.log.last_heuristics()
        labels, cause = [self.labels[heuristic] for heuristic in running], self.log.failed.causes.get(0)
        return Progress(self.spent, self.setting.evaluations, self.log.curve[-1], labels, self._best_so_far(), cause)

    def _search_state(self, status: str, front: Population, with_checkpoint: bool) -> SearchState:
        return self.log.search_state(status, self.spent, front, pack(self._state()) if with_checkpoint else None)

    def _state(self) -> dict[str, Any]:
        return {
            "decision": self.decision,
            "spent": self.spent,
            "seeds": self.starting_points,
            "tasks": [{_STORED_AS.get(key, key): value for key, value in vars(task).items()} for task in self.tasks],
            "strategy": state_of(self.strategy),
            "logbook": self.log.state(),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self.decision, self.spent, self.starting_points = state["decision"], state["spent"], state["seeds"]
        self.tasks = [
            _Task(*(task[_STORED_AS.get(field.name, field.name)] for field in fields(_Task))) for task in state["tasks"]
        ]
        restore(self.strategy, state["strategy"])
        self.log.restore(state["logbook"])
