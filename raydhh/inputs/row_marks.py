"""Words with which people mark a row of a table: in place of an answer, or in a column such as `status`."""

from collections.abc import Iterable, Mapping
from typing import Any

from raydhh.core.errors import warn
from raydhh.core.legal_points import Where
from raydhh.core.names import fold
from raydhh.inputs.written_numbers import WAITING, is_missing

FAILURE, WITHDRAWAL = {"failed", "fail", "failure", "error", "skipped"}, {"withdrawn", "withdraw"}
_HEADINGS = ("status", "state", "stage", "(status)")


def status_columns(headings: Iterable[Any]) -> list[Any]:
    return [heading for heading in headings if fold(str(heading)) in _HEADINGS]


def marked_rows(others: Mapping[Any, list[Any]], words: Iterable[str]) -> set[int]:
    """`others` are the columns that are not the problem's."""
    words = set(words)
    columns = (others[heading] for heading in status_columns(others))
    return {row for cells in columns for row, cell in enumerate(cells) if str(cell).strip().lower() in words}


def rows_saying(words: set[str], outputs: Mapping[str, list[Any]], others: Mapping[Any, list[Any]]) -> set[int]:
    """In place of an answer, or in a column for it."""
    own = {row for cells in outputs.values() for row, cell in enumerate(cells) if says(cell, words)}
    return own | marked_rows(others, words)


def says(cell: Any, words: set[str]) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in words


def without_planned(
    outputs: Mapping[str, list[Any]], others: Mapping[Any, list[Any]], where: Where
) -> dict[str, list[Any]]:
    """The columns of outputs, empty where a row's status is that it waits: any values there are only placeholders."""
    rows = marked_rows(others, WAITING)
    filled = sorted(
        row
        for row in rows
        if any(cells[row] is not None and not is_missing(str(cells[row])) for cells in outputs.values())
    )
    if filled:
        more = f" and {len(filled) - 1:,} more" * (len(filled) > 1)
        warn(f"{where(filled[0])}{more}: marked as planned or pending, so the values there are not taken")
    return {name: ["" if row in rows else cell for row, cell in enumerate(cells)] for name, cells in outputs.items()}
