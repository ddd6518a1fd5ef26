"""The controller actor, and the driver's end of its stream of events."""

import contextlib
import dataclasses
import pickle
import tempfile
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from raydhh.actors.cluster import (
    cause_of_death,
    first_cause,
    on_this_node,
    own_node,
    pack_files,
    placed_on,
    ran_out_of_memory,
    ray_running,
)
from raydhh.actors.evaluator_actor import RayWorkers, check_capacity
from raydhh.actors.heuristic_actor import RayRunners
from raydhh.actors.normal_exit import ActorWithUsersCode, busy, end_actors, interruptible
from raydhh.actors.ray_internals import with_backpressure
from raydhh.components.parameters import components_in
from raydhh.controller.events import Event, SearchState
from raydhh.controller.local_backend import control, evaluates_centrally
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.warm_up import warm_up
from raydhh.core.errors import RunError, warn
from raydhh.core.options import ExecutionOptions
from raydhh.evaluation.confirmed_answers import RETRIES
from raydhh.evaluation.dispatcher import OutOfMemory
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.pending_answers import PendingAnswers
from raydhh.evaluation.shipped_objects import ShippedObject
from raydhh.evaluation.stop_signals import SECONDS_TO_EXIT
from raydhh.problems.sources import users_folders

_SECONDS_FOR_MEMORY_TO_BE_FREED = 1.5


@dataclass(frozen=True)
class _Attempt:
    """What a controller is started with.

    Attributes:
        files: A reference, which Ray leaves unopened.
        suspects: How many of the first points may have taken the memory for which the last controller was killed.
    """

    shipped: dict[str, ShippedObject]
    files: Any
    execution: ExecutionOptions
    pending: PendingAnswers
    home: str
    suspects: int = 0


class ControllerActor(ActorWithUsersCode):
    def search(self, attempt: _Attempt, recovered: bytes) -> Iterator[bytes]:
        with busy(), contextlib.closing(self._events(attempt, pickle.loads(recovered))) as events:
            while True:
                with interruptible():
                    event = next(events, None)
                if event is None:
                    return
                yield pickle.dumps(event, protocol=5)

    def _events(self, attempt: _Attempt, recovery: Recovery) -> Generator[Event, None, None]:
        shipped, files, execution, pending = attempt.shipped, attempt.files, attempt.execution, attempt.pending
        plan: Plan = on_this_node(shipped["plan"], ray.get(files)).open()
        pool = shipped["pool" if evaluates_centrally(plan, execution, recovery) else "pool and problem"]
        with contextlib.closing(RayRunners(pool, files, plan.strategy.labels(), attempt.home)) as runners:
            workers = RayWorkers(shipped["problem"], files, execution, pending) if execution.workers else None
            yield from control(plan, execution, runners, workers, recovery, True, pending, attempt.suspects)


_RemoteController = ray.remote(num_cpus=0)(ControllerActor)


def _pack(plan: Plan, folders: tuple[str, ...]) -> dict[str, ShippedObject]:
    pool = plan.strategy.pool()
    needed = plan.problem if any(heuristic.reads_problem for heuristic in pool) else None
    return {
        "problem": ShippedObject.pack(plan.problem, "the problem", folders),
        "pool": ShippedObject.pack((pool, plan.setting, needed), "a heuristic", folders),
        "pool and problem": ShippedObject.pack((pool, plan.setting, plan.problem), "the problem", folders),
        "plan": ShippedObject.pack(plan, "the strategy", folders),
    }


def search_on_ray(
    plan: Plan, execution: ExecutionOptions, recover: Callable[[], Recovery], pending: PendingAnswers
) -> Generator[Event, None, None]:
    """A controller that dies is started again from what `recover` returns: the last checkpoint, and the journal."""
    shipped, started = _pack(plan, ()), time.monotonic()  # what cannot travel is refused before Ray starts
    warm_up(plan)
    with ray_running(execution.address), _in_some_folder(pending) as pending:
        if execution.workers:
            check_capacity(execution.workers, execution.cpus or 0, execution.gpus or 0)
        files = pack_files(users_folders([plan.problem], components_in(plan.strategy)))
        attempt = _Attempt(
            _pack(plan, files.folders) if files else shipped, ray.put(files), execution, pending, own_node()
        )
        deaths: list[Exception] = []
        furthest = 0
        pending.settle(confirm=False)
        while len(deaths) <= RETRIES:
            left = execution.time_limit and max(1e-9, execution.time_limit - (time.monotonic() - started))
            attempt = dataclasses.replace(attempt, execution=dataclasses.replace(attempt.execution, time_limit=left))
            try:
                with contextlib.closing(_run_controller(plan, attempt, recover())) as events:
                    for event in events:
                        yield event
                        if isinstance(event, Evaluated):
                            pending.discard(event.asked_points())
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


def _after_death(attempt: _Attempt, out_of_memory: bool) -> _Attempt:
    """Ray frees memory by killing whichever of its workers it chooses, so the point at fault has yet to be found."""
    found, execution = attempt.pending.settle(confirm=out_of_memory), attempt.execution
    if not out_of_memory:
        return dataclasses.replace(attempt, suspects=0)
    time.sleep(_SECONDS_FOR_MEMORY_TO_BE_FREED)
    if not execution.workers:
        warn("the node ran out of memory; going on with one worker, so that a point that needs too much fails alone")
        execution = dataclasses.replace(execution, workers=1)
    return dataclasses.replace(attempt, execution=execution, suspects=0 if found else execution.workers or 0)


def _run_controller(plan: Plan, attempt: _Attempt, recovery: Recovery) -> Generator[Event, None, None]:
    workers, shipped = attempt.execution.workers, attempt.shipped
    controller = _RemoteController.options(scheduling_strategy=placed_on(attempt.home)).remote()
    introduction = controller.introduce.remote() if shipped["plan"].users_code else None
    # Unchecked, the controller would go on paying for points that a slow or dead driver never journals.
    stream = with_backpressure(controller.search, max(2, workers or 0)).remote(attempt, pickle.dumps(recovery))
    over = False

    def let_it_go_on() -> None:
        """It cannot stop while it waits for its events to be read."""
        with contextlib.suppress(StopIteration, RayError):
            if ray.wait([stream], timeout=0)[0]:
                next(stream)

    try:
        for event in _events(stream):
            yield event
            over = isinstance(event, SearchState) and event.status != "running"
            if over and introduction is None:
                return
    except RayTaskError as error:
        raise first_cause(error) from None
    except RayError:
        if not over:
            raise
    finally:
        ends_others = bool(workers or shipped["pool"].users_code or plan.problem.vectorized)
        end_actors({controller: introduction}, SECONDS_TO_EXIT * (3 if ends_others else 1), let_it_go_on)


def _events(stream: Any) -> Iterator[Event]:
    """Evaluations that have piled up are joined, so that the journal keeps pace with any number of workers."""
    held: list[Evaluated] = []
    try:
        for reference in stream:
            event = pickle.loads(ray.get(reference))
            if isinstance(event, Evaluated):
                held.append(event)
                if len(held) < 1000 and ray.wait([stream], timeout=0)[0]:
                    continue
            if held:
                joined, held = Evaluated.join(held), []
                yield joined
            if not isinstance(event, Evaluated):
                yield event
    except (RayError, KeyboardInterrupt):
        if held:
            yield Evaluated.join(held)
        raise
