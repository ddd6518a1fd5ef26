"""Handing points to workers as they become free, and replacing workers that are lost."""

import contextlib
import math
import queue
import threading
import time
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Protocol

from raydhh.core.errors import RunError
from raydhh.evaluation.calls import failed
from raydhh.evaluation.confirmed_answers import RETRIES
from raydhh.evaluation.evaluators import Evaluator, Finished
from raydhh.evaluation.pending_answers import PendingAnswers
from raydhh.evaluation.requests import Requests
from raydhh.workers.bundles import BundleSizes, Reply
from raydhh.workers.workforce import WorkerSource, Workforce

OUT_OF_MEMORY = "the node ran out of memory, even with no other evaluation under way"
_SECONDS_BETWEEN_LOOKS = 1.0


class WorkerLost(RunError):
    """A worker vanished through no known fault of its point."""


class WorkerKilled(WorkerLost):
    """The function's process was ended by a signal. The point is at fault only if that goes on happening to it."""


class OutOfMemory(WorkerKilled):
    """Ray killed the process to free memory, which any of the evaluations on its node may have taken."""


class WorkerPool(WorkerSource, Protocol):
    def submit(self, worker: Any, bundle: list[Requests]) -> Future[Reply]:
        """Each item of the bundle holds the requests for one call of the function."""


@dataclass
class _Job:
    """The points of one call of the function. One that is `alone` is tried with no other under way."""

    requests: Requests
    may_be_bundled: bool = False
    alone: bool = False
    workers_checked: bool = False
    losses: int = 0
    kills: int = 0
    is_cancelled: bool = False


@dataclass
class _Call:
    jobs: list[_Job]
    began: float


class Dispatcher(Evaluator):
    """The evaluator with workers.

    A thread of its own gives each worker that finishes the next point. What is slow or may raise, such as replacing a
    worker, is left to the thread that collects. A point whose worker is lost is tried again. If it may be the cause,
    its last try is with no other under way.

    Attributes:
        workers: How many are wanted.
        shape: The numbers of objectives and of constraints.
        suspects: How many of the next points to try alone straight away.
        in_batches: Whether all that is submitted is waited for. Quick points then travel in bundles or, if the
            function takes many at once, `in_chunks`.
    """

    def __init__(
        self,
        pool: WorkerPool,
        workers: int,
        in_chunks: bool,
        shape: tuple[int, int],
        pending: PendingAnswers,
        suspects: int = 0,
        in_batches: bool = False,
    ) -> None:
        super().__init__(pending)
        self.pool, self.workers, self.shape, self.suspects = pool, workers, shape, suspects
        self.in_chunks, self.in_bundles = in_batches and in_chunks, in_batches and not in_chunks
        self.submitted = self.failed_starts = 0
        self.changed = threading.Condition()  # guards all that both threads use
        self.waiting: deque[_Job] = deque()
        self.running: dict[Any, _Call] = {}
        self.finished: Finished = []
        self.lost: deque[tuple[Any, BaseException]] = deque()
        self.provisional = contextlib.ExitStack()
        # Workers must not go on paying for points whose answers nobody takes.
        self.most_uncollected = 2 * workers if in_batches else math.inf
        self.sizes = BundleSizes()
        self.seconds_evaluating = self.seconds_ready_before = 0.0
        self.inbox: queue.SimpleQueue[tuple[Any, Future[Any]] | None] = queue.SimpleQueue()
        self.workforce = Workforce(pool, workers, self.changed, self._expect)
        threading.Thread(target=self._serve, name="raydhh-dispatcher", daemon=True).start()

    @property
    def ready(self) -> int:
        """How many workers are alive and have loaded the problem."""
        return len(self.workforce.alive)

    @property
    def busy(self) -> int:
        """How many workers are evaluating."""
        with self.changed:
            return len(self.workforce.alive.intersection(self.running))

    def usage(self) -> tuple[float, float]:
        """Since the first submission: the seconds that workers spent in evaluations, and for which they were ready."""
        with self.changed:
            now, alive = time.monotonic(), self.workforce.alive
            under_way = sum(now - call.began for worker, call in self.running.items() if worker in alive)
            ready = self.workforce.ready_time() - self.seconds_ready_before if self.submitted else 0.0
            return self.seconds_evaluating + under_way, ready

    def notices(self) -> list[str]:
        """Messages for the user that have come up since the last call."""
        notices, self.workforce.notices = self.workforce.notices, []
        return notices

    def submit(self, requests: Requests) -> None:
        count, alone = len(requests), min(self.suspects, len(requests))
        self.suspects -= alone
        size = max(1, math.ceil((count - alone) / self.workers)) if self.in_chunks else 1
        jobs = [_Job(requests.one(row), alone=True) for row in range(alone)]
        jobs += [_Job(requests.take(slice(row, row + size)), self.in_bundles) for row in range(alone, count, size)]
        with self.changed:
            if count and not self.submitted:
                self.seconds_ready_before = self.workforce.ready_time()
            self.submitted += count
            self.outstanding += count
            self.waiting += jobs
            self._hand_out()

    def cancel(self) -> None:
        """Those that are under way are dropped too if their worker is lost."""
        with self.changed:
            self.outstanding -= sum(len(job.requests) for job in self.waiting)
            self.waiting.clear()
            for call in self.running.values():
                for job in call.jobs:
                    job.is_cancelled = True

    def collect(self, seconds: float) -> Finished:
        end = time.monotonic() + seconds
        while True:
            self._look_after_workers()
            with self.changed:
                left = end - time.monotonic()
                if self.finished or left <= 0 or not self.outstanding:
                    finished, self.finished = self.finished, []
                    self.outstanding -= sum(len(requests) for requests, _ in finished)
                    self._hand_out()
                    return finished
                if not self.lost and not self.workforce.leaving:
                    self.changed.wait(min(left, _SECONDS_BETWEEN_LOOKS))

    def close(self) -> None:
        self.cancel()
        self.inbox.put(None)
        try:
            self.provisional.close()
        finally:
            self.pool.close()

    def _expect(self, worker: Any, future: Future[Any]) -> None:
        # Ray runs this in a thread that its own calls may wait for, so it must neither block nor call Ray.
        future.add_done_callback(lambda done: self.inbox.put((worker, done)))

    def _hand_out(self) -> None:
        idle = self.workforce.idle
        while self.waiting and idle and len(self.finished) < self.most_uncollected:
            job = self.waiting[0]
            if self.running and (job.alone or next(iter(self.running.values())).jobs[0].alone):
                return
            if job.alone and not job.workers_checked:  # one that was killed while idle would put the blame on it
                job.workers_checked = True
                while idle:
                    self.workforce.make_ready(idle.popleft())
                return
            if job.alone:  # Ray may kill this process too. The driver then knows which point was at fault.
                self.provisional.enter_context(
                    self.pending.provisionally(job.requests, failed(self.shape, OUT_OF_MEMORY))
                )
            worker, jobs = idle.popleft(), self._next_bundle()
            self.running[worker] = _Call(jobs, time.monotonic())
            self._expect(worker, self.pool.submit(worker, [job.requests for job in jobs]))

    def _next_bundle(self) -> list[_Job]:
        unclaimed = len(self.waiting) / (1 + len(self.workforce.idle))
        size = self.sizes.size(self._fair_share(), unclaimed) if self.waiting[0].may_be_bundled else 1
        jobs = [self.waiting.popleft()]
        while len(jobs) < size and self.waiting and self.waiting[0].may_be_bundled:
            jobs.append(self.waiting.popleft())
        return jobs

    def _fair_share(self) -> float:
        """The points for each worker, of those that wait and those that the others have yet to get through."""
        now, pace = time.monotonic(), self.sizes.expected_in(1.0)
        in_hand = sum(max(0.0, len(call.jobs) - pace * (now - call.began)) for call in self.running.values())
        return (len(self.waiting) + in_hand) / self.ready

    def _serve(self) -> None:
        while message := self.inbox.get():
            worker, future = message
            with self.changed:
                try:
                    self._take_back(worker, future.result())
                    self._hand_out()
                except BaseException as error:
                    self._lose(worker, error)
                self.changed.notify()

    def _take_back(self, worker: Any, reply: Reply | None) -> None:
        """`reply` is None from a worker that was made ready."""
        if reply is None:
            self.failed_starts = 0
            self.workforce.welcome(worker)
            return
        call, answered = self.running.pop(worker), len(reply.seconds)
        if reply.answers is not None:
            self.finished.append((Requests.join([job.requests for job in call.jobs[:answered]]), reply.answers))
            self.seconds_evaluating += reply.answers.seconds
            self.sizes.seconds += reply.seconds
            self.failed_starts = 0
            if call.jobs[0].alone:
                self.provisional.close()
        begun = answered + bool(reply.under_way or reply.loss)
        for job in reversed(call.jobs[begun:]):
            self._queue_again(job)
        if begun > answered:
            self.running[worker] = _Call([call.jobs[answered]], call.began + sum(reply.seconds))
        if reply.loss:
            self._lose(worker, reply.loss)
        elif reply.under_way:
            self._expect(worker, self.pool.submit(worker, []))
        elif reply.has_ended:
            self.workforce.make_ready(worker)
        else:
            self.workforce.welcome(worker)

    def _lose(self, worker: Any, error: BaseException) -> None:
        self.workforce.strike_off(worker)
        self.lost.append((worker, error))
        if call := self.running.get(worker):
            self.seconds_evaluating += time.monotonic() - call.began

    def _look_after_workers(self) -> None:
        while self.lost:
            worker, loss = self.lost.popleft()
            if not isinstance(loss, WorkerLost):
                raise loss
            self.failed_starts += worker not in self.running
            if self.failed_starts > (1 + RETRIES) * self.workers:
                raise RunError(f"workers keep dying: {loss}")
            self.workforce.replace(worker)
            with self.changed:
                jobs = self.running.pop(worker).jobs if worker in self.running else []
                for job in jobs:
                    self._recover(job, loss, single=len(jobs) == len(job.requests) == 1)
                self._hand_out()
        self.workforce.review(is_needed=self.outstanding > 0)

    def _recover(self, job: _Job, loss: WorkerLost, single: bool) -> None:
        """Hand on what is known of a lost job, and queue the rest again. Only a `single` point can be blamed."""
        killed, out_of_memory = isinstance(loss, WorkerKilled), isinstance(loss, OutOfMemory)
        if job.alone:
            if out_of_memory and not self.pending.find(job.requests):
                self.pending.keep(job.requests, failed(self.shape, OUT_OF_MEMORY))
            self.provisional.close()
        kills, losses = job.kills + (single and killed), job.losses + (single and not killed)
        for row in range(len(job.requests)):
            again = _Job(job.requests.one(row), kills=kills, losses=losses, is_cancelled=job.is_cancelled)
            if answers := self.pending.find(again.requests):
                self.finished.append((again.requests, answers))
            elif job.alone and killed and (out_of_memory or kills > RETRIES):
                cause = OUT_OF_MEMORY if out_of_memory else f"{loss}, {kills} times in a row"
                self.finished.append((again.requests, failed(self.shape, cause)))
            elif losses > RETRIES + self.workers:  # one lost node can take each worker that it is given to
                raise RunError(f"workers keep dying: {loss}")
            else:
                again.alone = job.alone or kills >= (1 if out_of_memory else RETRIES)
                self._queue_again(again)

    def _queue_again(self, job: _Job) -> None:
        if job.is_cancelled:
            self.outstanding -= len(job.requests)
        elif job.alone:
            self.waiting.append(job)
        else:
            self.waiting.appendleft(job)
