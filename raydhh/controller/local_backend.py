"""The back end without Ray: the same controller and heuristics, called in this process."""

import contextlib
from collections.abc import Generator

from raydhh.controller.events import Event
from raydhh.controller.heuristic_runner import LocalRunners, Runners
from raydhh.controller.loop import Controller
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.search import Search
from raydhh.core.options import ExecutionOptions
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.evaluators import Evaluator
from raydhh.evaluation.in_process import InProcessEvaluator
from raydhh.evaluation.pending_answers import NOT_KEPT, PendingAnswers
from raydhh.evaluation.record import is_looked_up
from raydhh.workers.dispatcher import Dispatcher, WorkerPool
from raydhh.workers.local_workers import LocalWorkers
from raydhh.workers.shipped_objects import ShippedObject


def evaluates_centrally(plan: Plan, execution: ExecutionOptions, recovery: Recovery) -> bool:
    """Whether points go through the controller, instead of being evaluated where their heuristic lives."""
    problem = plan.problem
    return bool(execution.workers) or problem.noisy or is_looked_up(problem) or recovery.journal is not None


def control(
    plan: Plan,
    execution: ExecutionOptions,
    runners: Runners,
    workers: WorkerPool | None,
    recovery: Recovery,
    checkpoints: bool,
    pending: PendingAnswers = NOT_KEPT,
    suspects: int = 0,
    milestones: bool = False,
) -> Generator[Event, None, None]:
    """The events of a search with these runners, and these workers if there are any."""
    problem, in_place = plan.problem, not evaluates_centrally(plan, execution, recovery)
    evaluator: Evaluator = InProcessEvaluator(problem, pending)
    if workers is not None:
        in_chunks, shape = problem.takes_batches and not execution.timeout, problem.reader.shape
        in_batches = not plan.options.asynchronous
        evaluator = Dispatcher(workers, execution.workers or 1, in_chunks, shape, pending, suspects, in_batches)
    with contextlib.closing(evaluator):
        under_way, finished = evaluator.reattach()
        stored = [recovery.journal] if recovery.journal else []
        journalled = set(recovery.journal.ids.tolist() if recovery.journal else ())
        if late := [Evaluated.of(problem, *pair) for pair in finished if pair[0].ids[0] not in journalled]:
            yield Evaluated.join(late)
        journal = Evaluated.by_id([*stored, *late]) if stored or late else None
        search = Search(plan, runners, Recovery(recovery.checkpoint, journal, under_way))
        yield from Controller(search, evaluator, in_place).events(execution.time_limit, checkpoints, milestones)


def search_locally(
    plan: Plan,
    execution: ExecutionOptions,
    recovery: Recovery,
    checkpoints: bool,
    pending: PendingAnswers = NOT_KEPT,
    milestones: bool = False,
) -> Generator[Event, None, None]:
    workers = None
    if execution.workers:
        shipped = ShippedObject.pack(plan.problem, "the problem")
        workers = LocalWorkers(shipped, execution.timeout, execution.workers, pending)
    runners = LocalRunners(plan.strategy.pool(), plan.search_setting, plan.problem)
    return control(plan, execution, runners, workers, recovery, checkpoints, pending, milestones=milestones)
