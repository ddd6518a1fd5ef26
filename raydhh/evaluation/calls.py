"""Calling the user's function so that a failure costs one point. Sandboxes import this, so it avoids numba."""

import traceback
from dataclasses import dataclass, field

import numpy as np

from raydhh.core.answers import ShapeError
from raydhh.core.arrays import Floats
from raydhh.core.errors import one_line
from raydhh.core.problem import Problem


@dataclass
class Answers:
    """Values in the user's own signs, the cause of each row that failed, and the first traceback."""

    F: Floats
    G: Floats
    causes: dict[int, str] = field(default_factory=dict)
    details: str = ""


def failed(problem_shape: tuple[int, int], cause: str) -> Answers:
    n_obj, n_con = problem_shape
    return Answers(np.full((1, n_obj), np.nan), np.full((1, n_con), np.nan), {0: cause})


def join_answers(parts: list[Answers]) -> Answers:
    """The answers to single points, as one."""
    causes = {row: part.causes[0] for row, part in enumerate(parts) if part.causes}
    details = next((part.details for part in parts if part.details), "")
    return Answers(np.vstack([part.F for part in parts]), np.vstack([part.G for part in parts]), causes, details)


def call(problem: Problem, X: Floats) -> Answers:
    if problem.vectorized or len(X) == 1:
        try:
            if problem.vectorized:
                return Answers(*problem.call_batch(X))
            f, g = problem.call_point(X[0])
            return Answers(f[None], g[None])
        except ShapeError:
            raise
        except (Exception, SystemExit) as error:
            if len(X) == 1:
                answers = failed((problem.n_obj, problem.n_con), one_line(error))
                answers.details = _users_traceback(error)
                return answers
    # A matrix that fails is tried again row by row, to find the points at fault.
    return join_answers([call(problem, X[row : row + 1]) for row in range(len(X))])


def _users_traceback(error: BaseException) -> str:
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("raydhh."):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames))
