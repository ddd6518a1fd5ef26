"""The process that copies a folder to MLflow.

Standard input brings one line of JSON (the folder, what to track, the address and the time-out), and later one more
line, or its end, to finish. Standard output carries lines of JSON: signs of progress, notices, errors and the outcome.
"""

import contextlib
import fcntl
import gc
import importlib
import json
import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from raydhh.core.errors import one_line
from raydhh.tracking.addresses import credentials, database_file, is_server, redacted, without_secrets
from raydhh.tracking.local_store import create_if_missing, way_out
from raydhh.tracking.mirror import QUIET_ENVIRONMENT, TrackedFiles
from raydhh.tracking.traffic import check_server_answers, watch_traffic
from raydhh.tracking.uploader import Uploader

_SECONDS_BETWEEN_UPLOADS = 2.0
_SECONDS_BETWEEN_SIGNS = 0.2
_AFTER_A_DELETION = ("INVALID_PARAMETER_VALUE", "INVALID_STATE", "RESOURCE_DOES_NOT_EXIST")  # MLflow's error codes


class MirrorProcess:
    def __init__(self, order: dict[str, Any], channel: TextIO) -> None:
        self.folder, self.tracked = Path(order["folder"]), TrackedFiles(*order["tracked"])
        self.uri, self.seconds, self.is_new = order["uri"], order["seconds"], order["is_new"]
        self.address = redacted(self.uri) if is_server(self.uri) else self.uri
        self.channel, self.last_sign = channel, -math.inf
        self.lock_file, self.holds_lock = self.folder / ".tracking-lock", False
        self.uploader: Uploader | None = None
        self.finishing = threading.Event()

    def tell(self, **message: Any) -> None:
        """With no message, a sign of progress: to the driver, and to any process that waits for the lock."""
        if not message and time.monotonic() < self.last_sign + _SECONDS_BETWEEN_SIGNS:
            return
        self.last_sign = time.monotonic()
        with contextlib.suppress(OSError):
            os.write(self.channel.fileno(), f"{json.dumps(message)}\n".encode())
        if self.holds_lock:
            with contextlib.suppress(OSError):
                os.utime(self.lock_file)

    def run(self) -> None:
        os.environ.update(
            QUIET_ENVIRONMENT,
            MLFLOW_TRACKING_URI=self.address,
            MLFLOW_HTTP_REQUEST_MAX_RETRIES="0",
            MLFLOW_HTTP_REQUEST_TIMEOUT=str(math.ceil(self.seconds)),
        )
        if is_server(self.uri) and (login := credentials(self.uri)):
            os.environ.update(MLFLOW_TRACKING_USERNAME=login[0], MLFLOW_TRACKING_PASSWORD=login[1])
        watch_traffic(self.address if is_server(self.uri) else None, self.seconds, self.tell)
        while True:
            was_connected = self.uploader is not None
            try:
                if run_id := self._upload():
                    return self.tell(run_id=run_id, last=True)
            except Exception as error:
                self.uploader = None
                if was_connected and getattr(error, "error_code", None) in _AFTER_A_DELETION:
                    continue  # a new uploader makes a new run
                last = self.finishing.is_set()
                self.tell(error=self._explained(error), last=last)
                if last:
                    return None
            self.finishing.wait(_SECONDS_BETWEEN_UPLOADS)

    def _upload(self) -> str | None:
        """The run's id, once it has everything."""
        if self.uploader is None:
            self._prepare()
        with self._one_at_a_time():
            if self.uploader is None:
                is_new, self.is_new = self.is_new, False
                self.uploader = Uploader(self.folder, self.tracked, self.address, self.tell, is_new)
                gc.freeze()  # MLflow's modules stay, and tracing them again and again takes from the search
            if not self.finishing.is_set():
                self.uploader.upload_progress()
                return None
            self.uploader.upload_the_rest()
            return self.uploader.run_id

    def _prepare(self) -> None:
        """What is slow and needs no lock."""
        if is_server(self.uri):
            check_server_answers(self.address, self.seconds)
        importlib.import_module("mlflow")
        if file := database_file(self.uri):
            create_if_missing(file)

    def _explained(self, error: Exception) -> str:
        file = database_file(self.uri)
        return (file and way_out(file, str(error))) or without_secrets(one_line(error), self.uri)[:300]

    @contextlib.contextmanager
    def _one_at_a_time(self) -> Iterator[None]:
        """The mirror of a killed driver may still be at work when the run is resumed. Its progress counts as ours."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):  # a read-only folder, or a file system without locks
                lock, touched = stack.enter_context(self.lock_file.open("a")), 0.0
                while not _took(lock):
                    if touched != (touched := self.lock_file.stat().st_mtime):
                        self.tell()
                    time.sleep(_SECONDS_BETWEEN_SIGNS)
                self.holds_lock = True
            try:
                yield
            finally:
                self.holds_lock = False


def _took(lock: TextIO) -> bool:
    try:
        fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def main() -> None:
    channel, sys.stdout = os.fdopen(os.dup(1), "w"), sys.stderr
    os.dup2(2, 1)  # nothing else may write to the channel
    mirror = MirrorProcess(json.loads(sys.stdin.readline()), channel)

    def wait_for_the_end() -> None:
        sys.stdin.readline()
        mirror.finishing.set()

    threading.Thread(target=wait_for_the_end, daemon=True).start()
    mirror.run()


if __name__ == "__main__":
    main()
