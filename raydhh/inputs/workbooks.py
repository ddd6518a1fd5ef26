"""The rows of an Excel workbook."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from raydhh.core.errors import InputError, one_line
from raydhh.core.limits import MAX_TABLE_BYTES
from raydhh.inputs.text_files import check_size

Rows = list[tuple[int, list[Any]]]
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")


def is_workbook(path: Path) -> bool:
    if path.suffix.lower() in _OTHER_SPREADSHEETS:
        raise InputError(f"{path}: spreadsheets are read and written as .xlsx or CSV, not as {path.suffix}")
    return path.suffix.lower() in (".xlsx", ".xlsm")


def worksheets(path: Path) -> dict[str, Rows]:
    """By title, the one that was open first. A cell is a number, a Boolean, or text, which is empty if the cell is."""
    check_size(path, MAX_TABLE_BYTES)
    try:
        data = path.read_bytes()
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_TABLE_BYTES:
            raise InputError(f"{path} unpacks to more than the limit of {MAX_TABLE_BYTES // 2**20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are of no use here
            values, formulas = _cells(data, data_only=True), _cells(data, data_only=False)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} cannot be read as an Excel workbook ({one_line(error)})") from None
    return {
        title: [
            (number, [_plain(cell, other) for cell, other in zip(row, written, strict=False)])
            for number, (row, written) in enumerate(zip(rows, formulas[title], strict=False), 1)
        ]
        for title, rows in values.items()
    }


def _cells(data: bytes, data_only: bool) -> dict[str, list[Any]]:
    import openpyxl  # slow to import

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
    sheets = sorted(book.worksheets, key=lambda sheet: sheet is not book.active)
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return {sheet.title: list(sheet.iter_rows()) for sheet in sheets}


def _plain(cell: Any, as_written: Any) -> Any:
    if cell.value is None and as_written.data_type == "f" and cell.data_type != "str":
        return f"{as_written.value} (never calculated: open the file in a spreadsheet, and save it)"
    if isinstance(cell.value, int | float):
        return cell.value
    return "" if cell.value is None else str(cell.value).strip()
