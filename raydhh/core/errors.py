"""The two ways in which a call can fail, warnings, and text that can always be written."""

import re
import shlex
import sys
import warnings

_SURROGATES = re.compile("[\ud800-\udfff]")


class RaydhhError(Exception):
    """Base of every error that raydhh raises on purpose."""


class InputError(RaydhhError, ValueError):
    """An argument or a file cannot be used. The command line exits with status 2."""


class RunError(RaydhhError, RuntimeError):
    """A search that had started could not go on. The command line exits with status 1."""


def legible(text: str) -> str:
    """Text that UTF-8 can hold. A byte that could not be decoded, as in a Latin-1 file name, is spelt `\\xe4`."""
    return text if text.isascii() or not _SURROGATES.search(text) else _SURROGATES.sub(_spelt, text)


def _spelt(found: re.Match[str]) -> str:
    code = ord(found[0])
    return f"\\x{code - 0xDC00:02x}" if 0xDC80 <= code <= 0xDCFF else f"\\u{code:04x}"


def quoted(path: object) -> str:
    """For a command that is to be pasted into a shell."""
    if legible(text := str(path)) == text:
        return shlex.quote(text)
    return "$'" + legible(re.sub(r"['\\]", r"\\\g<0>", text)) + "'"


def one_line(error: BaseException) -> str:
    """The type of an exception and the first line of its message."""
    try:
        lines = legible(str(error)).strip().splitlines()
    except Exception:  # a user's exception may fail to decode its own message
        lines = [legible(repr(error.args))]
    return f"{type(error).__name__}: {lines[0]}" if lines else type(error).__name__


def warn(message: str) -> None:
    """A warning that points at the user's own call, however deep in raydhh it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("raydhh", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(legible(message), stacklevel=level)
