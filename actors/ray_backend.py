"""The back end on Ray: the driver starts a controller, and starts it again if it dies."""

import contextlib
import dataclasses
import tempfile
import time
from collections.abc import Callable, Generator, Iterator

import ray
from ray.exceptions import RayError

from raydhh.actors.autoscaling import asking_for, can_grow
from raydhh.actors.cluster import (
    cause_of_death,
    own_node,
    pack_files,
    ran_out_of_memory,
    ray_running,
)
from raydhh.actors.controller_actor import Attempt, run_controller
from raydhh.actors.evaluator_actor import check_capacity
from raydhh.components.parameters import components_in
from raydhh.controller.events import Event, SearchState
from raydhh.controller.first_use import compiling_ahead
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.warm_up import warm_up
from raydhh.core.errors import RunError, warn
from raydhh.core.options import ExecutionOptions
from raydhh.evaluation.confirmed_answers import RETRIES
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.pending_answers import PendingAnswers
from raydhh.problems.sources import users_folders
from raydhh.workers.dispatcher import OutOfMemory
from raydhh.workers.shipped_objects import ShippedObject

_SECONDS_FOR_MEMORY_TO_BE_FREED = 1.5


def _pack(plan: Plan, folders: tuple[str, ...]) -> dict[str, ShippedObject]:
    pool = plan.strategy.pool()
    is_needed = plan.problem.is_prechecked or plan.problem.formulas or any(one.reads_problem for one in pool)
    needed = plan.problem if is_needed else None
    return {
        "problem": ShippedObject.pack(plan.problem, "the problem", folders),
        "pool": ShippedObject.pack((pool, plan.search_setting, needed), "a heuristic", folders),
        "pool and problem": ShippedObject.pack((pool, plan.search_setting, plan.problem), "the problem", folders),
        "plan": ShippedObject.pack(plan, "the strategy", folders),
    }


def search_on_ray(
    plan: Plan,
    execution: ExecutionOptions,
    recover: Callable[[], Recovery],
    pending: PendingAnswers,
    milestones: bool = False,
) -> Generator[Event, None, None]:
    """A controller that dies is started again from what `recover` returns: the last checkpoint, and the journal."""
    shipped, started = _pack(plan, ()), time.monotonic()  # what cannot travel is refused before Ray starts
    with (
        compiling_ahead() as compile_the_rest,
        ray_running(execution.address),
        _in_some_folder(pending) as pending,
        contextlib.ExitStack() as stack,
    ):
        compile_the_rest()
        warm_up(plan)
        grows, needs = can_grow(execution.address), (execution.cpus or 0, execution.gpus or 0)
        if execution.workers and grows:
            stack.enter_context(asking_for(execution.workers, *needs))
        elif execution.workers:
            check_capacity(execution.workers, *needs)
        files = pack_files(users_folders([plan.problem], components_in(plan.strategy)))
        attempt = Attempt(
            _pack(plan, files.folders) if files else shipped,
            ray.put(files),
            execution,
            pending,
            own_node(),
            milestones=milestones,
            grows=grows,
        )
        deaths: list[Exception] = []
        furthest = 0
        pending.settle(confirm=False)
        while len(deaths) <= RETRIES:
            left = execution.time_limit and max(1e-9, execution.time_limit - (time.monotonic() - started))
            attempt = dataclasses.replace(attempt, execution=dataclasses.replace(attempt.execution, time_limit=left))
            try:
                with contextlib.closing(run_controller(plan, attempt, recover())) as events:
                    for event in events:
                        yield event
                        if isinstance(event, Evaluated):
                            pending.discard(event.ids)
                            deaths = []
                        elif isinstance(event, SearchState) and event.evaluations > furthest:
                            furthest, deaths = event.evaluations, []
                return
            except (RayError, OutOfMemory) as error:
                deaths.append(error)
                attempt = _after_death(attempt, isinstance(error, OutOfMemory) or ran_out_of_memory(error))
        advice = "" if attempt.execution.workers else " (if the function ends its own process, use workers)"
        raise RunError(
            f"the controller died {len(deaths)} times in a row{advice}. The first time: {cause_of_death(deaths[0])}"
        )


@contextlib.contextmanager
def _in_some_folder(pending: PendingAnswers) -> Iterator[PendingAnswers]:
    """A run without a folder needs one too, for what must outlive a controller."""
    if pending.folder:
        yield pending
        return
    with tempfile.TemporaryDirectory(prefix="raydhh-pending-", ignore_cleanup_errors=True) as folder:
        yield PendingAnswers(folder)


def _after_death(attempt: Attempt, out_of_memory: bool) -> Attempt:
    """Ray frees memory by killing whichever of its workers it chooses, so the point at fault has yet to be found."""
    found, execution = attempt.pending.settle(confirm=out_of_memory), attempt.execution
    if not out_of_memory:
        return dataclasses.replace(attempt, suspects=0)
    time.sleep(_SECONDS_FOR_MEMORY_TO_BE_FREED)
    if not execution.workers:
        warn("the node ran out of memory; going on with one worker, so that a point that needs too much fails alone")
        execution = dataclasses.replace(execution, workers=1)
    return dataclasses.replace(attempt, execution=execution, suspects=0 if found else execution.workers or 0)
