"""What would be lost if a sheet were replaced: all that people have written into it, and that the run does not hold."""

from collections.abc import Iterator

import numpy as np

from raydhh.asking.known_designs import NONE, usable
from raydhh.asking.sheet_news import SheetNews
from raydhh.core.limits import MAX_EXTRA_TEXT
from raydhh.inputs.written_numbers import is_missing


def untold_work(news: SheetNews) -> Iterator[str]:
    """In words. The sheet must have nothing left to tell."""
    whole = news.written.whole
    yield from whole.rest
    yield from (f"a summary, in {whole.place(row)}" for row in news.written.summaries)
    yield from (f"earlier data, in {whole.place(row)}" for row in news.written.repeated[:1])
    yield from (f"replicates, in {news.written.sheet.place(row)} and below" for row in news.matched.averaged)
    yield from _in_blank_rows(news)
    yield from _in_told_rows(news)


def _in_blank_rows(news: SheetNews) -> Iterator[str]:
    written, matched = news.written, news.matched
    sheet = written.whole.take(written.blank)
    for name, cells in sheet.others.items():
        yield from (f"{name!r}, in {sheet.place(row)}" for row, cell in enumerate(cells) if cell != "")
    for name, cells in written.as_written.items():
        yield from (
            f"{name!r}, in {written.whole.place(row)}" for row in written.blank if not is_missing(str(cells[row]))
        )
    designs, rows = written.designs_in(sheet), matched.by_number(written.numbers_in(sheet), sheet.where)
    rows[rows == NONE] = news.known.nearest(designs[rows == NONE], as_asked=True)
    yield from (f"a design of your own, in {sheet.place(row)}" for row in np.flatnonzero(rows == NONE).tolist())
    own = np.flatnonzero(rows != NONE)
    for row, names in matched.changes(designs[own], rows[own]).items():
        yield f"another {names} than was asked for, in {sheet.place(own[row])}"


def _in_told_rows(news: SheetNews) -> Iterator[str]:
    written, known, sheet = news.written, news.known, news.written.sheet
    own = np.flatnonzero(news.rows != NONE)
    rows, values = news.rows[own], usable(news.matched.values[own])
    for row, names in news.matched.changes(news.matched.designs[own], rows).items():
        yield f"another {names} than was told, in {sheet.place(own[row])}"
    is_lost = ~np.isnan(values) & ~(np.abs(values - known.values[rows]) <= known.tolerances(values))
    yield from (f"values that were not told, in {sheet.place(row)}" for row in own[is_lost.any(axis=1)])
    extras = written.extras(own.tolist())
    yield from (
        f"{name!r}, which was not told, in {sheet.place(own[row])}" for row, name in known.other_extras(extras, rows)
    )
    for name, cells in sheet.others.items():  # of a row that repeats another
        yield from (
            f"{name!r}, in {sheet.place(row)}" for row in np.flatnonzero(news.rows == NONE).tolist() if cells[row] != ""
        )
    used = [cells for cells in sheet.others.values() if any(cell != "" for cell in cells)]
    is_cut = any(len(str(cell)) > MAX_EXTRA_TEXT for cells in used for cell in cells)
    if is_cut or len(used) > len(extras.columns if extras else ()):
        yield "more in your own columns than a run keeps"
