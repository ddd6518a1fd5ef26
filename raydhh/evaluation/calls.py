"""Calling the user's function so that a failure costs one point. Sandboxes import this, so it avoids numba."""

import time
import traceback

import numpy as np

from raydhh.core.answers import Answers, ShapeError
from raydhh.core.arrays import Floats, Ints
from raydhh.core.errors import one_line
from raydhh.core.extras import join_extras
from raydhh.core.problem import Problem
from raydhh.core.stated_errors import joined_errors


def failed(problem_shape: tuple[int, int], cause: str) -> Answers:
    n_obj, n_con = problem_shape
    return Answers(np.full((1, n_obj), np.nan), np.full((1, n_con), np.nan), {0: cause})


def join_answers(parts: list[Answers]) -> Answers:
    """The answers to single points, as one."""
    causes = {row: part.causes[0] for row, part in enumerate(parts) if part.causes}
    details = next((part.details for part in parts if part.details), "")
    joined = Answers(np.vstack([part.F for part in parts]), np.vstack([part.G for part in parts]), causes, details)
    joined.seconds = sum(part.seconds for part in parts)
    joined.extras = join_extras((part.extras, 1) for part in parts)
    joined.errors = joined_errors([(part.errors, 1) for part in parts])
    changed = {row: part.X for row, part in enumerate(parts) if part.X is not None}
    if changed:
        joined.X = np.full((len(parts), next(iter(changed.values())).shape[1]), np.nan)
        joined.X[list(changed)] = np.vstack(list(changed.values()))
    return joined


def call(problem: Problem, X: Floats, seeds: Ints | None = None) -> Answers:
    started = time.perf_counter()
    answers = _call(problem, X, seeds)
    answers.seconds = time.perf_counter() - started
    return answers


def _call(problem: Problem, X: Floats, seeds: Ints | None) -> Answers:
    if problem.takes_batches or len(X) == 1:
        try:
            if seeds is not None:
                return problem.call_with_seed(X[0], int(seeds[0]))
            return problem.call_batch(X) if problem.vectorized else problem.call_point(X[0])
        except ShapeError:
            raise
        except (Exception, SystemExit) as error:
            if len(X) == 1:
                answers = failed(problem.reader.shape, one_line(error))
                answers.details = _users_traceback(error)
                return answers
    # A matrix that fails is tried again row by row, to find the points at fault.
    return join_answers([_call(problem, X[[row]], None if seeds is None else seeds[[row]]) for row in range(len(X))])


def _users_traceback(error: BaseException) -> str:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("raydhh."):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames))
