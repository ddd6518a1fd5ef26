"""The program inside a `Sandbox`. Its arguments are a socket's descriptor and a scratch folder.

It starts with the signals to stop blocked. Its guard keeps them so.
"""

import contextlib
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from raydhh.evaluation.stop_signals import SECONDS_TO_EXIT, STOP_SIGNALS, stops_watched

_EXITING = ".exiting"  # a file in the scratch folder
_SECONDS_TO_NOTICE = 1.0
_SECONDS_TO_FINISH = 0.1


def ask_to_exit(child: int, scratch: str, is_running: Callable[[], bool]) -> None:
    """Interrupt the function, and give the child time to exit. Native code may never notice, and gets little."""
    started = time.monotonic()
    if is_running():
        with contextlib.suppress(ProcessLookupError):
            os.kill(child, signal.SIGINT)
    while is_running():
        waited = time.monotonic() - started
        if waited > SECONDS_TO_EXIT:
            os.write(2, f"warning: a worker was killed, as it took over {SECONDS_TO_EXIT} s to exit\n".encode())
            return
        if waited > _SECONDS_TO_NOTICE and not os.path.exists(os.path.join(scratch, _EXITING)):
            return
        time.sleep(0.005)


def _handle_stops(handler: Any) -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, handler)


def guard_the_group(channel: int, scratch: str) -> None:
    """Fork a process that ends the whole group once the supervisor is gone. A thread could starve for the GIL."""
    child = os.getpid()
    if os.fork() == 0:
        try:
            os.close(channel)
            os.read(0, 1)
            ask_to_exit(child, scratch, lambda: os.getppid() == child)
            shutil.rmtree(scratch, ignore_errors=True)
        finally:
            os.killpg(0, signal.SIGKILL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)


class StopHandler:
    """Exits with a status that tells of the signal, after a moment for an answer that is nearly there."""

    def __init__(self) -> None:
        self.pid, self.number, self.saving = os.getpid(), 0, False

    def __call__(self, number: int, _: Any) -> None:
        if os.getpid() != self.pid:  # a process that the function has forked
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        self.exit_if_asked()
        self.number = number
        again = threading.Timer(_SECONDS_TO_FINISH, signal.pthread_kill, (threading.get_ident(), number))
        again.daemon = True
        again.start()

    def exit_if_asked(self) -> None:
        if self.number and not self.saving:
            sys.exit(128 + self.number)


def serve(connection: Connection, stop: StopHandler) -> None:
    from raydhh.core.errors import RaydhhError
    from raydhh.evaluation.calls import call
    from raydhh.evaluation.confirmed_answers import Confirmation, is_complete

    try:
        with stops_watched():
            shipped, pending = connection.recv()
            problem = shipped.open()
        confirmation = Confirmation(problem, pending, connection.send)
        connection.send(problem.reader.shape)
        with stops_watched():  # again, as the user's file may have set handlers of its own
            while True:
                requests, started = connection.recv(), time.monotonic()
                stop.exit_if_asked()
                answers = call(problem, requests.X, requests.seeds)
                stop.saving = True
                if not is_complete(answers) or (stop.number and confirmation.has_lost_a_child()):
                    stop.saving = False  # a signal may have spoilt the answer
                    stop.exit_if_asked()
                answers = confirmation.confirm(requests, answers, started)
                stop.saving = False
                connection.send(answers)
                stop.exit_if_asked()
    except RaydhhError as error:
        connection.send(error)


def main(channel: int, scratch: str) -> None:
    guard_the_group(channel, scratch)
    os.set_inheritable(channel, False)
    tempfile.tempdir = scratch
    with Connection(channel) as connection:
        try:
            _handle_stops(stop := StopHandler())
            signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
            serve(connection, stop)
        except (EOFError, ConnectionError):
            pass
        except SystemExit as request:  # a handler of the user's may have chosen any status
            sys.exit(
                request.code if request.code in [128 + number for number in STOP_SIGNALS] else 128 + signal.SIGTERM
            )
        finally:
            _handle_stops(signal.SIG_IGN)
            with contextlib.suppress(OSError):
                open(os.path.join(scratch, _EXITING), "w").close()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
