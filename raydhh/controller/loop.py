"""The one loop of every run: it moves the search on, keeps the time, and reports what happens as a stream of events."""

import math
import time
from collections.abc import Iterator
from typing import Protocol

from raydhh.controller.events import Event, Milestone, Notice, SlowEvaluations, WorkerNews
from raydhh.controller.search import Search
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.evaluators import OutOfTime, Workers

_SECONDS_BETWEEN_PROGRESS = 0.2
_SECONDS_BETWEEN_CHECKPOINTS = 1.0


class Pace(Protocol):
    def advance(self, deadline: float) -> Iterator[Evaluated | None]:
        """A stretch of work, after which the search can be saved. None stands for a while in which nothing finished."""

    def wind_down(self) -> Iterator[Evaluated]:
        """Begin nothing more, and let what is under way finish."""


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
    def __init__(self, search: Search, pace: Pace, workers: Workers | None) -> None:
        self.search, self.pace, self.workers = search, pace, workers
        self.news = _Timer(_SECONDS_BETWEEN_PROGRESS, 0.1, at_once=True)

    def events(self, seconds: float | None, checkpoints: bool, milestones: bool) -> Iterator[Event]:
        """Run until the budget is spent or `seconds` have passed. The last event holds the result."""
        try:
            yield from self._until_over(time.monotonic() + (seconds or math.inf), checkpoints, milestones)
        except OutOfTime:
            yield from self.pace.wind_down()
            if not self.search.is_over():
                yield from self._worker_news()
                yield self.search.state_so_far("stopped", checkpoints)
                return
        yield from self._worker_news()
        yield self.search.final_state(checkpoints)

    def _until_over(self, deadline: float, checkpoints: bool, milestones: bool) -> Iterator[Event]:
        search, said_slow, saved, marked = self.search, False, None, len(self.search.log.curve)
        progress = _Timer(_SECONDS_BETWEEN_PROGRESS, 0.1, at_once=checkpoints)
        checkpoint = _Timer(_SECONDS_BETWEEN_CHECKPOINTS, 0.05, at_once=True)
        while search.starting_points is None or not search.is_over():
            for evaluated in self.pace.advance(deadline):
                if evaluated is not None:
                    yield evaluated
                yield from self._worker_news_if_due()
            yield from self._worker_news_if_due()
            while search.notices:
                yield Notice(search.notices.pop(0))
            if not said_slow and (each := search.cache.timing.seconds_if_slow()):
                said_slow = True
                yield SlowEvaluations(each)
            if search.is_over():
                return
            if milestones and len(search.log.curve) > marked:
                marked, milestone = len(search.log.curve), Milestone(search.state_so_far("running", False))
                yield milestone
                deadline = -math.inf if milestone.stop else deadline
            if time.monotonic() > deadline:
                raise OutOfTime
            if progress.is_due():
                yield search.progress()
                progress.done()
            if checkpoints and saved != (search.spent, search.decision) and checkpoint.is_due():
                saved = search.spent, search.decision
                yield search.state_so_far("running", True)
                checkpoint.done()

    def _worker_news_if_due(self) -> Iterator[WorkerNews]:
        if self.workers and self.news.is_due():
            yield from self._worker_news()
            self.news.done()

    def _worker_news(self) -> Iterator[WorkerNews]:
        if workers := self.workers:
            yield WorkerNews(workers.busy, workers.ready, *workers.usage(), workers.notices())
