"""The driver's side of MLflow tracking.

A separate process copies the run folder to MLflow. So MLflow's slow import, its locks and a server that never answers
are all off the search's path, and a driver that is killed still has its run marked as killed.
"""

import contextlib
import json
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from raydhh.core.errors import RunError, warn
from raydhh.tracking.addresses import is_server, redacted

QUIET_ENVIRONMENT = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true", "MLFLOW_DISABLE_AGENT_HINT": "1"}
_SECONDS_OF_SILENCE = {True: 15, False: 60}  # for a server; for a database, which may have to be created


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

    def __init__(self, folder: Path, tracked: TrackedFiles, uri: str) -> None:
        self.uri = uri
        self.run_id: str | None = None
        self.error = "the upload did not finish in time"
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "raydhh.tracking.mirror_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,  # Ctrl-C is for the driver
        )
        self.news: queue.SimpleQueue[str] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        order = {"folder": str(folder.resolve()), "tracked": tracked, "uri": uri}
        self._say(json.dumps(order))  # not as arguments, which anyone can list

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as lines:
            for line in lines:
                self.news.put(line)
        self.news.put("")

    def _say(self, line: str) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            print(line, file=self.process.stdin, flush=True)

    def finish(self) -> None:
        """Wait for the last upload, for as long as it makes progress."""
        self._say("finish")
        try:
            while line := self.news.get(timeout=_SECONDS_OF_SILENCE[is_server(self.uri)]):
                message = json.loads(line)
                self.run_id, self.error = message.get("run_id"), message.get("error", self.error)
                if message.get("last"):
                    break
        except queue.Empty:
            pass
        finally:
            self.process.kill()
            self.process.wait()
            with contextlib.suppress(BrokenPipeError):
                assert self.process.stdin is not None
                self.process.stdin.close()


@contextlib.contextmanager
def mirrored(folder: Path, tracked: TrackedFiles, uri: str | None) -> Iterator[Mirror | None]:
    """Keep MLflow up with `folder` during the block. A failure there is one warning, never an error."""
    if uri is None:
        yield None
        return
    mirror = Mirror(folder, tracked, uri)
    try:
        yield mirror
    finally:
        mirror.finish()
        if mirror.run_id is None:
            problem = f"MLflow at {redacted(uri)} is not up to date: {mirror.error}."
            warn(f"{problem} Nothing is lost; upload later with `raydhh sync {folder}`")


def upload(folder: Path, tracked: TrackedFiles, uri: str) -> str:
    """Bring MLflow up to date with `folder`, and return the id of its run there."""
    mirror = Mirror(folder, tracked, uri)
    mirror.finish()
    if mirror.run_id is None:
        raise RunError(f"MLflow at {redacted(uri)} could not be brought up to date: {mirror.error}")
    return mirror.run_id
