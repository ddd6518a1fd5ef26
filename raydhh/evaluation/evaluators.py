"""What an evaluator is: it is given requests, and hands back their answers as they finish."""

from abc import ABC, abstractmethod

from raydhh.core.answers import Answers
from raydhh.evaluation.pending_answers import PendingAnswers
from raydhh.evaluation.requests import Requests

Finished = list[tuple[Requests, Answers]]


class Evaluator(ABC):
    """`outstanding` counts the requests that were submitted, and are neither collected nor cancelled."""

    def __init__(self, pending: PendingAnswers) -> None:
        self.pending, self.outstanding = pending, 0

    @abstractmethod
    def submit(self, requests: Requests) -> None: ...

    @abstractmethod
    def collect(self, seconds: float) -> Finished:
        """All that has finished. While there is none, it waits for up to `seconds`."""

    @abstractmethod
    def cancel(self) -> None:
        """Drop the requests that have not begun."""

    def reattach(self) -> tuple[Requests | None, Finished]:
        """What an earlier attempt left: the requests that were under way, and answers that it never collected."""
        return self.pending.requests(), self.pending.answers()

    @abstractmethod
    def close(self) -> None: ...
