"""The evaluator without workers."""

import time

from raydhh.core.answers import Answers
from raydhh.core.problem import Problem
from raydhh.evaluation.calls import call, join_answers
from raydhh.evaluation.confirmed_answers import Confirmation
from raydhh.evaluation.evaluators import Evaluator, Finished
from raydhh.evaluation.pending_answers import PendingAnswers
from raydhh.evaluation.requests import Requests
from raydhh.evaluation.stop_signals import raise_if_stopped

_SECONDS_WORTH_SAVING = 0.02


class InProcessEvaluator(Evaluator):
    """`collect` calls the function, until the answers add up to work worth saving."""

    def __init__(self, problem: Problem, pending: PendingAnswers) -> None:
        super().__init__(pending)
        self.problem, self.waiting = problem, Requests.empty(problem.n_var)
        self.interruption: BaseException | None = None

    def submit(self, requests: Requests) -> None:
        self.waiting = Requests.join([self.waiting, requests])
        self.outstanding = len(self.waiting)

    def cancel(self) -> None:
        self._raise_if_interrupted()
        self.waiting, self.outstanding = self.waiting.take(slice(0)), 0

    def close(self) -> None:
        pass

    def collect(self, seconds: float) -> Finished:
        self._raise_if_interrupted()
        confirmation, started = Confirmation(self.problem, self.pending), time.monotonic()
        answers = self._all_at_once() or self._one_by_one(started)
        done, self.waiting = self.waiting.take(slice(len(answers.F))), self.waiting.take(slice(len(answers.F), None))
        self.outstanding = len(self.waiting)
        if self.interruption:  # they came before it
            rows = confirmation.beyond_doubt(answers)
            return [(done.take(rows), answers.take(rows))] if len(rows) else []
        return [(done, confirmation.confirm(done, answers, started))]

    def _all_at_once(self) -> Answers | None:
        problem, X = self.problem, self.waiting.X
        if problem.takes_batches:
            return call(problem, X)
        parts = problem.runner(call, X) if problem.runner and not problem.noisy else None
        return join_answers(parts) if parts else None

    def _one_by_one(self, started: float) -> Answers:
        X, seeds, parts = self.waiting.X, self.waiting.seeds, list[Answers]()
        try:
            while (row := len(parts)) < len(X) and _has_room(row, time.monotonic() - started):
                answer = call(self.problem, X[row : row + 1], None if seeds is None else seeds[row : row + 1])
                raise_if_stopped()  # the function may have swallowed a stop, and answered wrongly
                parts.append(answer)
        except BaseException as interruption:
            if not parts:
                raise
            self.interruption = interruption  # the answers before it go to the journal first
        return join_answers(parts)

    def _raise_if_interrupted(self) -> None:
        if self.interruption:
            raise self.interruption


def _has_room(count: int, seconds: float) -> bool:
    """Whether one more point would end in time, if it takes as long as the `count` that took these seconds."""
    return not count or seconds + seconds / count < _SECONDS_WORTH_SAVING
