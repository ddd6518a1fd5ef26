"""Reading a catalogue from a CSV, Excel or Parquet file, of whose columns nothing is known beforehand."""

import re
from pathlib import Path
from typing import Any

from raydhh.core.errors import InputError, warn
from raydhh.core.limits import MAX_TABLE_BYTES
from raydhh.inputs.cells import Uncalculated
from raydhh.inputs.csv_files import DELIMITERS, csv_rows
from raydhh.inputs.parquet_files import is_parquet, read_parquet
from raydhh.inputs.text_files import read_text
from raydhh.inputs.workbooks import Rows, is_workbook, read_workbook
from raydhh.inputs.written_numbers import decimal_mark, is_missing, is_numeral, to_number

_TOP = 50
_SUMMARY = r"(total|sum|mean|average)s?:?"


def read_catalogue(path: Path) -> dict[str, list[Any]]:
    """Its columns. One whose cells are all numbers, or all true or false, is read as such; an empty cell is None."""
    if is_parquet(path):
        return {name: cells for name, cells in read_parquet(path).to_pydict().items() if "__index_level_" not in name}
    rows, delimiter = _rows(path)
    if not rows:
        raise InputError(f"{path} is empty")
    widths = [_filled(cells) for _, cells in rows[:_TOP]]
    first = next(place for place, width in enumerate(widths) if width > 1 or width == max(widths))  # below any title
    (top, header), rows, unit = rows[first], rows[first + 1 :], "row" if delimiter is None else "line"
    rows = _items(rows, _filled(header), f"{path}, {unit}")
    columns: dict[str, list[Any]] = {}
    for place in range(max(len(cells) for cells in (header, *(cells for _, cells in rows)))):
        heading, *column = (cells[place] if place < len(cells) else "" for cells in (header, *(row for _, row in rows)))
        if str(heading) in columns:
            raise InputError(f"{path}, {unit} {top}: two columns are called {heading!r}")
        if heading != "":
            columns[str(heading)] = column
        elif _filled(column) and (place or not all(str(cell).isdigit() for cell in column)):  # else pandas' index
            line = next(line for (line, _), cell in zip(rows, column, strict=True) if cell != "")
            raise InputError(f"{path}, {unit} {line}: column {place + 1} has a cell, but no heading in {unit} {top}")
    if columns and all(map(is_numeral, columns)):
        raise InputError(f"{path}, {unit} {top}: the columns need headings, got only numbers")
    numerals = (cell for cells in columns.values() for cell in cells if isinstance(cell, str) and is_numeral(cell))
    mark, places = decimal_mark(numerals, delimiter or ","), [f"{path}, {unit} {line}" for line, _ in rows]
    return {name: _typed(name, cells, mark, places) for name, cells in columns.items()}


def _items(rows: Rows, width: int, place: str) -> Rows:
    """Without a first row of units and last rows of totals, which would be bought like any other."""
    while rows and re.fullmatch(_SUMMARY, str(rows[-1][1][0]), re.IGNORECASE):
        warn(f"{place} {rows.pop()[0]} is taken for a summary of the other rows, and passed over")
    if len(rows) > 2 and not any(map(_is_number, rows[0][1])):
        above = [
            cell for cell, *below in zip(*(cells for _, cells in rows[:3]), strict=False) if all(map(_is_number, below))
        ]
        if not all(is_missing(str(cell)) for cell in above) or all(map(is_missing, rows[0][1])):
            warn(f"{place} {rows.pop(0)[0]} is taken for the units, and passed over")
    for line in [line for line, cells in rows if _filled(cells) == 1 and width > 2][:1]:
        warn(f"{place} {line} has just one cell, and is taken for an item; remove it if it is a remark")
    return rows


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or is_numeral(cell)


def _rows(path: Path) -> tuple[Rows, str | None]:
    """Those that hold anything, and the delimiter of a CSV file."""
    delimiter = None
    if is_workbook(path):
        sheets = {
            title: rows for title, rows in read_workbook(path).sheets.items() if any(_filled(row) for _, row in rows)
        }
        if len(sheets) > 1:
            warn(f"{path}: the catalogue is read from the worksheet {next(iter(sheets))!r} alone")
        rows: Rows = next(iter(sheets.values()), [])
    else:
        text = read_text(path, MAX_TABLE_BYTES)
        top = "\n".join(text.split("\n", _TOP)[:_TOP])
        delimiter = max(DELIMITERS, key=lambda mark: _fit(csv_rows(path, top, mark)))
        rows = csv_rows(path, text, delimiter)
    return [(line, cells) for line, cells in rows if _filled(cells) and not _is_remark(cells)], delimiter


def _is_remark(cells: list[Any]) -> bool:
    return _filled(cells) == 1 and re.match(r"sep=|# |```", str(cells[0])) is not None


def _filled(cells: list[Any]) -> int:
    return len(cells) - cells.count("")


def _fit(rows: Rows) -> tuple[int, int]:
    """How many rows are as wide as the first that has several cells, and that width."""
    widths = [len(cells) for _, cells in rows if len(cells) > 1]
    return (widths.count(widths[0]), widths[0]) if widths else (0, 0)


def _typed(name: str, cells: list[Any], mark: str | None, places: list[str]) -> list[Any]:
    texts = {row: cell for row, cell in enumerate(cells) if isinstance(cell, str) and not is_missing(cell)}
    for row in [row for row, text in texts.items() if isinstance(text, Uncalculated)][:1]:
        raise InputError(f"{places[row]}, column {name!r}: {texts[row]!r} {Uncalculated.FAULT}")
    if texts and {text.lower() for text in texts.values()} <= {"true", "false"}:
        read: dict[int, Any] = {row: text.lower() == "true" for row, text in texts.items()}
    elif any(re.fullmatch(r"0\d+|.*\d\.\d+\.\d{1,2}", text) for text in texts.values()):  # codes such as 0603 or 1.2.3
        return [None if cell == "" else str(cell) for cell in cells]
    elif words := [row for row, text in texts.items() if not is_numeral(text)]:
        if len(words) <= max(1, 0.1 * len(cells)) < _filled(cells) - len(words):
            found = f"{places[words[0]]}, column {name!r}: {cells[words[0]]!r} is not a number"
            warn(f"{found}, so the whole column is read as text")
        return [None if cell == "" else str(cell) for cell in cells]
    else:
        read = {row: _number(text, mark, f"{places[row]}, column {name!r}") for row, text in texts.items()}
    typed = [read.get(row) if isinstance(cell, str) else cell for row, cell in enumerate(cells)]
    return [float(cell) if type(cell) is int else cell for cell in typed] if float in map(type, typed) else typed


def _number(text: str, mark: str | None, where: str) -> float:
    try:
        return int(text) if re.fullmatch(r"[+-]?\d+", text) else to_number(text, mark)
    except ValueError as error:
        raise InputError(f"{where}: {text!r} {error}") from None
