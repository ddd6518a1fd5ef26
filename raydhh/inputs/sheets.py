"""Reading a table from a CSV file or an Excel workbook: finding its header, its columns and its decimal mark."""

import copy
import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from raydhh.core.errors import InputError, warn
from raydhh.core.extras import STANDARD_ERROR
from raydhh.core.limits import MAX_TABLE_BYTES
from raydhh.core.names import find, narrow, suggestion
from raydhh.inputs.cells import Uncalculated, untrimmed
from raydhh.inputs.csv_files import DELIMITERS, csv_rows
from raydhh.inputs.text_files import read_text
from raydhh.inputs.workbooks import Rows, is_workbook, read_workbook
from raydhh.inputs.written_numbers import decimal_mark, is_missing, is_numeral

_ROWS_ABOVE_THE_HEADER = 50
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*[^\[\]\d][^\[\]]*\])$")  # as in "mass (kg)", but not "x[0]"


class NoColumn(InputError):
    name: str
    headings: list[Any]


class Sheet:
    """The header is the first row that has all of `required`.

    Attributes:
        columns: Those that bear one of `names`. A cell is text, or in a workbook also a number or a Boolean.
        others: The rest, by their headings.
        lines: The number of each row in the file.
        rest: In words, what the file holds beside these cells.
    """

    def __init__(self, path: Path, names: list[str], required: list[str]) -> None:
        self.path, self.names, self.exact = path, names, set(names)
        self.delimiter, self.unit, self.rest = ",", "line", list[str]()
        if is_workbook(path):
            self.unit, (rows, header_line, header) = "row", self._from_workbook(required)
        else:
            text = read_text(path, MAX_TABLE_BYTES)
            top = "\n".join(text.split("\n", _ROWS_ABOVE_THE_HEADER)[:_ROWS_ABOVE_THE_HEADER])
            readings = {mark: csv_rows(path, top, mark) for mark in DELIMITERS}
            self.delimiter, header_line, header = self._find_header(readings, required)
            rows = csv_rows(path, text, self.delimiter, is_spaced=False)
            if any(
                str(untrimmed(cell)).startswith(" ")
                for cell in dict(rows)[header_line][1:]
                if untrimmed(cell) not in self.exact
            ):
                rows = csv_rows(path, text, self.delimiter)
            header = dict(rows)[header_line]
        above = [line for line, cells in rows if line < header_line and _has_any(cells)]
        self.rest += [f"text above the headings, in {self.unit} {line}" for line in above[:1]]
        rows = [(line, cells) for line, cells in rows if line > header_line and _has_any(cells) and cells != header]
        for line, cells in rows if self.unit == "line" else ():
            if _has_any(cells[len(header) :]):
                hint = "; with decimal commas, separate cells by semicolons" if self.delimiter == "," else ""
                raise InputError(f"{path}, line {line}: {len(cells)} cells under {len(header)} headings{hint}")
        self.lines = [line for line, _ in rows]
        headed = {place for place, heading in enumerate(header) if heading != ""}
        loose = (line for line, cells in rows if any(cell != "" for at, cell in enumerate(cells) if at not in headed))
        self.rest += [f"a cell without a heading, in {self.unit} {line}" for line in itertools.islice(loose, 1)]
        self.columns: dict[str, list[Any]] = {}
        self.others: dict[str, list[Any]] = {}
        for place, heading in enumerate(map(str, header)):
            name, cells = (
                self._name(header[place], header),
                [cells[place] if place < len(cells) else "" for _, cells in rows],
            )
            if name in self.columns:
                raise InputError(f"{path}, {self.unit} {header_line}: two columns are called {name!r}")
            if name:
                self.columns[name] = cells
            elif heading:
                self.others[heading + f" (column {place + 1})" * (heading in self.others)] = cells

    def where(self, row: int) -> str:
        return f"{self.path}, {self.place(row)}"

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def take(self, rows: list[int]) -> Self:
        part = copy.copy(self)
        part.keep(rows)
        return part

    def keep(self, rows: list[int]) -> None:
        self.lines = [self.lines[row] for row in rows]
        self.columns, self.others = (
            {name: [cells[row] for row in rows] for name, cells in columns.items()}
            for columns in (self.columns, self.others)
        )

    def drop_units(self, is_value: Callable[[str, str], bool]) -> None:
        """The first row names units if it has words and no values. `is_value` tells of words that are, by column."""
        first = {name: cells[0] for name, cells in self.columns.items() if cells and cells[0] != ""}
        ones = [name for name, cell in first.items() if cell in ("1", 1)]  # the unit of a ratio
        rest = {name: cell for name, cell in first.items() if name not in ones}
        for name, cell in rest.items():
            if not isinstance(cell, str) or cell.startswith("=") or is_numeral(cell) or is_value(name, cell):
                return
        words = [cell for cell in rest.values() if not is_missing(cell)]
        if len(words) > len(ones) or (rest and not ones and set(rest.values()) == {"-"}):
            if len(words) == 1 == len(self.columns):  # as likely a slip of the pen
                warn(f"{self.where(0)}: {words[0]!r} is taken for a unit")
            self.rest.append(f"units, in {self.place(0)}")
            self.keep(list(range(1, len(self.lines))))

    def decimal_mark(self, numeric: list[str]) -> str | None:
        """What the `numeric` columns use."""
        texts = (cell for name in numeric for cell in self.columns[name] if isinstance(cell, str) and is_numeral(cell))
        return decimal_mark(texts, self.delimiter)

    def _name(self, heading: Any, header: list[Any]) -> str | None:
        """A heading may end in units or a limit. If several mean one name, those with the fewest such count."""
        name, endings = self._bare(heading)
        rivals = (self._bare(cell) for cell in header if endings)
        return None if any(other == name and fewer < endings for other, fewer in rivals) else name

    def _bare(self, heading: Any) -> tuple[str | None, int]:
        if untrimmed(heading) in self.exact:
            return str(untrimmed(heading)), 0
        text = str(heading)
        for endings in range(3):
            if name := text and (text if text in self.exact else find(text, self.names)):
                return name, endings
            if (text := narrow(text)).lower().endswith(STANDARD_ERROR) or not _UNIT.search(text):
                break
            text = _UNIT.sub("", text)
        return None, 0

    def _from_workbook(self, required: list[str]) -> tuple[Rows, int, list[Any]]:
        book = read_workbook(self.path)
        sheets = book.sheets
        tops = {title: rows[:_ROWS_ABOVE_THE_HEADER] for title, rows in sheets.items()}
        title, line, header = self._find_header(tops, required)
        for other, rows in tops.items():
            if other != title and any(self._found(cells) >= set(required) for _, cells in rows):
                warn(f"{self.path}: only the worksheet {title!r} is read, though {other!r} has the same columns")
        others = [other for other, rows in sheets.items() if other != title and any(_has_any(row) for _, row in rows)]
        self.rest += [*(f"the worksheet {other!r}" for other in others), *book.attachments]
        self.rest += [f"formulas, as in row {row}" for row, _ in itertools.islice(book.formulas[title], 1)]
        read = {column for column, heading in enumerate(header, 1) if self._name(heading, header)}
        taken = (sheets[title][row - 1][1][column - 1] for row, column in book.formulas[title] if column in read)
        if book.is_doubtful and any(cell != "" and not isinstance(cell, Uncalculated) for cell in taken):
            warn(f"{self.path}: its formulas may not have been calculated; the values stored with them are taken")
        return sheets[title], line, header

    def _found(self, cells: list[Any]) -> set[str | None]:
        return {self._name(cell, []) for cell in cells if not is_numeral(str(cell)) or cell in self.exact} - {None}

    def _find_header(self, readings: dict[str, Rows], required: list[str]) -> tuple[str, int, list[Any]]:
        candidates = [(key, line, cells) for key, rows in readings.items() for line, cells in rows if _has_any(cells)]
        if not candidates:
            raise InputError(f"{self.path} is empty")
        found = [self._found(cells) for _, _, cells in candidates]
        best = max(range(len(found)), key=lambda place: (len(found[place] & set(required)), len(found[place])))
        _, line, header = candidates[best]
        for name in required:
            if name not in found[best]:
                nearest = suggestion(name, list(map(str, header)))
                error = NoColumn(f"{self.path}, {self.unit} {line}: no column {name!r}; {nearest}")
                error.name, error.headings = name, header
                raise error
        return candidates[best]


def _has_any(cells: list[Any]) -> bool:
    return any(cell != "" for cell in cells)
