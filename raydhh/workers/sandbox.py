"""A child process for a function that may hang or crash, and its timeout."""

import contextlib
import math
import os
import select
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
from raydhh.core.errors import RaydhhError, RunError
from raydhh.evaluation.calls import failed, join_answers
from raydhh.evaluation.pending_answers import PendingAnswers
from raydhh.evaluation.requests import Requests
from raydhh.evaluation.stop_signals import STOP_SIGNALS, stops_blocked
from raydhh.workers import sandbox_child
from raydhh.workers.bundles import SECONDS_TO_HAND_BACK, Reply
from raydhh.workers.dispatcher import WorkerKilled, WorkerLost
from raydhh.workers.shipped_objects import ShippedObject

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
            self.readable = select.poll()  # a connection's own `poll` costs as much as a quick function
            self.readable.register(self.connection, select.POLLIN)
        try:
            self._send((self.shipped, self.pending), None)
            self.shape = self._receive()
        except WorkerKilled as kill:
            raise WorkerLost(f"{kill} while it loaded the problem") from None
        except _Died as death:
            raise RunError(f"a worker could not load the problem: {death}") from None

    def work(self, bundle: list[Requests]) -> Reply:
        """Make the calls in turn. Of several, those that are left when it is time are handed back."""
        if bundle:
            self.start()
        until = time.monotonic() + SECONDS_TO_HAND_BACK if len(bundle) > 1 else math.inf
        reply, parts = Reply(), list[Answers]()
        calls: list[Requests | None] = [*bundle] or [None]
        try:
            for requests in calls:
                if requests is not None:
                    self._send(requests, self.timeout)
                if (answers := self._answers(until)) is None:
                    reply.under_way = True
                    break
                parts.append(answers)
                if self.process is None or time.monotonic() > until:
                    break
        except WorkerLost as loss:
            reply.loss = loss
        if parts:
            reply.answers = parts[0] if len(parts) == 1 else join_answers(parts)
        reply.seconds, reply.has_ended = [part.seconds for part in parts], self.process is None
        return reply

    def _answers(self, until: float = math.inf) -> Any:
        """To the request that was sent last, or None if it is still under way at the time `until`."""
        requests = self.request
        try:
            return self._receive(until)
        except _Died as death:
            if len(requests) == 1:
                return replace(failed(self.shape, str(death)), seconds=time.monotonic() - self.sent)
        parts = []
        for row in range(len(requests)):
            self.start()
            self._send(requests.one(row), self.timeout)
            parts.append(self._answers())
        return join_answers(parts)

    def _send(self, request: Any, timeout: float | None) -> None:
        self.request, self.sent = request, time.monotonic()
        self.deadline = self.sent + (timeout or math.inf)
        with contextlib.suppress(OSError):  # the wait for the reply finds out why
            self.connection.send(request)

    def _receive(self, until: float = math.inf) -> Any:
        process = self.process
        if process is None:
            raise RunError("the run has ended")
        try:
            while self._has_message(process, until):
                message = self.connection.recv()
                if isinstance(message, RaydhhError):
                    raise message
                if not isinstance(message, float):
                    return message
                self.deadline = time.monotonic() + message + (self.timeout or math.inf)  # the timeout starts afresh
        except (EOFError, OSError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self.stop()
            cause = f"the function's process ended with {exit_cause(process.returncode)}"
            raise (WorkerKilled if process.returncode in _FROM_OUTSIDE else _Died)(cause) from None
        return None

    def _has_message(self, process: subprocess.Popen[bytes], until: float) -> bool:
        # The function's own children may hold the socket open, so a death is not always an end of file.
        while not self.readable.poll(1000 * min(0.1, max(0.0, min(until, self.deadline) - time.monotonic()))):
            if time.monotonic() > self.deadline:
                self.stop()
                raise _Died(f"no answer within the timeout of {self.timeout:g} s")
            if process.poll() is not None and not self.readable.poll(0):
                raise EOFError
            if time.monotonic() > until:
                return False
        return True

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
