"""Telling the user why a run is slow to start."""

import contextlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba.core import event

from raydhh.kernels.compiler import CACHE_FOLDERS

_SECONDS_WORTH_A_NOTICE = 3.0
_FIRST_USE = "Compiling for this machine: under a minute, and kept for later runs."
_LISTENERS: list["_Listener"] = []


def nothing_is_compiled() -> bool:
    """Though there is a place to keep it."""
    return None not in CACHE_FOLDERS and not any(any(Path(str(folder)).rglob("*.nbc")) for folder in CACHE_FOLDERS)


def announce_first_use() -> None:
    """For compiling that other processes do."""
    for listener in _LISTENERS:
        listener.notice(_FIRST_USE)


class _Listener(event.Listener):
    def __init__(self, say: Callable[[str], None]) -> None:
        self.say, self.said = say, False
        self.depth, self.since, self.seconds = 0, 0.0, 0.0

    def on_start(self, compilation: Any) -> None:
        if not _is_ours(compilation):
            return
        if not self.depth:
            self.since = time.monotonic()
        self.depth += 1
        if None in CACHE_FOLDERS:
            self.notice("Compiling, as every run will until NUMBA_CACHE_DIR names a folder that can be written to.")
        elif not self.seconds and nothing_is_compiled():
            self.notice(_FIRST_USE)

    def on_end(self, compilation: Any) -> None:
        if not _is_ours(compilation):
            return
        now, self.depth = time.monotonic(), self.depth - 1
        self.seconds, self.since = self.seconds + now - self.since, now
        if self.seconds > _SECONDS_WORTH_A_NOTICE:
            self.notice("Preparing parts that no earlier run has used.")

    def notice(self, text: str) -> None:
        if not self.said:
            self.said = True
            self.say(text)


def _is_ours(compilation: Any) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("raydhh.")


@contextlib.contextmanager
def compilation_announced(say: Callable[[str], None]) -> Iterator[None]:
    """At most one line: at once on a machine's first run, and on a later one only if it has much to add."""
    _LISTENERS.append(_Listener(say))
    try:
        with event.install_listener("numba:compile", _LISTENERS[-1]):
            yield
    finally:
        _LISTENERS.pop()
