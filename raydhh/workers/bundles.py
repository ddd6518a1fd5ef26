"""Bundles: several quick points in one call to a worker, so that the cost of the call is shared among them."""

import math
from collections import deque
from dataclasses import dataclass, field

from raydhh.core.answers import Answers

SECONDS_TO_HAND_BACK = 0.3  # the longest that a worker holds answers, or points that it has not begun
_SECONDS_IN_A_BUNDLE = 0.25
_SECONDS_WORTH_A_CALL = 0.003
_FEWEST_TIMES, _MOST_TIMES = 8, 100


@dataclass
class Reply:
    """What a worker did with a bundle. The requests that this does not account for were not begun.

    Attributes:
        answers: Those of the first requests, as one.
        seconds: What each of those requests took.
        under_way: The worker is still at the next request. An empty bundle waits for it.
        loss: Why the worker was lost during the next request.
        has_ended: The function's process is gone, so the worker must be made ready again.
    """

    answers: Answers | None = None
    seconds: list[float] = field(default_factory=list)
    under_way: bool = False
    loss: Exception | None = None
    has_ended: bool = False


class BundleSizes:
    """Chooses from the times of the latest points. That decides where a point is evaluated, never what is searched."""

    def __init__(self) -> None:
        self.seconds: deque[float] = deque(maxlen=_MOST_TIMES)

    def size(self, share: float, unclaimed: float) -> int:
        """For a worker whose fair `share` of all that is left is so many points, of which the other idle workers
        would leave it `unclaimed`. Those are split no further if that would cost more in calls than it saves."""
        if len(self.seconds) < _FEWEST_TIMES:
            return 1
        mean = sum(self.seconds) / len(self.seconds) + 1e-9
        unevenness = math.sqrt(sum((each / mean - 1) ** 2 for each in self.seconds) / len(self.seconds))
        # The more uneven the times, the more of its share is left for whichever worker is free first.
        cautious = max(share / (1 + unevenness), min(math.ceil(unclaimed), _SECONDS_WORTH_A_CALL / mean))
        return max(1, round(min(cautious, _SECONDS_IN_A_BUNDLE / (mean * (1 + unevenness)))))

    def expected_in(self, seconds: float) -> float:
        """How many points a worker usually finishes in this time."""
        return seconds * len(self.seconds) / (sum(self.seconds) + 1e-9)
