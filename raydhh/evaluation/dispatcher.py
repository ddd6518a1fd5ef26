"""Handing points to workers as they become free, and replacing workers that are lost."""

import contextlib
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass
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
_SECONDS_BETWEEN_HEARTBEATS = 1.0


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


@dataclass
class _Job:
    """The points of one call of the function. One that is `alone` is tried with no other under way."""

    tickets: Ints
    X: Floats
    alone: bool = False
    workers_checked: bool = False
    losses: int = 0
    kills: int = 0
    began: float = 0.0


class Dispatcher:
    """Points are submitted, and their answers collected as they finish. Tickets number them in order from 0.

    A thread of its own gives each worker that finishes the next point. What is slow or may raise, such as replacing a
    worker, is left to the thread that collects. A point whose worker is lost is tried again. If it may be the cause,
    its last try is with no other under way.

    Attributes:
        workers: How many are wanted.
        shape: The numbers of objectives and of constraints.
        suspects: How many of the next points to try alone straight away.
        heartbeat: Whether `evaluate` yields no rows and None while nothing finishes, about once a second.
        outstanding: How many submitted points are neither collected nor withdrawn.
        ready: How many workers are alive and have loaded the problem.
    """

    def __init__(
        self,
        pool: WorkerPool,
        workers: int,
        in_chunks: bool,
        shape: tuple[int, int],
        pending: PendingAnswers,
        suspects: int = 0,
        heartbeat: bool = False,
    ) -> None:
        self.pool, self.workers, self.in_chunks, self.heartbeat = pool, workers, in_chunks, heartbeat
        self.shape, self.pending, self.suspects = shape, pending, suspects
        self.submitted = self.outstanding = self.failed_starts = 0
        self.changed = threading.Condition()  # guards all that both threads use
        self.waiting: deque[_Job] = deque()
        self.idle: deque[Any] = deque()
        self.running: dict[Any, _Job] = {}
        self.finished: list[tuple[Ints, Answers]] = []
        self.lost: deque[tuple[Any, BaseException]] = deque()
        self.provisional = contextlib.ExitStack()
        self.deadline, self.most_uncollected = math.inf, math.inf
        self.alive: set[Any] = set()
        self.seconds_evaluating = self.seconds_ready = 0.0
        self.counted = self.last_alive = time.monotonic()
        self.inbox: queue.SimpleQueue[tuple[Any, Future[Any]] | None] = queue.SimpleQueue()
        for _ in range(workers):
            self._make_ready(pool.start_worker())
        threading.Thread(target=self._serve, name="raydhh-dispatcher", daemon=True).start()

    @property
    def ready(self) -> int:
        return len(self.alive)

    @property
    def busy(self) -> int:
        """How many workers are evaluating."""
        with self.changed:
            return len(self.alive.intersection(self.running))

    def usage(self) -> tuple[float, float]:
        """Since the first submission: the seconds that workers spent in evaluations, and for which they were ready."""
        with self.changed:
            self._count_ready_time()
            under_way = sum(self.counted - job.began for worker, job in self.running.items() if worker in self.alive)
            return self.seconds_evaluating + under_way, self.seconds_ready

    def notices(self) -> list[str]:
        """Messages for the user that have come up since the last call."""
        return []

    def submit(self, X: Floats) -> None:
        """Queue points, of which a worker is given one at a time."""
        self._queue(X, in_chunks=False)

    def withdraw(self) -> None:
        """Drop the points that no worker is evaluating."""
        with self.changed:
            self.outstanding -= sum(len(job.tickets) for job in self.waiting)
            self.waiting.clear()

    def collect(self, seconds: float | None) -> list[tuple[Ints, Answers]]:
        """Tickets and answers of all that has finished. While there is none, it waits for up to `seconds`."""
        end = time.monotonic() + (math.inf if seconds is None else seconds)
        while True:
            self._look_after_workers()
            with self.changed:
                left = end - time.monotonic()
                if self.finished or left <= 0 or not self.outstanding:
                    finished, self.finished = self.finished, []
                    self.outstanding -= sum(len(tickets) for tickets, _ in finished)
                    self._hand_out()
                    return finished
                if not self.lost:
                    self.changed.wait(min(left, _SECONDS_BETWEEN_HEARTBEATS))

    def evaluate(self, X: Floats, deadline: float) -> Iterator[tuple[Ints, Any]]:
        """Rows of `X` with their answers. No other point may be outstanding."""
        first, answered = self.submitted, 0
        # Workers must not go on paying for points whose answers nobody takes.
        self.deadline, self.most_uncollected = deadline, 2 * self.workers
        try:
            self._move_idle_workers()
            self._queue(X, self.in_chunks)
            while self.outstanding:
                if time.monotonic() > deadline:
                    self.withdraw()
                finished = self.collect(_SECONDS_BETWEEN_HEARTBEATS)
                for tickets, answers in finished:
                    answered += len(tickets)
                    yield tickets - first, answers
                if self.heartbeat and not finished:
                    yield np.empty(0, dtype=np.int64), None
        finally:
            self.deadline = self.most_uncollected = math.inf
        if answered < len(X):
            raise OutOfTime

    def close(self) -> None:
        self.withdraw()
        self.inbox.put(None)
        try:
            self.provisional.close()
        finally:
            self.pool.close()

    def _queue(self, X: Floats, in_chunks: bool) -> None:
        alone = min(self.suspects, len(X))
        self.suspects -= alone
        size = max(1, math.ceil((len(X) - alone) / self.workers)) if in_chunks else 1
        tickets, X = self.submitted + np.arange(len(X)), X.copy()
        jobs = [_Job(tickets[row : row + 1], X[row : row + 1], alone=True) for row in range(alone)]
        jobs += [_Job(tickets[row : row + size], X[row : row + size]) for row in range(alone, len(X), size)]
        with self.changed:
            self._count_ready_time()
            self.submitted += len(X)
            self.outstanding += len(X)
            self.waiting += jobs
            self._hand_out()

    def _count_ready_time(self) -> None:
        now = time.monotonic()
        if self.submitted:
            self.seconds_ready += len(self.alive) * (now - self.counted)
        if self.alive or not self.outstanding:
            self.last_alive = now
        self.counted = now

    def _make_ready(self, worker: Any) -> None:
        self._expect(worker, self.pool.make_ready(worker))

    def _expect(self, worker: Any, future: Future[Any]) -> None:
        # Ray runs this in a thread that its own calls may wait for, so it must neither block nor call Ray.
        future.add_done_callback(lambda done: self.inbox.put((worker, done)))

    def _hand_out(self) -> None:
        while self.waiting and self.idle and len(self.finished) < self.most_uncollected:
            job = self.waiting[0]
            if time.monotonic() > self.deadline:
                return
            if self.running and (job.alone or next(iter(self.running.values())).alone):
                return
            if job.alone and not job.workers_checked:  # one that was killed while idle would put the blame on it
                job.workers_checked = True
                while self.idle:
                    self._make_ready(self.idle.popleft())
                return
            if job.alone:  # Ray may kill this process too. The driver then knows which point was at fault.
                self.provisional.enter_context(self.pending.provisionally(job.X, failed(self.shape, OUT_OF_MEMORY)))
            worker, job.began = self.idle.popleft(), time.monotonic()
            self.running[worker] = self.waiting.popleft()
            self._expect(worker, self.pool.submit(worker, job.X))

    def _serve(self) -> None:
        while message := self.inbox.get():
            worker, future = message
            with self.changed:
                self._count_ready_time()
                try:
                    self._take_back(worker, future.result())
                    self._hand_out()
                except BaseException as error:
                    self.alive.discard(worker)
                    self.lost.append((worker, error))
                    if job := self.running.get(worker):
                        self.seconds_evaluating += self.counted - job.began
                self.changed.notify()

    def _take_back(self, worker: Any, answers: Answers) -> None:
        if job := self.running.pop(worker, None):
            self.finished.append((job.tickets, answers))
            self.seconds_evaluating += answers.seconds
            if job.alone:
                self.provisional.close()
        self.alive.add(worker)
        self.idle.append(worker)
        self.failed_starts = 0

    def _look_after_workers(self) -> None:
        while self.lost:
            worker, loss = self.lost.popleft()
            if not isinstance(loss, WorkerLost):
                raise loss
            self.failed_starts += worker not in self.running
            if self.failed_starts > (1 + RETRIES) * self.workers:
                raise RunError(f"workers keep dying: {loss}")
            self._replace(worker)
            with self.changed:
                if job := self.running.pop(worker, None):
                    self._recover(job, loss)
                    self._hand_out()
        self._move_idle_workers()
        with self.changed:
            self._count_ready_time()
        if self.counted - self.last_alive > _SECONDS_TO_FIND_A_WORKER:
            raise RunError(f"no worker could start in {_SECONDS_TO_FIND_A_WORKER} s; is the cluster full?")

    def _move_idle_workers(self) -> None:
        for worker in self.pool.misplaced(list(self.idle)):
            with self.changed:
                if worker not in self.idle:
                    continue
                self._count_ready_time()
                self.idle.remove(worker)
                self.alive.remove(worker)
            self._replace(worker)

    def _replace(self, worker: Any) -> None:
        self.pool.stop_worker(worker)
        self._make_ready(self.pool.start_worker())

    def _recover(self, job: _Job, loss: WorkerLost) -> None:
        """Hand on what is known of a lost worker's points, and queue the rest again."""
        killed, out_of_memory = isinstance(loss, WorkerKilled), isinstance(loss, OutOfMemory)
        if job.alone:
            if out_of_memory and not self.pending.find(job.X[0]):
                self.pending.keep(job.X, failed(self.shape, OUT_OF_MEMORY))
            self.provisional.close()
        single = len(job.X) == 1
        kills, losses = job.kills + (single and killed), job.losses + (single and not killed)
        for row in range(len(job.X)):
            again = _Job(job.tickets[row : row + 1], job.X[row : row + 1], kills=kills, losses=losses)
            if answers := self.pending.find(job.X[row]):
                self.finished.append((again.tickets, answers))
            elif job.alone and killed and (out_of_memory or kills > RETRIES):
                cause = OUT_OF_MEMORY if out_of_memory else f"{loss}, {kills} times in a row"
                self.finished.append((again.tickets, failed(self.shape, cause)))
            elif losses > RETRIES + self.workers:  # one lost node can take each worker that it is given to
                raise RunError(f"workers keep dying: {loss}")
            elif job.alone or kills >= (1 if out_of_memory else RETRIES):
                again.alone = True
                self.waiting.append(again)
            else:
                self.waiting.appendleft(again)
