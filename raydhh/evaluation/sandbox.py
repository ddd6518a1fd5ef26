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
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from raydhh.core.arrays import Floats
from raydhh.core.errors import RaydhhError, RunError
from raydhh.evaluation.calls import Answers, failed, join_answers
from raydhh.evaluation.shipped_objects import ShippedObject

_CHILD = str(Path(__file__).with_name("sandbox_child.py"))


class _Died(Exception):
    pass


class Sandbox:
    """The child leads a process group, which ends when it is stopped or when this process dies, however it dies."""

    def __init__(self, shipped: ShippedObject, timeout: float | None) -> None:
        self.shipped, self.timeout = shipped, timeout
        self.process: subprocess.Popen[bytes] | None = None
        self.lock = threading.Lock()
        self.closed = False

    def start(self) -> None:
        with self.lock:
            if self.closed:
                raise RunError("the run has ended")
            ours, theirs = socket.socketpair()
            self.scratch = tempfile.mkdtemp(prefix="raydhh-worker-")
            with theirs:
                self.process = subprocess.Popen(
                    [sys.executable, "-P", _CHILD, str(theirs.fileno()), self.scratch],
                    stdin=subprocess.PIPE,
                    stdout=2,  # what the function prints must not spoil `--json`
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,
                )
            self.connection = Connection(ours.detach())
        try:
            self.shape = self._ask(self.shipped, None)
        except _Died as death:
            raise RunError(f"a worker could not load the problem: {death}") from None

    def evaluate(self, X: Floats) -> Answers:
        if self.process is None:
            self.start()
        try:
            return self._ask(X, self.timeout)
        except _Died as death:
            if len(X) == 1:
                return failed(self.shape, str(death))
        return join_answers([self.evaluate(X[row : row + 1]) for row in range(len(X))])

    def _ask(self, message: Any, timeout: float | None) -> Any:
        process, started = self.process, time.monotonic()
        assert process is not None
        try:
            self.connection.send(message)
            # The function's own children may hold the socket open, so a death is not always an end of file.
            while not self.connection.poll(min(0.1, timeout or 0.1)):
                if timeout and time.monotonic() - started > timeout:
                    self.stop()
                    raise _Died(f"no answer within the timeout of {timeout:g} s")
                if process.poll() is not None:
                    raise EOFError
            reply = self.connection.recv()
        except (EOFError, OSError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self.stop()
            raise _Died(f"the function's process ended with {exit_cause(process.returncode)}") from None
        if isinstance(reply, RaydhhError):
            raise reply
        return reply

    def stop(self) -> None:
        with self.lock:
            process, self.process = self.process, None
            if process is None:
                return
            with contextlib.suppress(psutil.Error):  # those that have left the group
                for descendant in (
                    psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
                ):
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
