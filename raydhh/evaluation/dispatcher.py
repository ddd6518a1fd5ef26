"""Handing points to workers as they become free, and replacing workers that are lost."""

import math
import queue
import time
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any, Protocol

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.errors import RunError
from raydhh.evaluation.calls import Answers
from raydhh.evaluation.evaluators import OutOfTime

RETRIES = 3
_SECONDS_TO_FIND_A_WORKER = 120


class WorkerLost(Exception):
    """A worker vanished through no known fault of its point."""


class WorkerPool(Protocol):
    """Where workers come from. Futures fail with `WorkerLost` if their worker is gone."""

    def start_worker(self) -> tuple[Any, Future[Any]]:
        """A new worker, and a future that is done when it is ready."""

    def submit(self, worker: Any, X: Floats) -> Future[Answers]: ...

    def stop_worker(self, worker: Any) -> None: ...

    def misplaced(self, idle: list[Any]) -> list[Any]:
        """Idle workers that would do more good if started again elsewhere."""

    def close(self) -> None: ...


class Dispatcher:
    def __init__(self, pool: WorkerPool, workers: int, in_chunks: bool) -> None:
        self.pool, self.workers, self.in_chunks = pool, workers, in_chunks
        self.inbox: queue.SimpleQueue[tuple[Any, Ints | None, Future[Any]]] = queue.SimpleQueue()
        self.idle: deque[Any] = deque()
        self.failed_starts = 0
        for _ in range(workers):
            self._start_worker()

    def _start_worker(self) -> None:
        worker, ready = self.pool.start_worker()
        self._expect(worker, None, ready)

    def _expect(self, worker: Any, rows: Ints | None, future: Future[Any]) -> None:
        future.add_done_callback(lambda done: self.inbox.put((worker, rows, done)))

    def _replace(self, worker: Any) -> None:
        self.pool.stop_worker(worker)
        self._start_worker()

    def evaluate(self, X: Floats, deadline: float) -> Iterator[tuple[Ints, Answers]]:
        for worker in self.pool.misplaced(list(self.idle)):
            self.idle.remove(worker)
            self._replace(worker)
        size = math.ceil(len(X) / self.workers) if self.in_chunks else 1
        waiting = deque(np.arange(start, min(start + size, len(X))) for start in range(0, len(X), size))
        busy = 0
        losses: Counter[int] = Counter()
        while waiting or busy:
            late = time.monotonic() > deadline
            if late and not busy:
                raise OutOfTime
            while waiting and self.idle and not late:
                worker, chunk, busy = self.idle.popleft(), waiting.popleft(), busy + 1
                self._expect(worker, chunk, self.pool.submit(worker, X[chunk]))
            worker, rows, future = self._next_message(busy)
            busy -= rows is not None
            if isinstance(lost := future.exception(), WorkerLost):
                if rows is None:
                    self.failed_starts += 1
                else:
                    losses[rows[0]] += 1
                    waiting.append(rows)
                # One lost node can take every worker that a point is given to in turn.
                if max([self.failed_starts, *losses.values()]) > RETRIES + self.workers:
                    raise RunError(f"workers keep dying: {lost}")
                self._replace(worker)
                continue
            answers = future.result()
            self.idle.append(worker)
            self.failed_starts = 0
            if rows is not None:
                yield rows, answers

    def _next_message(self, busy: int) -> tuple[Any, Ints | None, Future[Any]]:
        try:
            return self.inbox.get(timeout=None if busy else _SECONDS_TO_FIND_A_WORKER)
        except queue.Empty:
            raise RunError(f"no worker could start in {_SECONDS_TO_FIND_A_WORKER} s; is the cluster full?") from None

    def close(self) -> None:
        self.pool.close()
