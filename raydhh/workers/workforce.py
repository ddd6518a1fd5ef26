"""Keeping as many workers as are wanted, on a pool whose room may grow and shrink."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from raydhh.core.errors import RunError

_SECONDS_BETWEEN_LOOKS = 2.0
_SECONDS_TO_FIND_A_WORKER = 120


class WorkerSource(Protocol):
    """Where workers come from. Futures fail with `WorkerLost` if their worker is gone."""

    @property
    def awaited(self) -> str | None:
        """What a worker without room waits for, such as "a node with 2 CPUs". None if no more room can come."""

    def start_worker(self) -> Any | None:
        """None if there is no room for one."""

    def make_ready(self, worker: Any) -> Future[Any]:
        """A future that is done when the worker is alive and has loaded the problem."""

    def stop_worker(self, worker: Any) -> None: ...

    def misplaced(self, workers: list[Any]) -> list[Any]:
        """Look at the room anew, and name workers that would do more good elsewhere. Earlier ones go first."""

    def close(self) -> None: ...


class Workforce:
    """`expect` is given each worker that is being made ready, with its future, and has it welcomed once it is.

    `replace` and `review` are slow, and take `lock` only as they need it. The others are called with it held.

    Attributes:
        alive: The workers that are ready, whether idle or not.
        missing: How many of the wanted ones have no room.
    """

    def __init__(
        self, source: WorkerSource, wanted: int, lock: threading.Condition, expect: Callable[[Any, Future[Any]], None]
    ) -> None:
        self.source, self.wanted, self.lock, self.expect = source, wanted, lock, expect
        self.alive: set[Any] = set()
        self.idle: deque[Any] = deque()
        self.misplaced: set[Any] = set()
        self.leaving: deque[Any] = deque()
        self.missing, self.said_missing = wanted, 0
        self.notices: list[str] = []
        self.seconds_ready = 0.0
        self.counted = self.looked = self.last_served = time.monotonic()
        self.said_unserved = False
        self._fill()

    def ready_time(self) -> float:
        """The seconds for which workers have been ready, added up."""
        now = time.monotonic()
        self.seconds_ready += len(self.alive) * (now - self.counted)
        self.counted = now
        if self.alive:
            self.last_served, self.said_unserved = now, False
        return self.seconds_ready

    def welcome(self, worker: Any) -> None:
        """Take in a worker that is ready for a point."""
        if worker in self.misplaced:
            self.strike_off(worker)
            self.leaving.append(worker)
            return
        self.ready_time()
        self.alive.add(worker)
        self.idle.append(worker)

    def strike_off(self, worker: Any) -> None:
        self.ready_time()
        self.alive.discard(worker)

    def make_ready(self, worker: Any) -> None:
        self.strike_off(worker)
        self.expect(worker, self.source.make_ready(worker))

    def replace(self, worker: Any) -> None:
        self.source.stop_worker(worker)
        self.missing += 1
        self._start_one()

    def review(self, is_needed: bool) -> None:
        """Move workers to better places, and start those for which there is room by now."""
        if time.monotonic() - self.looked > _SECONDS_BETWEEN_LOOKS:
            self._look()
        while self.leaving:
            self.replace(self.leaving.popleft())
        self._say_what_is_missing()
        with self.lock:
            self.ready_time()
            if self.missing == self.wanted or not is_needed:
                self.last_served = self.counted
        if self.counted - self.last_served > _SECONDS_TO_FIND_A_WORKER and not self.said_unserved:
            message = f"no worker could start in {_SECONDS_TO_FIND_A_WORKER} s"
            if not self.source.awaited:
                raise RunError(f"{message}; is the cluster full?")
            self.said_unserved = True
            self.notices.append(f"Still waiting: {message}. Other jobs may hold the cluster's resources.")

    def _look(self) -> None:
        with self.lock:
            workers = [*self.idle, *self.alive.difference(self.idle)]
        misplaced = set(self.source.misplaced(workers))
        with self.lock:
            self.misplaced = misplaced  # those that are busy leave when they finish
            for worker in misplaced.intersection(self.idle):
                self.idle.remove(worker)
                self.welcome(worker)
        self._fill()
        self.looked = time.monotonic()

    def _fill(self) -> None:
        while self.missing and self._start_one():
            pass

    def _start_one(self) -> bool:
        if (worker := self.source.start_worker()) is not None:
            self.missing -= 1
            self.expect(worker, self.source.make_ready(worker))
        return worker is not None

    def _say_what_is_missing(self) -> None:
        if self.missing == self.said_missing:
            return
        self.said_missing, placed = self.missing, self.wanted - self.missing
        if not self.missing:
            self.notices.append("The cluster now has room for every worker.")
        elif placed:
            self.notices.append(
                f"The cluster has room for {placed:,} of {self.wanted:,} workers. "
                f"Each of the others starts when there is {self.source.awaited} to spare."
            )
        else:
            self.notices.append(f"Waiting for {self.source.awaited} to join the cluster: it has room for no worker.")
