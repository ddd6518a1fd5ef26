"""The rows of an Excel workbook, and what else it holds."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raydhh.core.errors import InputError, one_line
from raydhh.core.limits import MAX_TABLE_BYTES
from raydhh.inputs.cells import Uncalculated, trimmed
from raydhh.inputs.text_files import check_size

Rows = list[tuple[int, list[Any]]]
Place = tuple[int, int]  # a row and a column, counted from 1
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
# The attributes with which a writer admits that it has not calculated.
_STALE = re.compile(rb"""(?:fullCalcOnLoad=["'](?:1|true)|(?:calcCompleted|calcOnSave)=["'](?:0|false))""")
_ATTACHMENTS = {  # the part of the file that holds each, and what shows that this is not empty
    "comments": (r"(?i).*comment[^/]*\.xml", b"ref="),
    "charts or pictures": (r"xl/drawings/[^/]*\.xml", b"Anchor"),
    "links": (r"xl/worksheets/_rels/.*", b"/hyperlink"),
    "macros": (r"xl/vbaProject\.bin", b""),
}


def is_workbook(path: Path) -> bool:
    if path.suffix.lower() in _OTHER_SPREADSHEETS:
        raise InputError(f"{path}: spreadsheets are read and written as .xlsx or CSV, not as {path.suffix}")
    return path.suffix.lower() in (".xlsx", ".xlsm")


@dataclass
class Workbook:
    """
    Attributes:
        sheets: By title, the one that was open first. A cell is a number, a Boolean, or text, which may be empty.
        formulas: Those of each worksheet.
        attachments: In words, what it holds beside its cells.
        is_doubtful: Whether the stored values of its formulas, which are taken, may be out of date.
    """

    sheets: dict[str, Rows]
    formulas: dict[str, dict[Place, str]]
    attachments: list[str]
    is_doubtful: bool = False


def read_workbook(path: Path) -> Workbook:
    check_size(path, MAX_TABLE_BYTES)
    try:
        data = path.read_bytes()
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > MAX_TABLE_BYTES:
            raise InputError(f"{path} unpacks to more than the limit of {MAX_TABLE_BYTES // 2**20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are of no use here
            return _read(data, archive)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} cannot be read as an Excel workbook ({one_line(error)})") from None


def _read(data: bytes, archive: zipfile.ZipFile) -> Workbook:
    attachments = [
        what for what, (name, sign) in _ATTACHMENTS.items() if any(sign in one for one in _parts(archive, name))
    ]
    book = Workbook({}, {}, attachments)
    for sheet in _worksheets(data, data_only=False):
        book.sheets[sheet.title], book.formulas[sheet.title] = _as_written(sheet)
    if not any(book.formulas.values()):
        return book
    stored = {sheet.title: _stored(sheet, book.formulas[sheet.title]) for sheet in _worksheets(data, data_only=True)}
    # Libraries that cannot calculate store nothing or 0 for a formula. Not all of them admit it, and LibreOffice
    # saves their zeros as its own. So if all formulas are 0, only Excel is believed, which lists what it calculated.
    book.is_doubtful = any(map(_STALE.search, _parts(archive, r"xl/workbook\.xml")))
    are_zeros = (
        not any(any(values.values()) for values in stored.values()) and "xl/calcChain.xml" not in archive.namelist()
    )
    for title, values in stored.items():
        for (row, column), value in values.items():
            is_lacking = value is None or (not value and (book.is_doubtful or (are_zeros and value != "")))
            cell = Uncalculated(book.formulas[title][row, column]) if is_lacking else _plain(value)
            book.sheets[title][row - 1][1][column - 1] = cell
    return book


def _parts(archive: zipfile.ZipFile, pattern: str) -> list[bytes]:
    return [archive.read(name) for name in archive.namelist() if re.fullmatch(pattern, name)]


def _worksheets(data: bytes, data_only: bool) -> list[Any]:
    import openpyxl  # slow to import

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return sorted(book.worksheets, key=lambda sheet: sheet is not book.active)


def _as_written(sheet: Any) -> tuple[Rows, dict[Place, str]]:
    from openpyxl.utils import range_boundaries

    rows, formulas, arrays = Rows(), dict[Place, str](), list[Any]()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        rows.append((number, [_plain(cell.value) for cell in cells]))
        for column, cell in enumerate(cells, 1):
            if cell.data_type == "f":
                formulas[number, column] = text = str(getattr(cell.value, "text", cell.value))
                arrays += [(text, *range_boundaries(cell.value.ref))] if hasattr(cell.value, "ref") else []
    for text, left, top, right, bottom in arrays:  # only its first cell holds the formula of an array
        for number, cells in rows[top - 1 : bottom]:
            cells += [""] * (right - len(cells))
            formulas.update({(number, column): text for column in range(left, right + 1)})
    return rows, formulas


def _stored(sheet: Any, formulas: dict[Place, str]) -> dict[Place, Any]:
    """None for a formula without a value."""
    values: dict[Place, Any] = dict.fromkeys(formulas)
    for number, cells in enumerate(sheet.iter_rows() if formulas else (), 1):
        for column, cell in enumerate(cells, 1):
            if (number, column) in values:
                values[number, column] = "" if cell.value is None and cell.data_type == "str" else cell.value
    return values


def _plain(value: Any) -> Any:
    return value if isinstance(value, int | float) else "" if value is None else trimmed(str(value))
