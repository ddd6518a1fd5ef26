"""Reading a Parquet file that a user gives."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from raydhh.core.errors import InputError, one_line
from raydhh.core.extras import SUPERSEDED
from raydhh.core.limits import MAX_TABLE_BYTES
from raydhh.inputs.text_files import check_size


def is_parquet(path: Path) -> bool:
    return path.suffix.lower() in (".parquet", ".pq")


def read_parquet(path: Path) -> pa.Table:
    check_size(path, MAX_TABLE_BYTES)
    try:
        if path.is_dir():
            return without_superseded(pq.read_table(path))
        with path.open("rb") as file:  # Arrow takes no path that is not UTF-8
            return without_superseded(pq.ParquetFile(file).read(use_threads=False))
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} cannot be read as Parquet ({one_line(error)})") from None


def without_superseded(table: pa.Table) -> pa.Table:
    """A file of a journal also holds the answers that were completed, corrected or withdrawn."""
    if SUPERSEDED not in table.column_names:
        return table
    return table.filter(table[SUPERSEDED].is_null()).drop_columns(SUPERSEDED)
