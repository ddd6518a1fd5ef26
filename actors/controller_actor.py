"""The controller actor, and the driver's end of its stream of events."""

import contextlib
import dataclasses
import pickle
import time
from collections.abc import Callable, Generator, Iterator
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
    ray_running,
)
from raydhh.actors.evaluator_actor import RayWorkers, check_capacity
from raydhh.actors.heuristic_actor import RayRunners
from raydhh.components.parameters import components_in
from raydhh.controller.events import Event, SearchState
from raydhh.controller.local_backend import control, evaluates_centrally
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.warm_up import warm_up
from raydhh.core.errors import RunError
from raydhh.core.options import ExecutionOptions
from raydhh.evaluation.dispatcher import RETRIES
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.shipped_objects import ShippedObject
from raydhh.problems.sources import users_folders


class ControllerActor:
    def search(
        self,
        shipped: dict[str, ShippedObject],
        in_store: list[Any],
        execution: ExecutionOptions,
        recovered: bytes,
        home: str,
    ) -> Iterator[bytes]:
        (files,), recovery = in_store, pickle.loads(recovered)  # in a list, Ray leaves a reference unopened
        plan: Plan = on_this_node(shipped["plan"], ray.get(files)).open()
        central = evaluates_centrally(plan, execution, recovery)
        runners = RayRunners(shipped["pool" if central else "pool and problem"], files, plan.strategy.labels(), home)
        workers = (
            RayWorkers(shipped["problem"], files, execution.timeout, execution.cpus or 0, execution.gpus or 0)
            if execution.workers
            else None
        )
        with contextlib.closing(runners):
            for event in control(plan, execution, runners, workers, recovery, checkpoints=True):
                yield pickle.dumps(event, protocol=5)


_RemoteController = ray.remote(num_cpus=0)(ControllerActor)


def _pack(plan: Plan, folders: tuple[str, ...]) -> dict[str, ShippedObject]:
    pool = plan.strategy.pool()
    return {
        "problem": ShippedObject.pack(plan.problem, "the problem", folders),
        "pool": ShippedObject.pack((pool, plan.setting, None), "a heuristic", folders),
        "pool and problem": ShippedObject.pack((pool, plan.setting, plan.problem), "the problem", folders),
        "plan": ShippedObject.pack(plan, "the strategy", folders),
    }


def search_on_ray(
    plan: Plan, execution: ExecutionOptions, recover: Callable[[], Recovery]
) -> Generator[Event, None, None]:
    """A controller that dies is started again from what `recover` returns: the last checkpoint, and the journal."""
    shipped, started = _pack(plan, ()), time.monotonic()  # what cannot travel is refused before Ray starts
    warm_up(plan)
    with ray_running(execution.address):
        if execution.workers:
            check_capacity(execution.workers, execution.cpus or 0, execution.gpus or 0)
        files = pack_files(users_folders([plan.problem], components_in(plan.strategy)), execution.address)
        shipped, in_store = _pack(plan, files.folders) if files else shipped, [ray.put(files)]
        deaths: list[RayError] = []
        furthest = 0
        while len(deaths) <= RETRIES:
            left = execution.time_limit and max(1e-9, execution.time_limit - (time.monotonic() - started))
            controller = _RemoteController.options(scheduling_strategy=placed_on(own_node())).remote()
            arguments = (
                shipped,
                in_store,
                dataclasses.replace(execution, time_limit=left),
                pickle.dumps(recover()),
                own_node(),
            )
            # Unchecked, the controller would go on paying for points that a slow or dead driver never journals.
            search = controller.search.options(_generator_backpressure_num_objects=max(2, execution.workers or 0))
            try:
                for event in _events(search.remote(*arguments)):
                    yield event
                    if isinstance(event, SearchState) and event.status != "running":
                        return
                    if _reach(event) > furthest:
                        furthest, deaths = _reach(event), []
            except RayTaskError as error:
                raise first_cause(error) from None
            except RayError as error:
                deaths.append(error)
            finally:
                ray.kill(controller)
        raise RunError(
            f"the controller died {len(deaths)} times in a row (if the function ends its own process, use workers). "
            f"The first time: {cause_of_death(deaths[0])}"
        )


def _reach(event: Event) -> int:
    """How far the work that an event makes safe has come."""
    if isinstance(event, Evaluated):
        return int(event.numbers.max()) + 1
    return event.evaluations if isinstance(event, SearchState) else 0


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
