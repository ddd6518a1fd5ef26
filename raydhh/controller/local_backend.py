"""The back end without Ray: the same controller and heuristics, called in this process."""

import contextlib
from collections.abc import Generator

from raydhh.controller.asynchronous import AsynchronousSearch
from raydhh.controller.events import Event
from raydhh.controller.feeder import Feeder
from raydhh.controller.heuristic_runner import LocalRunners, Runners
from raydhh.controller.loop import Controller
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.synchronous import SynchronousSearch
from raydhh.core.options import ExecutionOptions
from raydhh.evaluation.cache import is_looked_up
from raydhh.evaluation.confirmed_answers import ConfirmingEvaluator
from raydhh.evaluation.evaluators import Evaluator
from raydhh.evaluation.pending_answers import NOT_KEPT, PendingAnswers, RecoveringEvaluator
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
    problem, dispatcher = plan.problem, None
    if workers is not None:
        in_chunks, shape = problem.takes_batches and not execution.timeout, (problem.n_obj, problem.n_con)
        dispatcher = Dispatcher(workers, execution.workers or 1, in_chunks, shape, pending, suspects, heartbeat=True)
    evaluator: Evaluator = dispatcher or ConfirmingEvaluator(problem, pending)
    with contextlib.closing(evaluator):
        if plan.options.asynchronous:
            assert dispatcher is not None
            search = AsynchronousSearch(plan, runners, recovery)
            controller = Controller(search, Feeder(search, dispatcher, pending), dispatcher)
        else:
            recovering = RecoveringEvaluator(evaluator, pending) if pending.names() else evaluator
            central = evaluates_centrally(plan, execution, recovery)
            in_step = SynchronousSearch(plan, runners, recovery, recovering, central)
            controller = Controller(in_step, in_step, dispatcher)
        yield from controller.events(execution.time_limit, checkpoints, milestones)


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
