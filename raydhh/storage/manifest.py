"""`run.json`, which says what a folder holds, how far it has come, and its format version."""

import contextlib
import datetime
import importlib.metadata
import json
import platform
import re
import uuid
from pathlib import Path
from typing import Any

from raydhh.core.errors import InputError
from raydhh.core.version import FORMAT_VERSION, VERSION
from raydhh.storage.files import Damaged, parsing, read_bytes
from raydhh.storage.migrations import upgraded
from raydhh.storage.spares import (
    damage_among,
    has_sound_spare,
    mend,
    read_either,
    set_aside_if_stale,
    spare_of,
    store_bytes,
    was_stored,
)

MANIFEST = "run.json"
_NEEDED = {"run": ("problem", "strategy", "evaluations", "seed")}
_KEY = re.compile(rb'^ *"[^"]*": ', re.MULTILINE)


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
    store_bytes(folder, MANIFEST, (json.dumps(manifest, indent=2) + "\n").encode())


def has_manifest(folder: Path) -> bool:
    """Its spare copy alone is none: that outlives `rm folder/*`."""
    return (folder / MANIFEST).exists() or (was_stored(folder, MANIFEST) and any(folder.glob("[!.]*")))


def read_manifest(folder: Path) -> dict[str, Any]:
    if not has_manifest(folder):
        raise InputError(f"{folder} is not a run folder: it has no {MANIFEST}")
    try:
        return read_either(folder, MANIFEST, _parsed)
    except Damaged as damage:
        raise InputError(
            f"{damage}, and has no sound spare copy. Put it back from a backup or from MLflow's artifacts; or begin "
            "a new run with the folder's front.parquet, or the files of its journal, as `initial`"
        ) from None


def mend_manifest(folder: Path) -> bool:
    """For the writer. Returns whether there was anything to mend."""
    set_aside_if_stale(folder)
    damage = damage_to_manifest(folder)
    if damage and has_sound_spare(folder, MANIFEST, _parsed):
        mend(folder, MANIFEST, damage, "", _parsed)
    return bool(damage)


def damage_to_manifest(folder: Path) -> Damaged | None:
    return damage_among(folder, [MANIFEST], _parsed).get(MANIFEST)


def _parsed(file: Path) -> dict[str, Any]:
    data = read_bytes(file)
    with parsing(file):
        manifest = json.loads(data)
        if (version := int(manifest["format_version"])) > FORMAT_VERSION:
            raise InputError(
                f"{file.parent} has format version {version}; this raydhh reads up to {FORMAT_VERSION}. Upgrade it"
            )
        needed = ("kind", "id", "status", *_NEEDED.get(manifest.get("kind"), ()))
        if lacking := [key for key in needed if key not in manifest]:
            raise Damaged(f"{file} is damaged (it has no {lacking[0]!r})")
        if _has_garbled_key(data, spare_of(file.parent, MANIFEST)):
            raise Damaged(f"{file} is damaged (a key is garbled)")
        return upgraded(manifest)


def _has_garbled_key(data: bytes, spare: Path) -> bool:
    """People edit values, so it has no checksum. But no edit changes a key and leaves the file as long as it was."""
    with contextlib.suppress(OSError, ValueError):
        if len(copy := spare.read_bytes()) == len(data) and copy != data and json.loads(copy):
            return _KEY.findall(copy) != _KEY.findall(data)
    return False


def read_run_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_manifest(folder)
    if manifest["kind"] != "run":
        raise InputError(f"{folder} holds a {manifest['kind']}, not a single run")
    return manifest
