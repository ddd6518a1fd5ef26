"""MLflow's addresses: their kinds, and keeping their passwords out of files and messages."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

from raydhh.core.errors import InputError

DEFAULT_STORE = "sqlite:///runs/mlflow.db"
_SQLITE = "sqlite:///"


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def database_file(uri: str) -> Path | None:
    return Path(uri.removeprefix(_SQLITE).partition("?")[0]) if uri.startswith(_SQLITE) else None


def absolute_uri(uri: str) -> str:
    """A tracking address that means the same in every process and folder."""
    uri = str(uri).strip()
    if "://" not in uri and uri.endswith((".db", ".sqlite")):
        uri = _SQLITE + uri
    if file := database_file(uri):
        return _SQLITE + str(file.expanduser().resolve()) + "".join(uri.partition("?")[1:])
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
