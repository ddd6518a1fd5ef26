"""The rows of a CSV file, however a spreadsheet saved it."""

import csv
import io
from pathlib import Path

from raydhh.core.errors import InputError
from raydhh.inputs.cells import trimmed

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
DELIMITERS = ",;\t|"


def csv_rows(path: Path, text: str, delimiter: str, is_spaced: bool = True) -> list[tuple[int, list[str]]]:
    """Each with the number of its line. If `is_spaced`, spaces after a delimiter are layout, and not of the cell."""
    rows = _rows(path, text, delimiter, True)
    if not is_spaced and (f"{delimiter} " in text or "\n " in text):
        wholes = dict(_rows(path, text, delimiter, False))
        # They differ where a quotation mark follows a space.
        rows = [(line, wholes[line] if cells == wholes.get(line) else cells) for line, cells in rows]
    return rows


def needs_a_quote(text: str) -> bool:
    """Whether a spreadsheet would take it for a formula, or we for one that was given a quote."""
    return text.lstrip("' ").startswith(FORMULA_STARTS)


def _rows(path: Path, text: str, delimiter: str, skips_spaces: bool) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=skips_spaces)
    try:
        return [(reader.line_num, [_unquoted(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _unquoted(cell: str) -> str:
    """Without the quote that keeps a spreadsheet from reading it as a formula."""
    if "'" in cell and (bare := cell.lstrip(" ")).startswith("'") and needs_a_quote(bare):
        cell = bare[1:]
    return trimmed(cell)
