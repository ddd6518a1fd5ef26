"""MLflow's addresses: their kinds, and keeping their passwords out of files and messages."""

import contextlib
import os
import re
import sqlite3
from pathlib import Path
from urllib.parse import unquote, urlsplit

from raydhh.core.errors import InputError

DEFAULT_STORE = "sqlite:///runs/mlflow.db"
_SQLITE = "sqlite:///"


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


def absolute_uri(uri: str) -> str:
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
