"""Folders of Parquet and JSON. A file is replaced whole or not at all."""

import contextlib
import datetime
import fcntl
import importlib.metadata
import json
import os
import platform
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from raydhh.core.errors import InputError, RunError, one_line
from raydhh.core.state import Packed
from raydhh.core.version import FORMAT_VERSION, VERSION

MANIFEST = "run.json"
CHECKPOINT = "checkpoint.parquet"


def write_bytes(path: Path, data: bytes) -> None:
    unfinished = path.with_name(f".{path.name}.part")
    try:
        with unfinished.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            unfinished.unlink()
        raise RunError(f"cannot write {path}: {error.strerror}. What was saved before is intact") from error


def write_table(path: Path, table: pa.Table, notes: Any = None) -> None:
    sink = pa.BufferOutputStream()
    metadata = {"format_version": str(FORMAT_VERSION), "notes": json.dumps(notes)}
    pq.write_table(table.replace_schema_metadata(metadata), sink, write_statistics=False, write_page_checksum=True)
    write_bytes(path, sink.getvalue().to_pybytes())


def read_annotated(path: Path) -> tuple[pa.Table, Any]:
    """A table of ours, and the notes that were written with it."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            table = file.read(use_threads=False)
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged ({one_line(error)})") from None
    return table.replace_schema_metadata(), json.loads((table.schema.metadata or {}).get(b"notes", "null"))


def read_table(path: Path) -> pa.Table:
    return read_annotated(path)[0]


def write_packed(path: Path, state: Packed) -> None:
    columns = {
        "dtype": pa.array([array.dtype.str for array in state.arrays], pa.string()),
        "shape": pa.array([array.shape for array in state.arrays], pa.list_(pa.int64())),
        "bytes": pa.array([array.tobytes() for array in state.arrays], pa.large_binary()),
    }
    write_table(path, pa.table(columns), state.tree)


def read_packed(path: Path) -> Packed:
    table, tree = read_annotated(path)
    return Packed(tree, [np.frombuffer(row["bytes"], row["dtype"]).reshape(row["shape"]) for row in table.to_pylist()])


def write_checkpoint(folder: Path, state: Packed) -> None:
    write_packed(folder / CHECKPOINT, state)


def read_checkpoint(folder: Path) -> Packed | None:
    return read_packed(folder / CHECKPOINT) if (folder / CHECKPOINT).exists() else None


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
    return manifest


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(not entry.name.startswith(".") for entry in folder.iterdir())):
        hint = ", or continue it with `raydhh resume`" if (folder / MANIFEST).exists() else ""
        raise InputError(f"{folder} already exists and is never overwritten; choose another output{hint}")


@contextlib.contextmanager
def held(folder: Path, new: bool) -> Iterator[None]:
    """Be the folder's only writer. The lock ends with the process, so a crash leaves none behind."""
    try:
        if new:
            check_unused(folder)
            folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("a")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    with lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(f"{folder} is in use by another process") from None
        except OSError:
            pass  # a file system without locks
        if new:
            check_unused(folder)
        yield
