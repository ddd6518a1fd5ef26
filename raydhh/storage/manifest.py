"""`run.json`, which says what a folder holds, how far it has come, and its format version."""

import datetime
import importlib.metadata
import json
import platform
import uuid
from pathlib import Path
from typing import Any

from raydhh.core.errors import InputError, one_line
from raydhh.core.version import FORMAT_VERSION, VERSION
from raydhh.storage.files import write_bytes
from raydhh.storage.migrations import upgraded

MANIFEST = "run.json"


def new_manifest(kind: str, **content: Any) -> dict[str, Any]:
    libraries = {name: importlib.metadata.version(name) for name in ("numpy", "numba", "ray", "moocore")}
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "id": uuid.uuid4().hex,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "status": "running",
        **content,
        "versions": {"raydhh": VERSION, "python": platform.python_version(), **libraries},
    }


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    write_bytes(folder / MANIFEST, (json.dumps(manifest, indent=2) + "\n").encode())


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        version = int(manifest["format_version"])
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a run folder: it has no {MANIFEST}") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / MANIFEST} is damaged ({one_line(error)})") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{folder} has format version {version}; this raydhh reads up to {FORMAT_VERSION}. Upgrade it")
    return upgraded(manifest)


def read_run_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_manifest(folder)
    if manifest["kind"] != "run":
        raise InputError(f"{folder} holds a {manifest['kind']}, not a single run")
    return manifest
