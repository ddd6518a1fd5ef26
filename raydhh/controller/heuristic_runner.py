"""Driving one heuristic. A step says all that its result depends on, so repeating it is harmless."""

import copy
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np

from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.core.evidence import Evidence
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.core.random_streams import Stream
from raydhh.evaluation.calls import call
from raydhh.evaluation.evaluated import Evaluated, to_population
from raydhh.evaluation.precheck import Precheck
from raydhh.heuristics.base import Heuristic
from raydhh.heuristics.structured_moves import follow_structure
from raydhh.kernels.variation import legalise

HOME_NODE = "driver"


@dataclass(slots=True)
class Step:
    """One stretch of an assignment, after which the run can be saved.

    Attributes:
        start: Where to start; None for the snapshot that this heuristic returned last.
        fresh: Fill `start` up with random points first.
        rng_state: The state of the assignment's random stream.
        quota: The most points that it may propose.
        pause: Return after the batch that reaches this many.
        children_only: Propose `quota` children at once. Whoever runs the step returns those, not the population.
        spent: The evaluations of the run before this assignment, and those of the assignment since.
        together: The children of all steps of this call are evaluated in one matrix.
        told, to_review: Answers that the heuristic is to hear of first.
        under_way: The points that have no answers yet.
        restricted: For a round with fixed values, what stands in for the problem's own precheck.
        partly_known: The answers that lack some outputs.
    """

    heuristic: int
    start: Snapshot | None
    fresh: bool
    rng_state: int
    quota: int
    pause: int
    children_only: bool
    spent: int = 0
    told: Population | None = None
    to_review: Population | None = None
    under_way: Floats | None = None
    together: bool = False
    restricted: Precheck | None = None
    partly_known: Evidence | None = None


@dataclass(slots=True)
class StepResult:
    """`fresh` says that the first population is still being filled. `points` are those of `offer`.

    Of the points evaluated on the spot, `failures` has those that failed, and `with_extras` those for the journal.
    """

    end: Snapshot
    rng_state: int
    proposed: int
    seconds: float
    fresh: bool = False
    failures: Evaluated | None = None
    node: str = HOME_NODE
    seconds_evaluating: float = 0.0
    points: Floats | None = None
    with_extras: Evaluated | None = None
    notices: list[str] | None = None


class Runners(Protocol):
    """The runners of a pool, wherever they live. The steps of one call may run at the same time."""

    def run(self, steps: list[Step]) -> list[StepResult]:
        """Do the steps, evaluating on the spot."""

    def propose(self, steps: list[Step]) -> list[Floats]:
        """One batch of points for each step."""

    def absorb(self, steps: list[Step], values: list[Population]) -> list[StepResult]:
        """Finish the steps that were just proposed for."""

    def offer(self, steps: list[Step]) -> list[StepResult]:
        """Points for each step, whose values will come with a later one or never."""


class _Calls:
    """Evaluations on the spot, numbered from 0, and what the controller must hear of them."""

    def __init__(self, problem: Problem | None) -> None:
        assert problem is not None
        self.problem, self.count, self.seconds = problem, 0, 0.0
        self.failures: list[Evaluated] = []
        self.with_extras: list[Evaluated] = []

    def evaluate(self, X: Floats) -> Population:
        answers = call(self.problem, X)
        outputs = np.hstack([answers.F, answers.G]) if answers.extras else None
        children = to_population(self.problem, X, answers)
        outputs = outputs if outputs is None or children.outputs is None else children.outputs
        if answers.causes or answers.extras:
            evaluated = Evaluated.without_outputs(self.count + np.arange(len(X)), children)
            evaluated.causes, evaluated.details = answers.causes, answers.details
            self.failures += [evaluated.failures()] if answers.causes else []
            self.with_extras += [] if outputs is None else [replace(evaluated, outputs=outputs, extras=answers.extras)]
        self.count += len(X)
        self.seconds += answers.seconds
        return children

    def report(self, results: list[StepResult]) -> None:
        for result in results:
            result.seconds_evaluating = self.seconds * result.proposed / self.count
        results[0].failures = Evaluated.join(self.failures) if self.failures else None
        results[0].with_extras = Evaluated.join(self.with_extras) if self.with_extras else None


class HeuristicRunner:
    """A heuristic that is `alone` in its pool can plan for the rest of the run, and any other for its assignment."""

    def __init__(
        self, heuristic: Heuristic, index: int, setting: Setting, problem: Problem | None, alone: bool = False
    ) -> None:
        self.heuristic, self.setting, self.problem, self.alone = copy.deepcopy(heuristic), setting, problem, alone
        self.family = heuristic.family or f"heuristic {index}"
        self.held = Snapshot(setting.empty_population())
        if heuristic.reads_problem and problem is not None:
            self.heuristic.read_problem(problem)
        self.heuristic.prepare(setting)
        self.heuristic.formulas = problem.formulas if problem else None
        self.precheck = self.own_precheck = Precheck.of(problem, setting)

    def run(self, step: Step) -> StepResult:
        self._begin(step)
        calls = _Calls(self.problem)
        while True:
            self._tell(step, calls.evaluate(self._ask(step)))
            if self.proposed >= step.pause or step.children_only:
                break
        result = self._end()
        calls.report([result])
        return result

    def propose(self, step: Step) -> Floats:
        self._begin(step)
        return self._ask(step)

    def absorb(self, step: Step, children: Population) -> StepResult:
        self._tell(step, children)
        return self._end()

    def offer(self, step: Step) -> StepResult:
        X = self.propose(step)
        result = self._end()
        result.points, result.proposed = X, len(X)
        return result

    def draw(self, count: int, rng: Stream) -> Floats:
        """Random points that the heuristic would allow."""
        return self._legal(self.heuristic.first_points(count, rng), "first_points", count, rng)

    def _begin(self, step: Step) -> None:
        start, heuristic = step.start or self.held, self.heuristic
        self.rng, self.proposed, self.started = Stream(step.rng_state), 0, time.perf_counter()
        self.starting_points = start.population if step.fresh and not heuristic.uses_model else None
        self.children: Population | None = None
        self.precheck, heuristic.has_fixed_values = step.restricted or self.own_precheck, bool(step.restricted)
        heuristic.passing = self.precheck.passing if self.precheck else np.asarray
        heuristic.population, heuristic.memory = start.population, {}
        if start.family == self.family:
            # Snapshots are shared, and heuristics may write to their memory.
            heuristic.memory = {key: np.array(value) for key, value in start.memory.items()}
        elif self.starting_points is None:
            self._start(step, start.population)
        if step.children_only:
            heuristic.run_spent = step.spent
            heuristic.under_way = start.population.X[:0] if step.under_way is None else step.under_way
            heuristic.partly_known = step.partly_known
        if step.told:
            heuristic.tell(step.told, self.rng)
        if step.to_review:
            heuristic.review(step.to_review)

    def _start(self, step: Step, population: Population) -> None:
        left = self.setting.evaluations - step.spent if self.alone and not step.children_only else step.quota
        self.heuristic.run_spent, self.heuristic.horizon = step.spent + self.proposed, max(1, left - self.proposed)
        self.heuristic.start(population, self.rng)

    def _ask(self, step: Step) -> Floats:
        population, batch = self.setting.population, self.setting.batch
        count = step.quota if step.children_only else min(batch, step.quota - self.proposed)
        if self.starting_points is not None:
            return self.draw(min(count, max(population, batch) - len(self.starting_points)), self.rng)
        count = count if step.children_only or self.heuristic.uses_model else min(count, population)
        self.heuristic.run_spent = step.spent + self.proposed
        return self._legal(self.heuristic.ask(count, self.rng), "ask", count, self.rng)

    def _legal(self, points: Floats, method: str, count: int, rng: Stream) -> Floats:
        X, box = np.array(points, dtype=float, order="C"), self.setting.space.box
        if X.ndim != 2 or X.shape[1] != box.shape[1] or not len(X):
            label, shape = self.heuristic.label, (count, box.shape[1])
            raise InputError(f"{label}.{method} must return points of shape {shape}, got shape {X.shape}")
        X = X[:count]
        legalise(X, box, rng.state)
        if method == "ask" and self.heuristic.varies_blindly:
            follow_structure(self.setting.space, X, self.heuristic.population.X, rng)
        if self.precheck:
            return self.precheck.admitted(X, self.heuristic.population.X[: None if method == "ask" else 0], rng)
        return X

    def _tell(self, step: Step, children: Population) -> None:
        self.proposed += len(children)
        if step.children_only:
            self.children = children
        elif self.starting_points is not None:
            self.starting_points = Population.join([self.starting_points, children])
            most = max(self.setting.batch, len(self.starting_points))
            if most >= self.setting.population or self.proposed >= step.quota:
                self._start(step, self.starting_points)
                self.starting_points = None
        else:
            self.heuristic.tell(children, self.rng)

    def _end(self) -> StepResult:
        fresh = self.starting_points is not None and self.children is None
        self.held = Snapshot(self.children or self.heuristic.population, self.heuristic.memory, self.family)
        if self.starting_points is not None and fresh:
            self.held = Snapshot(self.starting_points)
        result = StepResult(self.held, self.rng.state.item(), self.proposed, time.perf_counter() - self.started, fresh)
        result.notices = self.precheck.notices() if self.precheck else None
        return result


def run_steps(
    runners: Sequence[HeuristicRunner] | Mapping[int, HeuristicRunner], steps: list[Step]
) -> list[StepResult]:
    """If the steps go together, the first result reports on the evaluations of all."""
    if not steps[0].together:
        return [runners[step.heuristic].run(step) for step in steps]
    batches = [runners[step.heuristic].propose(step) for step in steps]
    calls = _Calls(runners[steps[0].heuristic].problem)
    children, spans = calls.evaluate(np.concatenate(batches)), pairwise(accumulate(map(len, batches), initial=0))
    results = [
        runners[step.heuristic].absorb(step, children.take(slice(*span)))
        for step, span in zip(steps, spans, strict=True)
    ]
    calls.report(results)
    return results


class LocalRunners:
    def __init__(self, pool: list[Heuristic], setting: Setting, problem: Problem) -> None:
        self.runners = [HeuristicRunner(one, index, setting, problem, len(pool) == 1) for index, one in enumerate(pool)]

    def run(self, steps: list[Step]) -> list[StepResult]:
        return run_steps(self.runners, steps)

    def propose(self, steps: list[Step]) -> list[Floats]:
        return [self.runners[step.heuristic].propose(step) for step in steps]

    def absorb(self, steps: list[Step], values: list[Population]) -> list[StepResult]:
        return [self.runners[step.heuristic].absorb(step, own) for step, own in zip(steps, values, strict=True)]

    def offer(self, steps: list[Step]) -> list[StepResult]:
        return [self.runners[step.heuristic].offer(step) for step in steps]
