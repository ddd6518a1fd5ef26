"""The controller actor, and the driver's end of its stream of events."""

import contextlib
import dataclasses
import pickle
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from raydhh.actors.cluster import arrived, first_cause, obituary, own_node, pack_luggage, placed_on, ray_running
from raydhh.actors.crew import RayCrew
from raydhh.actors.evaluators import RayStaff, check_capacity
from raydhh.controller.local import control, is_pooled
from raydhh.controller.logbook import Findings
from raydhh.controller.loop import Event
from raydhh.controller.plan import Means, Plan, Recovery
from raydhh.controller.warm_up import warm_up
from raydhh.core.errors import RunError
from raydhh.core.registry import components_in
from raydhh.evaluation.dealing import RETRIES
from raydhh.evaluation.parcel import Parcel
from raydhh.evaluation.scoring import Evaluated
from raydhh.problems.sources import users_folders


class ControllerActor:
    def search(
        self, parcels: dict[str, Parcel], in_store: list[Any], means: Means, recovered: bytes, home: str
    ) -> Iterator[bytes]:
        (luggage,), recovery = in_store, pickle.loads(recovered)  # in a list, Ray leaves a reference unopened
        plan: Plan = arrived(parcels["plan"], ray.get(luggage)).open()
        pooled = is_pooled(plan, means, recovery)
        crew = RayCrew(parcels["pool" if pooled else "pool and problem"], luggage, plan.strategy.labels(), home)
        staff = RayStaff(parcels["problem"], luggage, means.timeout, means.cpus, means.gpus) if means.workers else None
        with contextlib.closing(crew):
            for event in control(plan, means, crew, staff, recovery, checkpoints=True):
                yield pickle.dumps(event, protocol=5)


_RemoteController = ray.remote(num_cpus=0)(ControllerActor)


def _pack(plan: Plan, folders: tuple[str, ...]) -> dict[str, Parcel]:
    pool = plan.strategy.pool()
    return {
        "problem": Parcel.pack(plan.problem, "the problem", folders),
        "pool": Parcel.pack((pool, plan.setting, None), "a heuristic", folders),
        "pool and problem": Parcel.pack((pool, plan.setting, plan.problem), "the problem", folders),
        "plan": Parcel.pack(plan, "the strategy", folders),
    }


def search_on_ray(plan: Plan, means: Means, recover: Callable[[], Recovery]) -> Generator[Event, None, None]:
    """A controller that dies is started again from what `recover` returns: the last checkpoint, and the journal."""
    parcels, started = _pack(plan, ()), time.monotonic()  # what cannot travel is refused before Ray starts
    warm_up(plan)
    with ray_running(means.address):
        if means.workers:
            check_capacity(means.workers, means.cpus, means.gpus)
        luggage = pack_luggage(users_folders([plan.problem], components_in(plan.strategy)), means.address)
        parcels, in_store = _pack(plan, luggage.folders) if luggage else parcels, [ray.put(luggage)]
        deaths: list[RayError] = []
        furthest = 0
        while len(deaths) <= RETRIES:
            left = means.time_limit and max(1e-9, means.time_limit - (time.monotonic() - started))
            controller = _RemoteController.options(scheduling_strategy=placed_on(own_node())).remote()
            arguments = (
                parcels,
                in_store,
                dataclasses.replace(means, time_limit=left),
                pickle.dumps(recover()),
                own_node(),
            )
            # Unchecked, the controller would go on paying for points that a slow or dead driver never journals.
            search = controller.search.options(_generator_backpressure_num_objects=max(2, means.workers or 0))
            try:
                for event in _events(search.remote(*arguments)):
                    yield event
                    if isinstance(event, Findings) and event.status != "running":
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
            f"The first time: {obituary(deaths[0])}"
        )


def _reach(event: Event) -> int:
    """How far the work that an event makes safe has come."""
    if isinstance(event, Evaluated):
        return int(event.numbers.max()) + 1
    return event.evaluations if isinstance(event, Findings) else 0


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
