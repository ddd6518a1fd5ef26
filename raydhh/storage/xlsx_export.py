"""Writing a table as an Excel workbook. Text stays text, whatever it begins with."""

import io
import math
from pathlib import Path
from typing import Any

import pyarrow as pa

from raydhh.core.errors import InputError
from raydhh.inputs.workbooks import is_workbook
from raydhh.storage.csv_export import to_csv
from raydhh.storage.files import write_bytes
from raydhh.storage.variable_columns import flattened

_MOST_COLUMNS = 16_384
_TOO_LONG = 10**15  # a spreadsheet would change the last digits of such a whole number


def write_sheet(path: Path, table: pa.Table) -> None:
    """A workbook if the name says so, and else CSV."""
    write_bytes(path, to_xlsx(table) if is_workbook(path) else to_csv(table))


def to_xlsx(table: pa.Table) -> bytes:
    import openpyxl  # slow to import
    from openpyxl.utils import get_column_letter

    table, book, file = flattened(table), openpyxl.Workbook(write_only=True), io.BytesIO()
    if table.num_columns > _MOST_COLUMNS:
        raise InputError(f"a workbook holds {_MOST_COLUMNS:,} columns, and there are {table.num_columns:,}; use CSV")
    sheet = book.create_sheet("designs")
    sheet.freeze_panes = "A2"
    for number, name in enumerate(table.column_names, 1):
        sheet.column_dimensions[get_column_letter(number)].width = min(40, max(13, len(name) + 2))
    for row in [table.column_names, *zip(*(column.to_pylist() for column in table.columns), strict=True)]:
        sheet.append([_cell(sheet, value) for value in row])
    book.save(file)
    return file.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if value is None or isinstance(value, bool) or value != value:
        return value if value == value else None
    # As text either way: openpyxl would take "=1+1" for a formula, and keep only 16 digits of a number.
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", str(value)))
    is_number = abs(value) < _TOO_LONG if isinstance(value, int) else isinstance(value, float) and math.isfinite(value)
    cell.data_type = "n" if is_number else "s"
    return cell
