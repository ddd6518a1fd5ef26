"""Handing points to workers as they become free, and replacing workers that are lost."""

import math
import queue
import time
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any, Protocol

import numpy as np

from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats, Ints
from raydhh.core.errors import RunError
from raydhh.evaluation.calls import failed
from raydhh.evaluation.confirmed_answers import RETRIES
from raydhh.evaluation.evaluators import OutOfTime
from raydhh.evaluation.pending_answers import PendingAnswers

OUT_OF_MEMORY = "the node ran out of memory, even with no other evaluation under way"
_SECONDS_TO_FIND_A_WORKER = 120


class WorkerLost(RunError):
    """A worker vanished through no known fault of its point."""


class WorkerKilled(WorkerLost):
    """The function's process was ended by a signal. The point is at fault only if that goes on happening to it."""


class OutOfMemory(WorkerKilled):
    """Ray killed the process to free memory, which any of the evaluations on its node may have taken."""


class WorkerPool(Protocol):
    """Where workers come from. Futures fail with `WorkerLost` if their worker is gone."""

    def start_worker(self) -> Any: ...

    def make_ready(self, worker: Any) -> Future[Any]:
        """A future that is done when the worker is alive and has loaded the problem."""

    def submit(self, worker: Any, X: Floats) -> Future[Answers]: ...

    def stop_worker(self, worker: Any) -> None: ...

    def misplaced(self, idle: list[Any]) -> list[Any]:
        """Idle workers that would do more good if started again elsewhere."""

    def close(self) -> None: ...


class Dispatcher:
    """A point whose worker is lost is tried again. If it may be the cause, its last try is with no other under way.

    Attributes:
        shape: The numbers of objectives and of constraints.
        suspects: How many of the next points to try alone straight away.
    """

    def __init__(
        self,
        pool: WorkerPool,
        workers: int,
        in_chunks: bool,
        shape: tuple[int, int],
        pending: PendingAnswers,
        suspects: int = 0,
    ) -> None:
        self.pool, self.workers, self.in_chunks = pool, workers, in_chunks
        self.shape, self.pending, self.suspects = shape, pending, suspects
        self.inbox: queue.SimpleQueue[tuple[Any, Ints | None, Future[Any]]] = queue.SimpleQueue()
        self.idle: deque[Any] = deque()
        self.failed_starts = 0
        for _ in range(workers):
            self._make_ready(pool.start_worker())

    def _make_ready(self, worker: Any) -> None:
        self._expect(worker, None, self.pool.make_ready(worker))

    def _expect(self, worker: Any, rows: Ints | None, future: Future[Any]) -> None:
        future.add_done_callback(lambda done: self.inbox.put((worker, rows, done)))

    def _replace(self, worker: Any) -> None:
        self.pool.stop_worker(worker)
        self._make_ready(self.pool.start_worker())

    def evaluate(self, X: Floats, deadline: float) -> Iterator[tuple[Ints, Answers]]:
        for worker in self.pool.misplaced(list(self.idle)):
            self.idle.remove(worker)
            self._replace(worker)
        first, self.suspects = min(self.suspects, len(X)), 0
        size = max(1, math.ceil((len(X) - first) / self.workers)) if self.in_chunks else 1
        self.waiting = deque(np.arange(start, min(start + size, len(X))) for start in range(first, len(X), size))
        self.alone = deque(range(first))
        self.losses, self.kills = Counter[int](), Counter[int]()
        busy = 0
        while self.waiting or self.alone or busy:
            late = time.monotonic() > deadline
            if late and not busy:
                raise OutOfTime
            if self.alone and not busy and (first or not self.waiting):
                yield from self._try_alone(X, self.alone.popleft())
                continue
            while self.waiting and self.idle and not late:
                worker, chunk, busy = self.idle.popleft(), self.waiting.popleft(), busy + 1
                self._expect(worker, chunk, self.pool.submit(worker, X[chunk]))
            rows, outcome = self._next_outcome(busy)
            if rows is None:
                continue
            busy -= 1
            if isinstance(outcome, WorkerLost):
                yield from self._recover(X, rows, outcome, was_alone=False)
            else:
                yield rows, outcome

    def _try_alone(self, X: Floats, row: int) -> Iterator[tuple[Ints, Answers]]:
        while self.idle:  # one that was killed while idle would put the blame on this point
            self._make_ready(self.idle.popleft())
        while not self.idle:
            self._next_outcome(0)
        worker, rows, done = self.idle.popleft(), np.array([row]), None
        # Ray may kill this process too. The driver then knows which point was at fault.
        with self.pending.provisionally(X[rows], failed(self.shape, OUT_OF_MEMORY)):
            self._expect(worker, rows, self.pool.submit(worker, X[rows]))
            while done is None:
                done, outcome = self._next_outcome(1)
            if isinstance(outcome, OutOfMemory) and not self.pending.find(X[row]):
                outcome = failed(self.shape, OUT_OF_MEMORY)
                self.pending.keep(X[rows], outcome)
        if isinstance(outcome, WorkerLost):
            yield from self._recover(X, rows, outcome, was_alone=True)
        else:
            yield rows, outcome

    def _recover(self, X: Floats, rows: Ints, loss: WorkerLost, was_alone: bool) -> Iterator[tuple[Ints, Answers]]:
        """Yield what is known of a lost worker's points, and queue the rest again."""
        for row in rows.tolist():
            killed = isinstance(loss, WorkerKilled)
            (self.kills if killed else self.losses)[row] += len(rows) == 1
            if answers := self.pending.find(X[row]):
                yield np.array([row]), answers
            elif killed and was_alone and self.kills[row] > RETRIES:
                yield np.array([row]), failed(self.shape, f"{loss}, {self.kills[row]} times in a row")
            elif self.losses[row] > RETRIES + self.workers:  # one lost node can take each worker that it is given to
                raise RunError(f"workers keep dying: {loss}")
            elif was_alone or self.kills[row] >= (1 if isinstance(loss, OutOfMemory) else RETRIES):
                self.alone.append(row)
            else:
                self.waiting.append(np.array([row]))

    def _next_outcome(self, busy: int) -> tuple[Ints | None, Any]:
        """The rows that a worker was given, if any, with their answers or its loss. A lost worker is replaced."""
        try:
            worker, rows, future = self.inbox.get(timeout=None if busy else _SECONDS_TO_FIND_A_WORKER)
        except queue.Empty:
            raise RunError(f"no worker could start in {_SECONDS_TO_FIND_A_WORKER} s; is the cluster full?") from None
        if isinstance(loss := future.exception(), WorkerLost):
            self.failed_starts += rows is None
            if self.failed_starts > (1 + RETRIES) * self.workers:
                raise RunError(f"workers keep dying: {loss}")
            self._replace(worker)
            return rows, loss
        outcome = future.result()
        self.idle.append(worker)
        self.failed_starts = 0
        return rows, outcome

    def close(self) -> None:
        self.pool.close()
