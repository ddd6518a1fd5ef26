"""Keeping workers supplied with the points of an asynchronous search."""

import math
import time
from collections.abc import Iterator

import numpy as np

from raydhh.controller.asynchronous import AsynchronousSearch
from raydhh.core.arrays import Floats
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.evaluators import Workers
from raydhh.evaluation.pending_answers import PendingAnswers

_SECONDS_BETWEEN_LOOKS = 1.0
_NEGLIGIBLE = 0.005  # as a share of an evaluation's time
_SAFETY = 2.0
_INERTIA = 0.8


class Feeder:
    """Proposing takes time too. Unless that is negligible, a few points are proposed ahead: about twice as many as
    finish meanwhile. No more, for a point that waits is chosen without the answers that come in the meantime.
    """

    def __init__(self, search: AsynchronousSearch, workers: Workers, pending: PendingAnswers) -> None:
        self.search, self.workers, self.pending = search, workers, pending
        self.submitted: dict[int, Floats] = {}
        self.tickets = self.answered = 0
        self.has_begun = False
        self.seconds_proposing = 0.0
        self.collected_at: float | None = None

    def advance(self, deadline: float) -> Iterator[Evaluated]:
        """Give work to those that lack it, and wait a little for answers."""
        if not self.has_begun:
            self.has_begun = True
            yield from self._recover()
            self._submit(self.search.under_way.X)
        if (count := self.workers.workers + self._reserve() - self.workers.outstanding) > 0:
            self._submit(self.search.ask(count))
            if self.collected_at is not None:
                seconds = time.monotonic() - self.collected_at
                self.seconds_proposing = _INERTIA * (self.seconds_proposing or seconds) + (1 - _INERTIA) * seconds
        yield from self._collect(min(_SECONDS_BETWEEN_LOOKS, max(0.0, deadline - time.monotonic())))
        self.search.stop_if_all_failed()

    def wind_down(self) -> Iterator[Evaluated]:
        """Points that no worker has begun stay under way, for a resumed run to take up."""
        self.workers.withdraw()
        while self.workers.outstanding:
            yield from self._collect(None)

    def _recover(self) -> Iterator[Evaluated]:
        """Answers that an earlier attempt left pending."""
        for X, answers in self.pending.everything():
            if self.search.cache.is_paid(X[0]):
                self.pending.discard(X)
            else:
                yield self.search.tell(X, answers)

    def _reserve(self) -> int:
        each = self.workers.usage()[0] / self.answered if self.answered else math.inf
        share = self.seconds_proposing / max(each, 1e-6)
        most = max(self.workers.workers, self.search.setting.batch)
        return 0 if share < _NEGLIGIBLE else min(most, math.ceil(_SAFETY * share * self.workers.workers))

    def _submit(self, X: Floats) -> None:
        if len(X):
            X = self.search.cache.requests(X)
            self.submitted.update(enumerate(X, self.tickets))
            self.tickets += len(X)
            self.workers.submit(X)

    def _collect(self, seconds: float | None) -> Iterator[Evaluated]:
        finished = self.workers.collect(seconds) if self.workers.outstanding else []
        self.collected_at = time.monotonic()
        if not finished:
            return
        parts = [
            self.search.evaluated(np.array([self.submitted.pop(ticket) for ticket in tickets.tolist()]), answers)
            for tickets, answers in finished
        ]
        evaluated = Evaluated.join(parts)
        evaluated.numbers = self.search.spent + np.arange(len(evaluated.numbers))
        self.answered += len(evaluated.numbers)
        yield evaluated  # to the journal first
        self.search.take(evaluated)
