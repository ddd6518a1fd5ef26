"""The two ways in which a call can fail."""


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
