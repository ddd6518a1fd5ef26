"""What an evaluator is: it takes points and hands back their answers as they finish. The simplest has no workers."""

import time
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats, Ints
from raydhh.core.problem import Problem
from raydhh.evaluation.calls import call, join_answers

_SECONDS_WORTH_SAVING = 0.02


class OutOfTime(Exception):
    """The wall-clock limit has passed; evaluations that were under way have finished."""


class Evaluator(Protocol):
    def evaluate(self, X: Floats, deadline: float) -> Iterator[tuple[Ints, Answers | None]]:
        """Rows of `X` with their answers. None stands for a while in which nothing finished."""

    def close(self) -> None: ...


class Workers(Protocol):
    """An evaluator that takes points at any time. They are known by tickets, which count from 0."""

    @property
    def workers(self) -> int: ...

    @property
    def ready(self) -> int: ...

    @property
    def busy(self) -> int: ...

    @property
    def outstanding(self) -> int:
        """The points that were submitted, and are neither collected nor withdrawn."""

    def submit(self, X: Floats) -> None: ...

    def collect(self, seconds: float | None) -> list[tuple[Ints, Answers]]:
        """The tickets and answers of all that has finished, waiting up to `seconds` for the first."""

    def withdraw(self) -> None:
        """Drop the points that no worker has begun."""

    def usage(self) -> tuple[float, float]:
        """The seconds that workers have spent evaluating, and those for which they were there."""

    def notices(self) -> list[str]:
        """What the user should hear, and has not yet."""


def _has_room(count: int, seconds: float) -> bool:
    """Whether one more point would end in time, if it takes as long as the `count` that took these seconds."""
    return not count or seconds + seconds / count < _SECONDS_WORTH_SAVING


class InProcessEvaluator:
    """Calls a one-point function here. Answers are handed on whenever they add up to work worth saving."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def evaluate(self, X: Floats, deadline: float) -> Iterator[tuple[Ints, Answers]]:
        if self.problem.takes_batches:
            yield np.arange(len(X)), call(self.problem, X)
            return
        if self.problem.runner and time.monotonic() <= deadline and (batch := self.problem.runner(call, X)):
            yield np.arange(len(X)), join_answers(batch)
            return
        row = 0
        while row < len(X):
            first, parts, started = row, list[Answers](), time.monotonic()
            if started > deadline:
                raise OutOfTime
            try:
                while row < len(X) and _has_room(len(parts), time.monotonic() - started):
                    parts.append(call(self.problem, X[row : row + 1]))
                    row += 1
            finally:  # also on Ctrl-C
                if parts:
                    yield first + np.arange(len(parts)), join_answers(parts)

    def close(self) -> None:
        pass
