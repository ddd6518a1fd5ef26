"""How many requests an asynchronous run needs, to keep its workers busy."""

import math
import time

from raydhh.workers.dispatcher import Dispatcher

_NEGLIGIBLE = 0.005  # as a share of an evaluation's time
_SAFETY = 2.0
_INERTIA = 0.8


class Supply:
    """Proposing takes time too. Unless that is negligible, a few points are proposed ahead: about twice as many as
    finish meanwhile. No more, for a point that waits is chosen without the answers that come in the meantime.
    """

    def __init__(self, dispatcher: Dispatcher, batch: int) -> None:
        self.dispatcher, self.most_ahead = dispatcher, max(dispatcher.workers, batch)
        self.answered, self.seconds_proposing = 0, 0.0
        self.collected_at: float | None = None

    def wanted(self) -> int:
        workers = self.dispatcher.workers
        each = self.dispatcher.usage()[0] / self.answered if self.answered else math.inf
        share = self.seconds_proposing / max(each, 1e-6)
        ahead = 0 if share < _NEGLIGIBLE else min(self.most_ahead, math.ceil(_SAFETY * share * workers))
        return max(0, workers + ahead - self.dispatcher.outstanding)

    def note_collected(self, count: int) -> None:
        self.answered, self.collected_at = self.answered + count, time.monotonic()

    def note_submitted(self) -> None:
        if self.collected_at is not None:
            seconds = time.monotonic() - self.collected_at
            self.seconds_proposing = _INERTIA * (self.seconds_proposing or seconds) + (1 - _INERTIA) * seconds
