"""Ending Ray's workers as Python normally ends, so that the user's files are flushed and exit handlers run.

`ray.kill` does neither. The first half of this file runs in the worker, and the second in whoever ends it.
"""

import contextlib
import gc
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import psutil
import ray
from ray.exceptions import RayError

from raydhh.actors.cluster import own_node, placed_on
from raydhh.evaluation.stop_signals import SECONDS_TO_EXIT, stops_watched

_SECONDS_BEFORE_INTERRUPTING = 0.2
_SECONDS_TO_REACH_A_NODE = 5


class ProcessId(NamedTuple):
    node: str
    pid: int
    started: float


@dataclass
class _Worker:
    release: Callable[[], None] = lambda: None
    interruptible: bool = False
    busy: bool = False
    asked_to_stop: bool = False
    leaving: bool = False


_this = _Worker()


def exit_normally_on_sigterm(release: Callable[[], None]) -> ProcessId:
    """`release` is called first. Ray kills the children of a worker that exits."""
    if not gc.get_freeze_count():
        gc.freeze()  # no code of the user's has run yet, and taking the libraries apart is most of the time of an exit
    _this.release = release
    signal.signal(signal.SIGTERM, _on_sigterm)
    return ProcessId(own_node(), os.getpid(), psutil.Process().create_time())


def _on_sigterm(*_: Any) -> None:
    repeated, _this.asked_to_stop = _this.asked_to_stop, True
    if _this.interruptible and not repeated:
        raise KeyboardInterrupt
    if not _this.busy:
        leave()


@contextlib.contextmanager
def busy() -> Iterator[None]:
    """A request to stop takes effect at the next `interruptible` block, and the worker leaves after this one."""
    _this.busy = True
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        _this.asked_to_stop = True
    finally:
        _this.busy = False
        if _this.asked_to_stop:
            leave()


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    try:
        _this.interruptible = True
        if _this.asked_to_stop:
            raise KeyboardInterrupt
        with stops_watched((signal.SIGTERM,)):
            yield
    finally:
        _this.interruptible = False


def leave() -> None:
    if _this.leaving:
        return
    _this.leaving = True
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _this.release()
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(SECONDS_TO_EXIT)
    if ray.get_runtime_context().get_actor_id():
        ray.actor.exit_actor()
    sys.exit(0)


class ActorWithUsersCode:
    def introduce(self) -> ProcessId:
        return exit_normally_on_sigterm(self.release)

    def release(self) -> None:
        """Let go of the user's objects."""
        vars(self).clear()

    def leave(self) -> None:
        leave()


def end_actors(
    introductions: Mapping[Any, Any], seconds: float = SECONDS_TO_EXIT, meanwhile: Callable[[], None] = lambda: None
) -> None:
    """Each actor with the reference to its `introduce`, or None if it ran no code of the user's and can be killed."""
    try:
        processes = []
        for actor, introduction in introductions.items():
            if introduction is not None and ray.wait([introduction], timeout=0)[0]:
                with contextlib.suppress(RayError):
                    processes.append(ray.get(introduction))
                    actor.leave.remote()
        end_workers(processes, seconds, meanwhile)
    finally:
        for actor in introductions:
            ray.kill(actor)


def end_workers(
    processes: Iterable[ProcessId], seconds: float = SECONDS_TO_EXIT, meanwhile: Callable[[], None] = lambda: None
) -> None:
    """Interrupt those that are not leaving already, and wait until all have ended or the time is up."""
    by_node: dict[str, list[ProcessId]] = {}
    for process in processes:
        by_node.setdefault(process.node, []).append(process)
    here, deadline = by_node.pop(own_node(), []), time.monotonic() + seconds + _SECONDS_TO_REACH_A_NODE
    elsewhere = [
        _remote_end.options(scheduling_strategy=placed_on(node)).remote(theirs, seconds)
        for node, theirs in by_node.items()
    ]
    _end_here(here, seconds, meanwhile)
    if elsewhere:
        ray.wait(elsewhere, num_returns=len(elsewhere), timeout=max(0, deadline - time.monotonic()))


def _end_here(processes: list[ProcessId], seconds: float, meanwhile: Callable[[], None] = lambda: None) -> None:
    started, interrupted = time.monotonic(), False
    while running := [process for process in map(_running, processes) if process]:
        waited = time.monotonic() - started
        if waited > seconds or (waited > _SECONDS_BEFORE_INTERRUPTING and not interrupted):
            interrupted = True
            for process in running:
                with contextlib.suppress(psutil.Error):
                    process.send_signal(signal.SIGKILL if waited > seconds else signal.SIGTERM)
        if waited > seconds:
            print(f"warning: a worker was killed, as it took over {seconds:g} s to exit", file=sys.stderr)
            return
        meanwhile()
        time.sleep(0.01)


_remote_end = ray.remote(num_cpus=0, max_retries=0)(_end_here)


def _running(identity: ProcessId) -> psutil.Process | None:
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(identity.pid)
        # Its id may have been reused. The start time moves a little when the clock is set.
        if abs(process.create_time() - identity.started) < 2 and process.status() != psutil.STATUS_ZOMBIE:
            return process
    return None
