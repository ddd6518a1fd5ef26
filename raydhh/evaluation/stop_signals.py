"""Requests to stop, kept apart from failures of the user's function.

A signal's handler raises in whatever code is running, and that is usually the function. What it raises must not be
taken for the function's own error, nor be lost in a bare `except`.
"""

import contextlib
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

STOP_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
SECONDS_TO_EXIT = 10  # for a process that ran the user's code, exit handlers included


class _Stopped(BaseException):
    """Stands in for what a handler raised, such as `SystemExit`, where the errors of the function are caught."""


class _Request(threading.local):
    error: BaseException | None = None


_request = _Request()


@dataclass
class WatchedHandler:
    handler: Callable[[int, Any], Any]

    def __call__(self, number: int, frame: Any) -> None:
        try:
            self.handler(number, frame)
        except BaseException as error:
            _request.error = error
            # Elsewhere it must stay as it is: Ray's waits let only the usual exceptions through.
            callers = (caller.f_globals.get("__name__") for caller, _ in traceback.walk_stack(frame))
            if isinstance(error, Exception | SystemExit) and "raydhh.evaluation.calls" in callers:
                raise _Stopped from None
            raise


@contextlib.contextmanager
def stops_watched(signals: tuple[int, ...] = STOP_SIGNALS) -> Iterator[None]:
    """What a handler of these signals raises within the block comes out of the block."""
    handlers = {number: signal.getsignal(number) for number in signals}
    in_main_thread = threading.current_thread() is threading.main_thread()
    watched = {number: WatchedHandler(own) for number, own in handlers.items() if in_main_thread and callable(own)}
    try:
        for number, handler in watched.items():
            signal.signal(number, handler)
        yield
        raise_if_stopped()
    except BaseException as error:
        if _request.error is None or error is _request.error:
            raise
        raise _request.error from None
    finally:
        for number in watched:
            if signal.getsignal(number) is watched[number]:
                signal.signal(number, handlers[number])
        _request.error = None


def raise_if_stopped() -> None:
    """Raise a request to stop again, if the user's code has swallowed it."""
    if _request.error is not None:
        raise _request.error


@contextlib.contextmanager
def stops_blocked() -> Iterator[None]:
    """For this thread, and for a process that it starts."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
