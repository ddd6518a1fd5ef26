"""Writing and reading files, each of which is replaced whole or not at all."""

import contextlib
import errno
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from raydhh.core.errors import InputError, RunError, one_line
from raydhh.core.version import FORMAT_VERSION

_FEWEST_ROWS_FOR_DICTIONARIES = 1000  # with fewer, they take a third of the time and save no room


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name `path` and the cause if the system refuses what the block does."""
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}. What was saved before is intact") from error


def write_bytes(path: Path, data: bytes) -> None:
    unfinished = path.with_name(f".{path.name}.part")
    with writing(path):
        try:
            with unfinished.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(path)
        except OSError:
            with contextlib.suppress(OSError):
                unfinished.unlink()
            raise


def sync_folder(folder: Path) -> None:
    """Make the names in a folder outlast a power cut, on the file systems that can."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):
            raise
    finally:
        os.close(descriptor)


def write_table(path: Path, table: pa.Table, notes: Any = None) -> None:
    sink = pa.BufferOutputStream()
    metadata = {"format_version": str(FORMAT_VERSION), "notes": json.dumps(notes)}
    pq.write_table(
        table.replace_schema_metadata(metadata),
        sink,
        use_dictionary=table.num_rows >= _FEWEST_ROWS_FOR_DICTIONARIES,
        write_statistics=False,
        write_page_checksum=True,
    )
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
