"""The two ways in which a call can fail, and warnings."""

import sys
import warnings


class RaydhhError(Exception):
    """Base of every error that raydhh raises on purpose."""


class InputError(RaydhhError, ValueError):
    """An argument or a file cannot be used. The command line exits with status 2."""


class RunError(RaydhhError, RuntimeError):
    """A search that had started could not go on. The command line exits with status 1."""


def one_line(error: BaseException) -> str:
    """The type of an exception and the first line of its message."""
    lines = str(error).strip().splitlines()
    return f"{type(error).__name__}: {lines[0]}" if lines else type(error).__name__


def warn(message: str) -> None:
    """A warning that points at the user's own call, however deep in raydhh it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("raydhh", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
