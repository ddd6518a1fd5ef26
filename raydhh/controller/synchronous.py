"""The repeatable search: the strategy decides again only when all that it asked for is answered.

An assignment runs in steps, and the run can be saved between any two. A vectorised function without workers is
evaluated where the heuristic lives, many generations to a step. Any other is evaluated centrally: then a step is one
generation, and the points of all assignments under way go through the evaluation cache together.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from raydhh.components.snapshot import Snapshot
from raydhh.controller.events import GIVEN, RANDOM, REPEAT
from raydhh.controller.heuristic_runner import HOME_NODE, Runners, Step, StepResult
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.run_log import MILESTONES
from raydhh.controller.search import Search
from raydhh.core.population import Population
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.evaluators import Evaluator
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Verdict

_STORED_AS = {"children_only": "brood", "rng_state": "word"}  # a task's fields in a checkpoint
_FIELD_OF = {stored: field for field, stored in _STORED_AS.items()}
_Steps = Generator[Evaluated | None, None, tuple[list[StepResult], list[int]]]  # the results, and what each cost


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
    is_random: bool = False

    def author(self) -> int:
        return RANDOM if self.is_random else self.heuristic


class SynchronousSearch(Search):
    def __init__(self, plan: Plan, runners: Runners, recovery: Recovery, evaluator: Evaluator, central: bool) -> None:
        self.evaluator, self.central = evaluator, central
        self.tasks: list[_Task] = []
        self.together = len(plan.strategy.sharing_an_actor()) == len(plan.strategy.pool())
        super().__init__(plan, runners, recovery)

    def advance(self, deadline: float) -> Iterator[Evaluated | None]:
        """One step of each assignment."""
        self.deadline = deadline
        if self.starting_points is None:
            yield from self._evaluate_starting_points()
        if self.is_over():
            return
        if not self.tasks and (yield from self._repeat()):
            return
        if not self.tasks:
            self._open_tasks()
        yield from self._run_steps()

    def wind_down(self) -> Iterator[Evaluated]:
        """Between two steps, nothing is under way."""
        return iter(())

    def beyond_the_strategy(self) -> list[Population]:
        return [task.snapshot.population for task in self.tasks]

    def heuristics_at_work(self) -> list[int]:
        return [task.author() for task in self.tasks]

    def judged_together(self) -> int:
        return self.setting.batch

    def _evaluate_starting_points(self) -> Iterator[Evaluated | None]:
        points = self.plan.known
        if len(self.plan.unknown):
            values, paid, failures = yield from self.cache.evaluate(
                self.evaluator, self.plan.unknown, 0, self.deadline, None
            )
            points, self.spent = Population.join([points, values]), int(paid.sum())
            self.log.fail(failures)
            self.log.note(0, GIVEN, self.spent, self.spent, Verdict(), HOME_NODE)
        points = self.estimated(points)
        self.keep_starting_points(points)
        self.strategy.take_starting_points(points, self.stream("starting points"))
        if self.is_over():
            self.stop_if_all_failed()

    def _repeat(self) -> Generator[Evaluated | None, None, bool]:
        """Evaluate designs of a noisy problem again, if a batch of them is due."""
        if not self.repeats:
            return False
        batch = self.setting.batch
        most = max(batch, self.setting.population)
        if not len(X := self.repeats.due(self.strategy.kept(), self.spent, self.plan.unknown[:0], batch, most)):
            return False
        values, _, failures = yield from self.cache.evaluate(self.evaluator, X, self.spent, self.deadline, None)
        self.repeats.issue(len(X))
        self.estimated(values)
        self.spent += len(X)
        self.log.fail(failures)
        self.measure()
        self.log.note(self.decision, REPEAT, len(X), self.spent, Verdict(), HOME_NODE)
        self.decision += 1
        return True

    def _open_tasks(self) -> None:
        left = (self.search_budget if self.spent < self.search_budget else self.setting.evaluations) - self.spent
        for assignment in self.checked(self.strategy.assign(self.spent, self.stream(self.decision, "assign"))):
            size = min(left, assignment.points or assignment.generations * self.setting.population)
            left -= size
            if size:
                self.tasks.append(self._task(assignment, size))

    def _task(self, assignment: Assignment, size: int) -> _Task:
        heuristic, points = int(assignment.heuristic), self.best_starting_points()
        fresh = assignment.start is None and len(points) < self.setting.population
        rng_state = self.rng_state(self.decision, heuristic, *(self.known_points() if fresh else []))
        is_random = assignment.is_random and (fresh or assignment.start is not None)
        start = assignment.start or Snapshot(points)
        return _Task(heuristic, start, fresh, assignment.children_only, rng_state, size, is_random=is_random)

    def _run_steps(self) -> Iterator[Evaluated | None]:
        active = [task for task in self.tasks if task.remaining]
        stride = max(1, self.setting.evaluations // MILESTONES) if self.spent > self.log.failures else 1
        before = self.spent - sum(task.paid for task in self.tasks)
        together = self.together and all(task.children_only for task in active)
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
                together=together,
            )
            for task in active
        ]
        results, costs = yield from (self._evaluate_centrally if self.central else self._evaluate_in_runners)(steps)
        for task, result, cost in zip(active, results, costs, strict=True):
            task.snapshot, task.rng_state, task.node = result.end, result.rng_state, result.node
            task.fresh = result.fresh
            self.notices += result.notices or []
            task.remaining = 0 if task.children_only else task.remaining - result.proposed
            task.paid += cost
            task.seconds += result.seconds
        self.spent += sum(costs)
        self.stop_if_all_failed()
        if self.is_over() or not any(task.remaining for task in self.tasks):
            self._close_tasks()
        elif self.log.milestone_due(self.spent):
            running = [self.log.measure(task.snapshot.population) for task in self.tasks]
            self.log.mark(self.spent, max(self.log.hypervolume, *running))

    def _evaluate_in_runners(self, steps: list[Step]) -> _Steps:
        results, number, with_extras = self.runners.run(steps), self.spent, []
        for result in results:
            if result.failures:
                result.failures.numbers += number
                self.log.fail(result.failures)
            if result.with_extras:
                result.with_extras.numbers += number
                with_extras.append(result.with_extras)
            number += result.proposed
            self.cache.timing.add(result.proposed, result.seconds_evaluating)
        if with_extras:
            yield Evaluated.join(with_extras)
        return results, [result.proposed for result in results]

    def _evaluate_centrally(self, steps: list[Step]) -> _Steps:
        batches = self.runners.propose(steps)
        values, paid, failures = yield from self.cache.evaluate(
            self.evaluator, np.concatenate(batches), self.spent, self.deadline, self.stream(self.spent, "unseen")
        )
        values = self.estimated(values)
        ends = np.cumsum([len(batch) for batch in batches])
        parts = [slice(end - len(batch), end) for batch, end in zip(batches, ends, strict=True)]
        results = self.runners.absorb(steps, [values.take(part) for part in parts])
        self.log.fail(failures)
        return results, [int(paid[part].sum()) for part in parts]

    def _close_tasks(self) -> None:
        tasks, self.tasks = self.tasks, []
        outcomes = [Outcome(task.heuristic, task.snapshot, task.paid, task.seconds) for task in tasks]
        self.keep_near_goals([task.snapshot.population for task in tasks])
        verdicts = self.strategy.observe(
            outcomes, min(self.spent, self.search_budget), self.stream(self.decision, "observe")
        )
        self.decision += 1
        self.measure()
        spent = self.spent - sum(task.paid for task in tasks)
        for task, verdict in zip(tasks, verdicts, strict=True):
            spent += task.paid
            self.log.note(self.decision, task.author(), task.paid, spent, verdict, task.node)

    def state(self) -> dict[str, Any]:
        tasks = [{_STORED_AS.get(key, key): value for key, value in vars(task).items()} for task in self.tasks]
        return super().state() | {"tasks": tasks}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.tasks = [_Task(**{_FIELD_OF.get(key, key): item for key, item in task.items()}) for task in state["tasks"]]
