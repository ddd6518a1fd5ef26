"""The rows of a CSV file, however a spreadsheet saved it."""

import csv
import io
from pathlib import Path

from raydhh.core.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
DELIMITERS = ",;\t|"


def csv_rows(path: Path, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Each with the number of its line."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [_unquoted(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _unquoted(cell: str) -> str:
    """Without spaces around it, and without the quote that keeps a spreadsheet from reading it as a formula."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip(" ").startswith(FORMULA_STARTS) else cell
