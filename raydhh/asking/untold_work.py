"""What would be lost if a sheet were replaced: all that people have written into it, and that the run does not hold."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from raydhh.asking.answer_sheets import FilledSheet
from raydhh.asking.known_designs import NONE
from raydhh.core.limits import MAX_EXTRA_TEXT


def untold_work(filled: FilledSheet) -> Iterator[str]:
    """In words. The sheet's answers must all have been told."""
    yield from filled.whole.rest
    yield from (f"a summary, in {filled.whole.place(row)}" for row in filled.summaries)
    yield from _in_blank_rows(filled)
    yield from _in_told_rows(filled)


def _in_blank_rows(filled: FilledSheet) -> Iterator[str]:
    sheet = filled.whole.take(filled.blank)
    for name, cells in sheet.others.items():
        yield from (f"{name!r}, in {sheet.place(row)}" for row, cell in enumerate(cells) if cell != "")
    designs, rows = filled.designs_in(sheet), filled.requests_in(sheet)
    rows[rows == NONE] = filled.known.nearest(designs[rows == NONE], as_asked=True)
    yield from (f"a design of your own, in {sheet.place(row)}" for row in np.flatnonzero(rows == NONE).tolist())
    own = np.flatnonzero(rows != NONE)
    for row, names in filled.changes(designs[own], rows[own]).items():
        yield f"another {names} than was asked for, in {sheet.place(own[row])}"


def _in_told_rows(filled: FilledSheet) -> Iterator[str]:
    sheet, rows, told = filled.sheet, filled.rows, filled.known.told
    for row, names in filled.changes(filled.designs, rows).items():
        yield f"another {names} than was told, in {sheet.place(row)}"
    lost = np.isfinite(filled.values) & ~np.isclose(filled.values, told.outputs[rows], rtol=0.01)
    for row in np.flatnonzero(lost.any(axis=1) & np.isinf(told.population.violation[rows])).tolist():
        yield f"values of a design that was told as a failure, in {sheet.place(row)}"
    stored, extras = told.extras.columns if told.extras else {}, filled.extras(list(range(len(rows))))
    for name, cells in extras.columns.items() if extras else ():
        for row, cell in enumerate(cells):
            if cell is not None and not (name in stored and _is_kept(cell, stored[name][rows[row]])):
                yield f"{name!r}, which was not told, in {sheet.place(row)}"
    used = [cells for cells in sheet.others.values() if any(cell != "" for cell in cells)]
    is_cut = any(len(str(cell)) > MAX_EXTRA_TEXT for cells in used for cell in cells)
    if is_cut or len(used) > len(extras.columns if extras else ()):
        yield "more in your own columns than a run keeps"


def _is_kept(cell: Any, stored: Any) -> bool:
    """A column of the journal has one type, and a spreadsheet may have saved fewer digits."""
    if isinstance(stored, float) and not isinstance(cell, str):
        return math.isclose(cell, stored, rel_tol=1e-7)
    return stored is not None and str(stored).removesuffix(".0") == str(cell).removesuffix(".0")
