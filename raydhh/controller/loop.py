"""The one loop of every run: it asks, waits and tells, keeps the time, and reports what happens as events."""

import math
import time
from collections.abc import Iterator

from raydhh.controller.events import Event, Milestone, Notice, SlowEvaluations, WorkerNews
from raydhh.controller.reporting import final_state, progress_of, state_so_far
from raydhh.controller.search import Search
from raydhh.controller.supply import Supply
from raydhh.core.errors import RunError
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.evaluators import Evaluator
from raydhh.evaluation.timing import Timing
from raydhh.workers.dispatcher import Dispatcher

_SECONDS_BETWEEN_PROGRESS = 0.2
_SECONDS_BETWEEN_CHECKPOINTS = 1.0
_SECONDS_BETWEEN_LOOKS = 1.0
_FEWEST_FAILURES = 20


class _Timer:
    """For work that is due every so often, but may take only a share of the time."""

    def __init__(self, seconds: float, share: float, at_once: bool) -> None:
        self.seconds, self.share = seconds, share
        self.next = time.monotonic() + (0 if at_once else seconds)

    def is_due(self) -> bool:
        self.began = time.monotonic()
        return self.began >= self.next

    def done(self) -> None:
        now = time.monotonic()
        self.next = now + max(self.seconds, (now - self.began) / self.share)


class Controller:
    """`in_place` takes the shortcut of a vectorised function, for all but the user's own points."""

    def __init__(self, search: Search, evaluator: Evaluator, in_place: bool) -> None:
        self.search, self.evaluator, self.in_place = search, evaluator, in_place
        self.workers = evaluator if isinstance(evaluator, Dispatcher) else None
        self.supply = Supply(self.workers, search.setting.batch) if self.workers and not search.in_batches else None
        self.timing, self.news = Timing(), _Timer(_SECONDS_BETWEEN_PROGRESS, 0.1, at_once=True)

    def events(self, seconds: float | None, checkpoints: bool, milestones: bool) -> Iterator[Event]:
        """Run until the budget is spent or `seconds` have passed. The last event holds the result."""
        search = self.search
        if checkpoints and search.record.spent:  # for the tables of a resume that ends before its first checkpoint
            yield state_so_far(search, "running", False)
        self.evaluator.submit(search.record.waiting)  # what an earlier attempt had under way comes first
        yield from self._until_over(time.monotonic() + (seconds or math.inf), checkpoints, milestones)
        if self.evaluator.outstanding:  # evaluations that have begun may finish; the others are left for a resume
            yield from self._wait_and_tell(-math.inf, for_all=True)
        yield from self._worker_news()
        yield final_state(search, checkpoints) if search.is_over() else state_so_far(search, "stopped", checkpoints)

    def _until_over(self, deadline: float, checkpoints: bool, milestones: bool) -> Iterator[Event]:
        search, said_slow, saved, marked = self.search, False, None, len(self.search.log.curve)
        progress = _Timer(_SECONDS_BETWEEN_PROGRESS, 0.1, at_once=checkpoints)
        checkpoint = _Timer(_SECONDS_BETWEEN_CHECKPOINTS, 0.05, at_once=True)
        while not search.is_over():
            yield from self._advance(deadline)
            self._stop_if_all_failed()
            yield from self._worker_news_if_due()
            while search.notices:
                yield Notice(search.notices.pop(0))
            if not said_slow and (each := self.timing.seconds_if_slow()):
                said_slow = True
                yield SlowEvaluations(each)
            if search.is_over():
                return
            if milestones and len(search.log.curve) > marked:
                marked, milestone = len(search.log.curve), Milestone(state_so_far(search, "running", False))
                yield milestone
                deadline = -math.inf if milestone.stop else deadline
            if time.monotonic() > deadline:
                return
            if progress.is_due():
                yield progress_of(search)
                progress.done()
            if checkpoints and saved != (search.record.spent, search.decision) and checkpoint.is_due():
                saved = search.record.spent, search.decision
                yield state_so_far(search, "running", True)
                checkpoint.done()

    def _advance(self, deadline: float) -> Iterator[Event]:
        """A stretch of work, after which the search can be saved."""
        search = self.search
        if self.in_place and search.has_begun:
            results = search.run_in_place()
            for result in results:
                self.timing.add(result.proposed, result.seconds_evaluating)
            if with_extras := [result.with_extras for result in results if result.with_extras]:
                yield Evaluated.join(with_extras)
            return
        if not self.supply:
            self.evaluator.submit(search.ask_batch())
        elif count := self.supply.wanted():
            requests = search.ask(count)
            self.evaluator.pending.keep_requests(requests)
            self.evaluator.submit(requests)
            self.supply.note_submitted()
        yield from self._wait_and_tell(deadline, for_all=search.in_batches)

    def _wait_and_tell(self, deadline: float, for_all: bool) -> Iterator[Event]:
        """Answers go to the journal as they finish, and only then to the search."""
        evaluator, answered = self.evaluator, list[Evaluated]()
        while evaluator.outstanding:
            if (left := deadline - time.monotonic()) < 0 and for_all:
                evaluator.cancel()
            seconds = _SECONDS_BETWEEN_LOOKS if left < 0 and for_all else min(_SECONDS_BETWEEN_LOOKS, left)
            finished = evaluator.collect(seconds) if evaluator.outstanding else []
            if self.supply:
                self.supply.note_collected(sum(len(requests) for requests, _ in finished))
            for requests, answers in finished:
                self.timing.add(len(requests), answers.seconds)
            if parts := [Evaluated.of(self.search.plan.problem, *pair) for pair in finished]:
                answered.append(Evaluated.by_id(parts))
                yield answered[-1]
            yield from self._worker_news_if_due()
            if not for_all:
                break
        self.search.tell(answered)

    def _stop_if_all_failed(self) -> None:
        """A few failures in a row are chance, so small batches go on for a quarter of the budget, within limits."""
        search, setting, spent = self.search, self.search.setting, self.search.record.spent
        if search.log.failures < spent or not spent or (search.plan.known.violation < math.inf).any():
            return
        patience = min(setting.population, max(_FEWEST_FAILURES, setting.evaluations // 4))
        judged = max(spent, setting.batch * search.in_batches) * (spent > len(search.plan.unknown))
        if search.is_over() or (judged >= patience and not (search.in_batches and len(search.record.waiting))):
            cause = search.log.failed.details or search.log.failed.causes[0]
            raise RunError(f"all of the first {spent} evaluations failed. The first cause:\n{cause.rstrip()}")

    def _worker_news_if_due(self) -> Iterator[WorkerNews]:
        if self.workers and self.news.is_due():
            yield from self._worker_news()
            self.news.done()

    def _worker_news(self) -> Iterator[WorkerNews]:
        if workers := self.workers:
            yield WorkerNews(workers.busy, workers.ready, *workers.usage(), workers.notices())
