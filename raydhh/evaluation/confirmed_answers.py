"""Making sure that an answer is the point's own, and not the work of a signal, before it counts.

A scheduler signals every process of a job, in no fixed order. A program that the function started may be hit first,
and the function then fails for no fault of its point.
"""

import os
import re
import resource
import time
from collections.abc import Callable

import numpy as np

from raydhh.core.answers import Answers
from raydhh.core.arrays import Ints
from raydhh.core.problem import Problem
from raydhh.evaluation.calls import call, join_answers
from raydhh.evaluation.pending_answers import PendingAnswers, one_by_one
from raydhh.evaluation.requests import Requests
from raydhh.evaluation.stop_signals import raise_if_stopped

RETRIES = 3
_SECONDS_FOR_A_SIGNAL_TO_FOLLOW = 0.5
_SECONDS_WORTH_KEEPING = 0.001  # for each point
# A process that was told to stop or was killed, in the words of `subprocess` or of a shell's status.
_KILLED = re.compile(r"Signals\.SIG(HUP|INT|KILL|TERM)\b|(status|code)\W{1,3}?(-2|-9|-15|129|130|137|143)\b")


class Confirmation:
    """`allow_more_time` is told of the seconds to wait whenever a timeout should start afresh."""

    def __init__(
        self, problem: Problem, pending: PendingAnswers, allow_more_time: Callable[[float], None] = lambda _: None
    ) -> None:
        self.problem, self.pending, self.allow_more_time = problem, pending, allow_more_time
        self.children = _work_of_ended_children()

    def confirm(self, requests: Requests, answers: Answers, started: float) -> Answers:
        """The answers that count, for those of a call that began at `started`. Slow ones are kept as pending."""
        raise_if_stopped()
        if time.monotonic() - started < _SECONDS_WORTH_KEEPING * len(requests) and not answers.causes:
            return answers
        if answers.causes and _KILLED.search("\n".join([*answers.causes.values(), answers.details])):
            answers = join_answers(
                [self._retried(requests.one(row), one) for row, one in enumerate(one_by_one(answers))]
            )
        if not is_complete(answers) and self.has_lost_a_child():
            self._wait_for_a_signal()
        if time.monotonic() - started >= _SECONDS_WORTH_KEEPING * len(requests):
            self.pending.keep(requests, answers)
        self.children = _work_of_ended_children()
        return answers

    def beyond_doubt(self, answers: Answers) -> Ints:
        """Of answers that came just before a stop, the rows that the same signal cannot have spoilt."""
        is_suspect = self.has_lost_a_child() or _KILLED.search("\n".join([*answers.causes.values(), answers.details]))
        return np.flatnonzero([not is_suspect or is_complete(one) for one in one_by_one(answers)])

    def has_lost_a_child(self) -> bool:
        """Whether a child process has ended since the last slow answer was confirmed."""
        return _work_of_ended_children() != self.children or _a_child_has_ended()

    def _retried(self, request: Requests, answers: Answers) -> Answers:
        for _ in range(RETRIES):
            if not _KILLED.search(answers.causes.get(0, "") + "\n" + answers.details):
                break
            self._wait_for_a_signal()
            answers = call(self.problem, request.X, request.seeds)
            raise_if_stopped()
        return answers

    def _wait_for_a_signal(self) -> None:
        self.allow_more_time(_SECONDS_FOR_A_SIGNAL_TO_FOLLOW)
        time.sleep(_SECONDS_FOR_A_SIGNAL_TO_FOLLOW)


def is_complete(answers: Answers) -> bool:
    return bool(not answers.causes and np.isfinite(answers.F).all() and np.isfinite(answers.G).all())


def _work_of_ended_children() -> int:
    """A count that grows with each child process that is waited for."""
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt


def _a_child_has_ended() -> bool:
    """Whether one is still to be waited for, as is a solver that the function keeps between calls."""
    try:
        return hasattr(os, "waitid") and os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
    except ChildProcessError:
        return False
