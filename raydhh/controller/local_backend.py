"""The back end without Ray: the same controller and heuristics, called in this process."""

import contextlib
from collections.abc import Generator

from raydhh.controller.events import Event
from raydhh.controller.heuristic_runner import LocalRunners, Runners
from raydhh.controller.loop import Controller
from raydhh.controller.plan import Plan, Recovery
from raydhh.core.options import ExecutionOptions
from raydhh.evaluation.confirmed_answers import ConfirmingEvaluator
from raydhh.evaluation.dispatcher import Dispatcher, WorkerPool
from raydhh.evaluation.evaluators import Evaluator
from raydhh.evaluation.local_workers import LocalWorkers
from raydhh.evaluation.pending_answers import NOT_KEPT, PendingAnswers, RecoveringEvaluator
from raydhh.evaluation.shipped_objects import ShippedObject


def evaluates_centrally(plan: Plan, execution: ExecutionOptions, recovery: Recovery) -> bool:
    """Whether points go through the controller, instead of being evaluated where their heuristic lives."""
    return bool(execution.workers) or not plan.problem.vectorized or recovery.journal is not None


def control(
    plan: Plan,
    execution: ExecutionOptions,
    runners: Runners,
    workers: WorkerPool | None,
    recovery: Recovery,
    checkpoints: bool,
    pending: PendingAnswers = NOT_KEPT,
    suspects: int = 0,
) -> Generator[Event, None, None]:
    """The events of a search with these runners, and these workers if there are any."""
    problem = plan.problem
    evaluator: Evaluator = ConfirmingEvaluator(problem, pending)
    if workers is not None:
        in_chunks, shape = problem.vectorized and not execution.timeout, (problem.n_obj, problem.n_con)
        evaluator = Dispatcher(workers, execution.workers or 1, in_chunks, shape, pending, suspects)
    if pending.names():
        evaluator = RecoveringEvaluator(evaluator, pending)
    with contextlib.closing(evaluator):
        controller = Controller(plan, runners, evaluator, recovery, evaluates_centrally(plan, execution, recovery))
        yield from controller.events(execution.time_limit, checkpoints)


def search_locally(
    plan: Plan, execution: ExecutionOptions, recovery: Recovery, checkpoints: bool, pending: PendingAnswers = NOT_KEPT
) -> Generator[Event, None, None]:
    workers = None
    if execution.workers:
        shipped = ShippedObject.pack(plan.problem, "the problem")
        workers = LocalWorkers(shipped, execution.timeout, execution.workers, pending)
    runners = LocalRunners(plan.strategy.pool(), plan.setting, plan.problem)
    return control(plan, execution, runners, workers, recovery, checkpoints, pending)
