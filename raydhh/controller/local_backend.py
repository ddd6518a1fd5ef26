"""The back end without Ray: the same controller and heuristics, called in this process."""

import contextlib
from collections.abc import Generator

from raydhh.controller.events import Event
from raydhh.controller.heuristic_runner import LocalRunners, Runners
from raydhh.controller.loop import Controller
from raydhh.controller.plan import Plan, Recovery
from raydhh.core.options import ExecutionOptions
from raydhh.evaluation.dispatcher import Dispatcher, WorkerPool
from raydhh.evaluation.evaluators import Evaluator, InProcessEvaluator
from raydhh.evaluation.local_workers import LocalWorkers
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
) -> Generator[Event, None, None]:
    """The events of a search with these runners, and these workers if there are any."""
    evaluator: Evaluator = InProcessEvaluator(plan.problem)
    if workers is not None:
        evaluator = Dispatcher(
            workers, execution.workers or 1, in_chunks=plan.problem.vectorized and not execution.timeout
        )
    with contextlib.closing(evaluator):
        controller = Controller(plan, runners, evaluator, recovery, evaluates_centrally(plan, execution, recovery))
        yield from controller.events(execution.time_limit, checkpoints)


def search_locally(
    plan: Plan, execution: ExecutionOptions, recovery: Recovery, checkpoints: bool
) -> Generator[Event, None, None]:
    workers = None
    if execution.workers:
        workers = LocalWorkers(ShippedObject.pack(plan.problem, "the problem"), execution.timeout, execution.workers)
    runners = LocalRunners(plan.strategy.pool(), plan.setting, plan.problem)
    return control(plan, execution, runners, workers, recovery, checkpoints)
