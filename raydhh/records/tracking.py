"""The driver's side of MLflow tracking.

A separate process copies the run folder to MLflow. So MLflow's slow import, its locks and a server that never answers
are all off the search's path, and a driver that is killed still has its run marked as killed.
"""

import contextlib
import json
import os
import queue
import re
import sqlite3
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from raydhh.core.errors import InputError, RunError

DEFAULT_STORE = "sqlite:///runs/mlflow.db"
QUIET_ENVIRONMENT = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true", "MLFLOW_DISABLE_AGENT_HINT": "1"}
_SQLITE = "sqlite:///"
_SECONDS_OF_SILENCE = {True: 15, False: 60}  # for a server; for a database, which may have to be created


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def database_file(uri: str) -> Path | None:
    return Path(uri.removeprefix(_SQLITE)) if uri.startswith(_SQLITE) else None


def experiment_name() -> str:
    return os.environ.get("MLFLOW_EXPERIMENT_NAME") or "raydhh"


def runs_page(file: Path) -> str:
    """Where MLflow's pages list our runs. Its front page leads to tools for language models instead."""
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(file)) as database:
        for (number,) in database.execute("SELECT experiment_id FROM experiments WHERE name = ?", [experiment_name()]):
            return f"#/experiments/{number}/runs?workflowType=machine_learning"
    return ""


def settled_uri(uri: str) -> str:
    """A tracking address that means the same in every process and folder."""
    uri = str(uri).strip()
    if "://" not in uri and uri.endswith((".db", ".sqlite")):
        uri = _SQLITE + uri
    if file := database_file(uri):
        return f"{_SQLITE}{file.expanduser().resolve()}"
    if not re.match(r"(https?|(postgresql|mysql|mssql)(\+\w+)?)://[^/]|databricks", uri):
        raise InputError(
            f"tracking_uri must be like 'sqlite:///mlflow.db' or 'http://host:5000', got {redacted(uri)!r}"
        )
    return uri


def redacted(uri: str) -> str:
    """The address without its password. A server's address loses the user name too."""
    uri = re.sub(r"(?i)([?&])(password|pwd|token)=[^&]*&?", r"\1", uri).rstrip("?&")
    return re.sub(r"^((?:[\w+]+://)?)([^:/@]*):.*@", r"\1" if is_server(uri) else r"\1\2@", uri)


def credentials(uri: str) -> tuple[str, str] | None:
    found = re.match(r"[\w+]+://([^:/@]*):(.*)@", uri)
    return (unquote(found[1]), unquote(found[2])) if found else None


def without_secrets(text: str, uri: str) -> str:
    text = text.replace(uri, redacted(uri))
    secrets = [*(credentials(uri) or ())[1:], *re.findall(r"(?i)(?:password|pwd|token)=([^&]+)", urlsplit(uri).query)]
    for secret in filter(None, secrets):
        text = text.replace(secret, "***")
    return text


class Mirror:
    """After `finish`: `run_id` if MLflow has everything, else `error`."""

    def __init__(self, folder: Path, uri: str) -> None:
        self.uri = uri
        self.run_id: str | None = None
        self.error = "the upload did not finish in time"
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "raydhh.records.mirror"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,  # Ctrl-C is for the driver
        )
        self.news: queue.SimpleQueue[str] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        self._say(json.dumps({"folder": str(folder.resolve()), "uri": uri}))  # not as arguments, which anyone can list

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
def mirrored(folder: Path, uri: str | None) -> Iterator[Mirror | None]:
    """Keep MLflow up with `folder` during the block. A failure there is one warning, never an error."""
    if uri is None:
        yield None
        return
    mirror = Mirror(folder, uri)
    try:
        yield mirror
    finally:
        mirror.finish()
        if mirror.run_id is None:
            problem = f"MLflow at {redacted(uri)} is not up to date: {mirror.error}."
            warnings.warn(f"{problem} Nothing is lost; upload later with `raydhh sync {folder}`", stacklevel=3)


def upload(folder: Path, uri: str) -> str:
    """Bring MLflow up to date with `folder`, and return the id of its run there."""
    mirror = Mirror(folder, uri)
    mirror.finish()
    if mirror.run_id is None:
        raise RunError(f"MLflow at {redacted(uri)} could not be brought up to date: {mirror.error}")
    return mirror.run_id
