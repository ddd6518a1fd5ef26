"""A child process for a function that may hang or crash, and its timeout."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

import psutil

from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats
from raydhh.core.errors import RaydhhError, RunError
from raydhh.evaluation import sandbox_child
from raydhh.evaluation.calls import failed, join_answers
from raydhh.evaluation.dispatcher import WorkerKilled, WorkerLost
from raydhh.evaluation.pending_answers import PendingAnswers
from raydhh.evaluation.shipped_objects import ShippedObject
from raydhh.evaluation.stop_signals import STOP_SIGNALS, stops_blocked

# Exit statuses that tell of a signal which, as a rule, another process has sent.
_FROM_OUTSIDE = {-signal.SIGKILL, *(-number for number in STOP_SIGNALS), *(128 + number for number in STOP_SIGNALS)}


class _Died(Exception):
    pass


class Sandbox:
    """The child leads a process group, which ends when it is stopped or when this process dies, however it dies."""

    def __init__(self, shipped: ShippedObject, timeout: float | None, pending: PendingAnswers) -> None:
        self.shipped, self.timeout, self.pending = shipped, timeout, pending
        self.process: subprocess.Popen[bytes] | None = None
        self.lock = threading.Lock()
        self.closed = False

    def start(self) -> None:
        """Start a child, unless one is running."""
        if (process := self.process) and process.poll() is None:
            return
        self.stop()
        with self.lock:
            if self.closed:
                raise RunError("the run has ended")
            ours, theirs = socket.socketpair()
            self.scratch = tempfile.mkdtemp(prefix="raydhh-worker-")
            with theirs, stops_blocked():
                self.process = subprocess.Popen(
                    [sys.executable, "-P", sandbox_child.__file__, str(theirs.fileno()), self.scratch],
                    stdin=subprocess.PIPE,
                    stdout=2,  # what the function prints must not spoil `--json`
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,
                )
            self.socket, self.connection = ours, Connection(os.dup(ours.fileno()))
        try:
            self.shape = self._ask((self.shipped, self.pending), None)
        except WorkerKilled as kill:
            raise WorkerLost(f"{kill} while it loaded the problem") from None
        except _Died as death:
            raise RunError(f"a worker could not load the problem: {death}") from None

    def evaluate(self, X: Floats) -> Answers:
        self.start()
        began = time.monotonic()
        try:
            return self._ask(X, self.timeout)
        except _Died as death:
            if len(X) == 1:
                return replace(failed(self.shape, str(death)), seconds=time.monotonic() - began)
        return join_answers([self.evaluate(X[row : row + 1]) for row in range(len(X))])

    def _ask(self, message: Any, timeout: float | None) -> Any:
        process = self.process
        if process is None:
            raise RunError("the run has ended")
        try:
            self.connection.send(message)
            reply: Any = 0.0
            while isinstance(reply, float):  # seconds after which the timeout starts afresh
                reply = self._receive(process, timeout and time.monotonic() + reply + timeout)
        except (EOFError, OSError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self.stop()
            cause = f"the function's process ended with {exit_cause(process.returncode)}"
            raise (WorkerKilled if process.returncode in _FROM_OUTSIDE else _Died)(cause) from None
        if isinstance(reply, RaydhhError):
            raise reply
        return reply

    def _receive(self, process: subprocess.Popen[bytes], deadline: float | None) -> Any:
        # The function's own children may hold the socket open, so a death is not always an end of file.
        while not self.connection.poll(min(0.1, self.timeout or 0.1)):
            if deadline and time.monotonic() > deadline:
                self.stop()
                raise _Died(f"no answer within the timeout of {self.timeout:g} s")
            if process.poll() is not None and not self.connection.poll():
                raise EOFError
        return self.connection.recv()

    def stop(self) -> None:
        """The child exits as Python normally does, if it can in time. Whatever it leaves running is killed."""
        with self.lock:
            process = self.process
            if process is None:
                return
            descendants: list[psutil.Process] = []  # some may have left the group
            with contextlib.suppress(psutil.Error):
                descendants = psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
            try:
                with contextlib.suppress(OSError), self.socket:
                    self.socket.shutdown(socket.SHUT_WR)
                sandbox_child.ask_to_exit(process.pid, self.scratch, lambda: process.poll() is None)
            finally:
                self.process = None
                for descendant in descendants:
                    with contextlib.suppress(psutil.Error):
                        descendant.kill()
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.communicate()
                shutil.rmtree(self.scratch, ignore_errors=True)

    def close(self) -> None:
        self.closed = True
        self.stop()


def exit_cause(status: int) -> str:
    return f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exit status {status}"
