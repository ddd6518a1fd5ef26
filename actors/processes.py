"""The surroundings of the processes that we start, and clearing them up."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path

import psutil

_LONGEST_SCRATCH_PARENT = 16  # Ray's socket paths must stay under 104 bytes


@contextlib.contextmanager
def environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextlib.contextmanager
def sigterm_left_alone() -> Iterator[None]:
    """`ray.init` takes over SIGTERM, which would turn a scheduler's request to stop into a failure."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    parent = tempfile.gettempdir()
    folder = tempfile.mkdtemp(prefix="rh", dir=parent if len(parent) <= _LONGEST_SCRATCH_PARENT else "/tmp")
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def reserved_port() -> int:
    """A port of loopback for a server that is yet to start, and that binds with SO_REUSEADDR.

    A connection to it is left in TIME_WAIT, so for a minute the system gives it to nobody who asks for any free port.
    """
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()):
        server.accept()[0].close()
        return server.getsockname()[1]


@contextlib.contextmanager
def orphan_cleanup(folder: Path, family: list[psutil.Process]) -> Iterator[None]:
    script, pids = Path(__file__).with_name("orphan_cleanup.py"), [str(process.pid) for process in family]
    with subprocess.Popen(
        [sys.executable, "-P", script, folder, *pids], stdin=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            yield
        finally:
            process.kill()


def descendants(roots: set[psutil.Process]) -> list[psutil.Process]:
    family = list(roots)
    for root in roots:
        with contextlib.suppress(psutil.Error):
            family += root.children(recursive=True)
    return family


def end_processes(processes: list[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs([process for process in processes if _is_alive(process)], timeout=0.5)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
