"""The controller actor, and the driver's end of its stream of events."""

import contextlib
import pickle
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from raydhh.actors.cluster import (
    first_cause,
    on_this_node,
    placed_on,
)
from raydhh.actors.evaluator_actor import RayWorkers
from raydhh.actors.heuristic_actor import RayRunners
from raydhh.actors.normal_exit import ActorWithUsersCode, busy, end_actors, interruptible
from raydhh.actors.ray_internals import with_backpressure
from raydhh.controller.events import Event, Milestone, SearchState
from raydhh.controller.local_backend import control, evaluates_centrally
from raydhh.controller.plan import Plan, Recovery
from raydhh.core.options import ExecutionOptions
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.pending_answers import PendingAnswers
from raydhh.evaluation.stop_signals import SECONDS_TO_EXIT
from raydhh.workers.shipped_objects import ShippedObject


@dataclass(frozen=True)
class Attempt:
    """What a controller is started with.

    Attributes:
        files: A reference, which Ray leaves unopened.
        suspects: How many of the first points may have taken the memory for which the last controller was killed.
        milestones: Whether the driver has a callback, for which the search must pause.
        grows: Whether nodes may join the cluster.
    """

    shipped: dict[str, ShippedObject]
    files: Any
    execution: ExecutionOptions
    pending: PendingAnswers
    home: str
    suspects: int = 0
    milestones: bool = False
    grows: bool = False


class ControllerActor(ActorWithUsersCode):
    """A stream of events ends at each milestone, and `go_on` begins the next once the driver has dealt with it."""

    events: Generator[Event, None, None] | None = None

    def search(self, attempt: Attempt, recovered: bytes) -> Iterator[bytes]:
        self.events = self._events(attempt, pickle.loads(recovered))
        yield from self._stream(self.events)

    def go_on(self, stop: bool) -> Iterator[bytes]:
        assert self.events is not None
        self.milestone.stop = stop
        yield from self._stream(self.events)

    def release(self) -> None:
        if self.events is not None:
            self.events.close()
        super().release()

    def _stream(self, events: Iterator[Event]) -> Iterator[bytes]:
        with busy():
            while True:
                with interruptible():
                    event = next(events, None)
                if event is None:
                    return
                yield pickle.dumps(event, protocol=5)
                if isinstance(event, Milestone):
                    self.milestone = event
                    return

    def _events(self, attempt: Attempt, recovery: Recovery) -> Generator[Event, None, None]:
        shipped, files, execution, pending = attempt.shipped, attempt.files, attempt.execution, attempt.pending
        plan: Plan = on_this_node(shipped["plan"], ray.get(files)).open()
        pool = shipped["pool" if evaluates_centrally(plan, execution, recovery) else "pool and problem"]
        labels = plan.strategy.labels()
        with contextlib.closing(
            RayRunners(pool, files, labels, attempt.home, plan.strategy.sharing_an_actor())
        ) as runners:
            workers = None
            if execution.workers:
                workers = RayWorkers(shipped["problem"], files, execution, pending, attempt.grows)
            yield from control(
                plan, execution, runners, workers, recovery, True, pending, attempt.suspects, attempt.milestones
            )


_RemoteController = ray.remote(num_cpus=0)(ControllerActor)


def run_controller(plan: Plan, attempt: Attempt, recovery: Recovery) -> Generator[Event, None, None]:
    workers, shipped = attempt.execution.workers, attempt.shipped
    controller = _RemoteController.options(scheduling_strategy=placed_on(attempt.home)).remote()
    introduction = controller.introduce.remote() if shipped["plan"].users_code else None
    # Unchecked, the controller would go on paying for points that a slow or dead driver never journals.
    unread = max(2, workers or 0)
    stream = with_backpressure(controller.search, unread).remote(attempt, pickle.dumps(recovery))
    over = False

    def let_it_go_on() -> None:
        """It cannot stop while it waits for its events to be read."""
        with contextlib.suppress(StopIteration, RayError):
            if ray.wait([stream], timeout=0)[0]:
                next(stream)

    try:
        while True:
            event = None
            for event in _events(stream):
                yield event
                over = isinstance(event, SearchState) and event.status != "running"
                if over and introduction is None:
                    return
            if not isinstance(event, Milestone):
                return
            stream = with_backpressure(controller.go_on, unread).remote(event.stop)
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
