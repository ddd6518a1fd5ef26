"""Holding back Ctrl-C during work that it must not cut in half."""

import contextlib
import signal
import threading
from collections.abc import Iterator

from raydhh.evaluation.stop_signals import WatchedHandler


@contextlib.contextmanager
def interruption_deferred() -> Iterator[None]:
    """The first Ctrl-C takes effect after the block; a second, at once. Handlers of the user's own are left alone."""
    stops = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual = (signal.default_int_handler, WatchedHandler(signal.default_int_handler))
    raising = {stop: handler for stop in stops if (handler := signal.getsignal(stop)) in usual}
    interrupted = False

    def defer(*_: object) -> None:
        nonlocal interrupted
        if interrupted:
            raise KeyboardInterrupt
        interrupted = True

    try:
        for stop in raising:
            signal.signal(stop, defer)
        yield
    finally:
        for stop, handler in raising.items():
            signal.signal(stop, handler)
    if interrupted:
        raise KeyboardInterrupt
