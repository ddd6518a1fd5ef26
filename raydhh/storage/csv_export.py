"""Writing a table as CSV that is safe to open in a spreadsheet."""

import csv
import io
from typing import Any

import pyarrow as pa

from raydhh.inputs.csv_files import needs_a_quote
from raydhh.storage.variable_columns import flattened


def to_csv(table: pa.Table) -> bytes:
    """UTF-8 with a byte-order mark, which spreadsheets need. Text that looks like a formula gets a leading quote.

    A column of lists becomes `name[0]`, `name[1]` and so on.
    """
    text, table = io.StringIO(), flattened(table)
    columns = [
        column.to_pylist() if pa.types.is_floating(column.type) else map(_as_text, column.to_pylist())
        for column in table.columns
    ]
    csv.writer(text).writerows([map(_as_text, table.column_names), *zip(*columns, strict=True)])
    return text.getvalue().encode("utf-8-sig")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and needs_a_quote(cell) else cell
