"""The driver's side of MLflow tracking.

A separate process copies the run folder to MLflow. So MLflow's slow import, its locks and a server that never answers
are all off the search's path, and a driver that is killed still has its run marked as killed.
"""

import contextlib
import json
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from raydhh.core.errors import RunError, quoted, warn
from raydhh.tracking.addresses import is_server, redacted

QUIET_ENVIRONMENT = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true", "MLFLOW_DISABLE_AGENT_HINT": "1"}
_SECONDS_OF_SILENCE = {True: 15, False: 60}  # for a server; for a database, which others may keep locked
_SECONDS_BETWEEN_LOOKS = 0.5
_SECONDS_OF_CPU_AT_WORK = 0.02  # between two looks


class TrackedFiles(NamedTuple):
    """What a kind of folder gives MLflow, beside the files at its top.

    Attributes:
        curves: A table whose first column is the step, and whose others are metrics.
        trace: A trace, for each heuristic's share of the evaluations.
        children: A pattern for files that each become a child run.
        subfolders: Those whose files are artifacts too.
    """

    curves: str | None = None
    trace: str | None = None
    children: str | None = None
    subfolders: tuple[str, ...] = ()


class Mirror:
    """After `finish`: `run_id` if MLflow has everything, else `error`."""

    def __init__(self, folder: Path, tracked: TrackedFiles, uri: str, is_new: bool = False) -> None:
        self.patience = _SECONDS_OF_SILENCE[is_server(uri)]
        self.run_id: str | None = None
        self.error = f"nothing was heard from it for {self.patience} s"
        self.notices: list[str] = []
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "raydhh.tracking.mirror_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,  # Ctrl-C is for the driver
        )
        self.last_step = time.monotonic()
        self.ended = threading.Event()
        threading.Thread(target=self._listen, daemon=True).start()
        order: dict[str, Any] = {"folder": str(folder.resolve()), "tracked": tracked, "uri": uri, "is_new": is_new}
        order["seconds"] = 0.8 * self.patience  # so that it can tell the cause before we give up
        self._say(json.dumps(order))  # not as arguments, which anyone can list

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as lines:
            for message in map(json.loads, (line for line in lines if line.startswith("{"))):
                if "error" in message:
                    self.error = message["error"]
                else:
                    self.last_step, self.run_id = time.monotonic(), message.get("run_id")
                if "notice" in message and message["notice"] not in self.notices:
                    self.notices.append(message["notice"])
                if message.get("last"):
                    break
            else:
                if not self.ended.is_set():
                    self.error = "the process that uploads ended unexpectedly"
        self.ended.set()

    def _say(self, line: str) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            print(line, file=self.process.stdin, flush=True)

    def _cpu_seconds(self) -> float:
        with contextlib.suppress(psutil.Error):
            return sum(psutil.Process(self.process.pid).cpu_times()[:2])
        return 0.0

    def _wait(self) -> None:
        """A busy machine may take long over MLflow's import alone, so computing counts as progress too."""
        self.last_step, used = time.monotonic(), self._cpu_seconds()
        while not self.ended.wait(_SECONDS_BETWEEN_LOOKS):
            before, used = used, self._cpu_seconds()
            if used - before >= _SECONDS_OF_CPU_AT_WORK:
                self.last_step = time.monotonic()
            if time.monotonic() - self.last_step > self.patience:
                return

    def finish(self) -> None:
        """Wait for the last upload, for as long as it makes progress."""
        self._say("finish")
        try:
            self._wait()
        except KeyboardInterrupt:
            self.error = "the upload was interrupted"
            raise
        finally:
            self.ended.set()
            self.process.kill()
            self.process.wait()
            with contextlib.suppress(BrokenPipeError):
                assert self.process.stdin is not None
                self.process.stdin.close()
        for notice in self.notices:
            warn(notice)


@contextlib.contextmanager
def mirrored(folder: Path, tracked: TrackedFiles, uri: str | None, is_new: bool) -> Iterator[Mirror | None]:
    """Keep MLflow up with `folder` during the block. A failure there is one warning, never an error."""
    if uri is None:
        yield None
        return
    mirror = Mirror(folder, tracked, uri, is_new)
    try:
        yield mirror
    finally:
        try:
            mirror.finish()
        finally:
            if mirror.run_id is None:
                problem = f"MLflow at {redacted(uri)} is not up to date: {mirror.error}."
                warn(f"{problem} Nothing is lost; upload later with `raydhh sync {quoted(folder)}`")


def upload(folder: Path, tracked: TrackedFiles, uri: str) -> str:
    """Bring MLflow up to date with `folder`, and return the id of its run there."""
    mirror = Mirror(folder, tracked, uri)
    mirror.finish()
    if mirror.run_id is None:
        raise RunError(f"MLflow at {redacted(uri)} could not be brought up to date: {mirror.error}")
    return mirror.run_id
