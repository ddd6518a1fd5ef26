"""Reading a Parquet file that a user gives."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from raydhh.core.errors import InputError, one_line
from raydhh.core.limits import MAX_TABLE_BYTES
from raydhh.inputs.text_files import check_size


def is_parquet(path: Path) -> bool:
    return path.suffix.lower() in (".parquet", ".pq")


def read_parquet(path: Path) -> pa.Table:
    check_size(path, MAX_TABLE_BYTES)
    try:
        return pq.read_table(path)
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} cannot be read as Parquet ({one_line(error)})") from None
