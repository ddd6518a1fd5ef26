"""Reading a CSV file however a spreadsheet saved it: finding its separator, its header and its decimal mark."""

import csv
import io
import re
from pathlib import Path

from raydhh.core.errors import InputError
from raydhh.core.limits import MAX_TABLE_BYTES
from raydhh.core.names import find, suggestion
from raydhh.inputs.text_files import read_text

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_ABOVE_THE_HEADER = 50
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:\%s\d{3})+(?:\%s\d*)?"


class CsvTable:
    """The columns of a CSV file that bear one of `names`. The header is the first row that has all of `required`."""

    def __init__(self, path: Path, names: list[str], required: list[str]) -> None:
        self.path = path
        text = read_text(path, MAX_TABLE_BYTES)
        self.delimiter, header_line, header = self._find_header(text, names, required)
        places: dict[str, int] = {}
        for place, cell in enumerate(header):
            if (name := find(cell, names)) in places:
                raise InputError(f"{path}, line {header_line}: two columns are called {name!r}")
            if name:
                places[name] = place
        rows = [
            (line, cells)
            for line, cells in self._rows(text, self.delimiter)
            if line > header_line and any(cells) and cells != header
        ]
        for line, cells in rows:
            if any(cells[len(header) :]):
                hint = "; with decimal commas, separate cells by semicolons" if self.delimiter == "," else ""
                raise InputError(f"{path}, line {line}: {len(cells)} cells under {len(header)} headings{hint}")
        self.lines = [line for line, _ in rows]
        self.columns = {name: [(cells[place:] or [""])[0] for _, cells in rows] for name, place in places.items()}

    def _rows(self, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            return [(reader.line_num, [_unquoted(cell) for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{self.path}, line {reader.line_num}: {error}") from None

    def _find_header(self, text: str, names: list[str], required: list[str]) -> tuple[str, int, list[str]]:
        top = "\n".join(text.split("\n", _ROWS_ABOVE_THE_HEADER)[:_ROWS_ABOVE_THE_HEADER])
        candidates = [(mark, line, cells) for mark in ",;\t|" for line, cells in self._rows(top, mark) if any(cells)]
        if not candidates:
            raise InputError(f"{self.path} is empty")

        def found(candidate: tuple[str, int, list[str]]) -> set[str | None]:
            return {find(cell, names) for cell in candidate[2]} - {None}

        best = max(candidates, key=lambda candidate: (len(found(candidate) & set(required)), len(found(candidate))))
        for name in required:
            if name not in found(best):
                raise InputError(f"{self.path}, line {best[1]}: no column {name!r}; {suggestion(name, best[2])}")
        return best

    def decimal_mark(self, numeric: list[str]) -> str | None:
        """What the `numeric` columns use; None if no cell shows it beyond doubt and the delimiter does not either."""
        cells = [_compact(cell) for name in numeric for cell in self.columns[name]]
        for mark, other in (".,", ",."):
            if any(
                cell.rfind(mark) > cell.rfind(other) and not re.fullmatch(_GROUPED % (mark, other), cell)
                for cell in cells
            ):
                return mark
        if self.delimiter == "," and not any("," in cell for cell in cells):
            return "."
        return "," if self.delimiter == ";" and not any("." in cell for cell in cells) else None


def to_number(cell: str, mark: str | None) -> float:
    """NaN for an empty cell. Raises ValueError, whose message completes "the cell ..."."""
    text = _compact(cell)
    if text.lower() in _MISSING:
        return float("nan")
    if mark is None and re.search("[.,]", text):
        raise ValueError("may have a decimal mark or a thousands separator; save the file without thousands separators")
    thousands = "," if mark == "." else "."
    if re.fullmatch(_GROUPED % (thousands, mark or ","), text):
        text = text.replace(thousands, "")
    try:
        return float("x" if thousands in text or "_" in text else text.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number" + (f" with the file's decimal mark {mark!r}" if mark else "")) from None


def _compact(cell: str) -> str:
    return re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell).replace("−", "-")


def _unquoted(cell: str) -> str:
    """Without spaces around it, and without the quote that keeps a spreadsheet from reading it as a formula."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip(" ").startswith(FORMULA_STARTS) else cell
