"""Writing and reading files, each of which is replaced whole or not at all."""

import contextlib
import errno
import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from raydhh.core.errors import InputError, RunError, one_line
from raydhh.core.version import FORMAT_VERSION

_FEWEST_ROWS_FOR_DICTIONARIES = 1000  # with fewer, they take a third of the time and save no room
_CHECKSUM, _BLANK = b"\x01raydhh-crc32:", b"--------"


class Damaged(InputError):
    """A file of ours is missing, or is not as it was written."""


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


def table_bytes(table: pa.Table, notes: Any = None) -> bytes:
    """Parquet's own checksums leave out the footer, with the names and the notes. So one more covers the whole file."""
    sink = pa.BufferOutputStream()
    metadata = {"format_version": str(FORMAT_VERSION), "notes": json.dumps(notes), "checksum": _CHECKSUM + _BLANK}
    pq.write_table(
        table.replace_schema_metadata(metadata),
        sink,
        use_dictionary=table.num_rows >= _FEWEST_ROWS_FOR_DICTIONARIES,
        write_statistics=False,
        write_page_checksum=True,
    )
    before, _, after = sink.getvalue().to_pybytes().rpartition(_CHECKSUM + _BLANK)
    return b"".join([before, _CHECKSUM, _checksum(before, after), after])


def _checksum(before: bytes, after: bytes) -> bytes:
    return b"%08x" % zlib.crc32(after, zlib.crc32(before))


def write_table(path: Path, table: pa.Table, notes: Any = None) -> None:
    write_bytes(path, table_bytes(table, notes))


def read_bytes(path: Path) -> bytes:
    """A file that the system will not hand out may well be sound, so that is no damage."""
    try:
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise Damaged(f"{path} is missing") from None
    except IsADirectoryError:
        raise Damaged(f"{path} is damaged (it is a folder)") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not data:
        raise Damaged(f"{path} is damaged (it is empty)")
    return data


@contextlib.contextmanager
def parsing(path: Path) -> Iterator[None]:
    """What goes wrong in the block is the fault of this file's content."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (OSError, ValueError, LookupError, TypeError, pa.ArrowException) as error:
        raise Damaged(f"{path} is damaged ({one_line(error)})") from None


def read_annotated(path: Path) -> tuple[pa.Table, Any]:
    """A table of ours, and the notes that were written with it."""
    data = read_bytes(path)  # not by Arrow, which takes no path that is not UTF-8
    if not data.endswith(b"PAR1"):
        raise Damaged(f"{path} is damaged (its end is cut off or overwritten)")
    before, has_checksum, rest = data.rpartition(_CHECKSUM)
    if has_checksum and rest[: len(_BLANK)] not in (_BLANK, _checksum(before, rest[len(_BLANK) :])):
        raise Damaged(f"{path} is damaged (its checksum is wrong)")
    with parsing(path), pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True) as file:
        table = file.read(use_threads=False)
        metadata = table.schema.metadata or {}
        notes = json.loads(metadata[b"notes"]) if b"format_version" in metadata else None
        return table.replace_schema_metadata(), notes


def read_table(path: Path) -> pa.Table:
    return read_annotated(path)[0]
