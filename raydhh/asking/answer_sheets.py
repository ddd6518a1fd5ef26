"""The sheet that `raydhh ask` writes and people fill in, and reading it back against what the run knows."""

import contextlib
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.asking.ask_and_tell import AskAndTell
from raydhh.asking.known_designs import NONE, KnownDesigns, numbers_on_sheets, rounded_out_of_bounds, unchanged
from raydhh.core.answers import Answers
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.errors import InputError, warn
from raydhh.core.extras import Extras, join_extras, read_extras
from raydhh.core.legal_points import Where, legal_points
from raydhh.core.names import find
from raydhh.core.problem import Problem
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.record import NO_ID, Record
from raydhh.evaluation.requests import Requests
from raydhh.inputs.cells import Uncalculated
from raydhh.inputs.designs import numbers_in, prepared, sheet_of_designs, values_in
from raydhh.inputs.sheets import Sheet
from raydhh.inputs.written_numbers import is_missing, is_numeral, to_number
from raydhh.storage.variable_columns import variable_table

FAILED = {"failed", "fail", "failure", "error", "skipped", "nan"}
_SUMMARIES = {"total", "sum", "mean", "average", "median", "min", "max"}


def id_column(problem: Problem) -> str:
    return "(id)" if any(find(name, ["id"]) for name in problem.reader.taken) else "id"


def blank_sheet(record: Record, requests: Requests) -> pa.Table:
    problem, X, ids = record.problem, requests.X, numbers_on_sheets(record, requests.ids)
    table = variable_table(problem.space, X).add_column(0, id_column(problem), pa.array(ids))
    for name in problem.reader.names:
        table = table.append_column(name, pa.nulls(len(X)))
    return table


@dataclass
class News:
    """The rows that are to be told, and what became of the others.

    Attributes:
        ids: `NO_ID` for a design that was never asked for.
        built, is_own: The designs as they were evaluated, and whether each is other than what was asked for.
        places: Where each stands in the file.
        notes, unfinished: In words: how rows were understood, and which lack some answers.
    """

    ids: Ints
    built: Floats
    is_own: Flags
    answers: Answers
    places: list[str]
    told_before: int
    blank: int
    notes: list[str]
    unfinished: list[str]


def tell_sheet(path: Path, run: AskAndTell) -> News:
    with run.locked():
        try:
            news = FilledSheet(path, run).news()
            own = np.flatnonzero(news.is_own)
            run.check_passes(news.built[own], lambda row: f"{news.places[own[row]]}: the design")
        except InputError as error:
            raise InputError(f"{error}. Nothing was told") from None
        if len(news.ids):
            run.tell(news.ids, news.built, news.answers)
    return news


class FilledSheet:
    """Reading changes nothing, and refuses the whole file for any row that is in doubt.

    Attributes:
        whole, sheet: All rows, and those that have their answers.
        blank, summaries: Rows of `whole`.
        designs, values: Of `sheet`, as they are written.
        rows: What each of those is among the `known`, or `NONE` for a design of the user's own.
        X: The coordinates of those that are new.
    """

    def __init__(self, path: Path, run: AskAndTell) -> None:
        assert run.recorder.journal is not None
        search, journal = run.search, run.recorder.journal.read()
        self.record, self.problem, self.space = search.record, search.plan.problem, search.setting.space
        self.outputs, self.id = self.problem.reader.names, id_column(self.problem)
        nothing = Evaluated.without_outputs(np.empty(0, dtype=np.int64), search.setting.empty_population())
        self.known = KnownDesigns(self.record, journal or nothing)
        self.whole = sheet_of_designs(path, self.space, [self.id, *self.outputs], self.outputs)
        self.mark = prepared(self.whole, self.space, FAILED)
        self.blank, self.summaries, self.unfinished, self.notes = list[int](), list[int](), list[str](), list[str]()
        self.sheet = sheet = self.whole.take(self._finished_rows())
        columns = {name: ["" if _says_failed(cell) else cell for cell in sheet.columns[name]] for name in self.outputs}
        self.values = np.array([numbers_in(columns, name, sheet.where, self.mark) for name in self.outputs]).T
        self.designs, self.rows = self.designs_in(sheet), self.requests_in(sheet)
        self.X, self.is_new = np.zeros(self.designs.shape), np.ones(len(self.rows), dtype=bool)
        self.has_id = self.rows != NONE
        self._read_numbered(np.flatnonzero(self.has_id))
        self._read_unnumbered(np.flatnonzero(~self.has_id))

    def news(self) -> News:
        order = np.argsort(~self.has_id, kind="stable")
        new = order[self.is_new[order]]
        values, rows, n_obj = self.values[new], self.rows[new], self.problem.n_obj
        answers = Answers(values[:, :n_obj].copy(), values[:, n_obj:].copy())
        answers.causes = {int(row): "told as a failure" for row in np.flatnonzero(np.isnan(values).any(axis=1))}
        answers.extras, places = self.extras(new.tolist()), list(map(self.sheet.where, new))
        ids, is_own, asked = np.full(len(new), NO_ID), rows == NONE, np.flatnonzero(rows != NONE)
        ids[asked], is_own[asked] = (
            self.known.ids[rows[asked]],
            (self.X[new[asked]] != self.known.X[rows[asked]]).any(1),
        )
        told_before = len(self.rows) - len(new)
        return News(
            ids, self.X[new], is_own, answers, places, told_before, len(self.blank), self.notes, self.unfinished
        )

    def designs_in(self, sheet: Sheet) -> Floats:
        return values_in(sheet.columns, self.space, sheet.where, self.mark)

    def requests_in(self, sheet: Sheet) -> Ints:
        """By their ids, as rows of the `known`."""
        if self.id not in sheet.columns:
            return np.full(len(sheet.lines), NONE)
        numbers, row_of = np.array(numbers_in(sheet.columns, self.id, sheet.where, self.mark)), self.known.row_of
        for row in np.flatnonzero(~np.isnan(numbers) & ~np.isin(numbers, list(row_of)))[:1]:
            raise InputError(
                f"{sheet.where(row)}: no design was asked for with the id {numbers[row]:g} (the last was "
                f"{max(row_of, default=0)}); for a design of your own, leave the id empty"
            )
        return np.array([row_of.get(number, NONE) for number in numbers.tolist()], dtype=np.int64)

    def changes(self, designs: Floats, rows: Ints) -> dict[int, str]:
        """For each design that is neither what its request was asked as nor built as, the names of what differs."""
        space, known = self.space, self.known
        same = [
            unchanged(space, designs, exact) | rounded_out_of_bounds(space, designs, exact)
            for exact in (known.designs[rows], space.values(known.asked[rows]))
        ]
        found = {}
        for row in np.flatnonzero(~same[0].all(axis=1) & ~same[1].all(axis=1)).tolist():
            with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
                if np.allclose(self._as_built(designs[[row]], rows[[row]], str), known.X[rows[row]], 1e-12, 0):
                    continue
            found[row] = self._names(~same[0][row])
        return found

    def _finished_rows(self) -> list[int]:
        sheet, finished = self.whole, []
        for row, number in enumerate(sheet.columns.get(self.id, [""] * len(sheet.lines))):
            cells = {name: sheet.columns[name][row] for name in self.outputs}
            lacking = [name for name, cell in cells.items() if is_missing(str(cell))]
            if str(number).lower().rstrip(":s") in _SUMMARIES:
                warn(f"{sheet.where(row)} is taken for a summary of the other rows, and passed over")
                self.summaries.append(row)
            elif not lacking or any(map(_says_failed, cells.values())):
                finished.append(row)
            elif all(cell == "" for cell in cells.values()):
                self.blank.append(row)
            else:
                self.unfinished.append(f"{sheet.where(row)} has no value for {', '.join(map(repr, lacking))}")
        return finished

    def _read_numbered(self, own: Ints) -> None:
        known, where, first = self.known, self.sheet.where, dict[int, int]()
        told = own[known.is_told(self.rows[own])]
        self.is_new[told] = False
        for row in told[~known.have_answers(self.rows[told], self.values[told])][:1]:
            raise InputError(
                f"{where(row)}: design {self._number(row)} has another answer already "
                f"({known.answer_in_words(self.rows[row])}), and that one stays{self._replicate_hint()}"
            )
        for row in own.tolist():
            twin = first.setdefault(self.rows[row], row)
            if twin != row and (self.problem.noisy or (self.is_new[row] and not self._are_equal(row, twin))):
                hint = self._replicate_hint()
                raise InputError(f"{where(row)}: the id {self._number(row)} is also that of {where(twin)}{hint}")
            self.is_new[row] &= twin == row
        for row, names in self.changes(self.designs[told], self.rows[told]).items():
            self._note(told[row], f"was told with another {names}, and that stays")
        self._read_waiting(own[self.is_new[own]])

    def _read_waiting(self, own: Ints) -> None:
        known, space, where = self.known, self.space, self.sheet.where
        self.X[own] = known.X[self.rows[own]]
        own = own[~unchanged(space, self.designs[own], known.designs[self.rows[own]]).all(axis=1)]
        designs, rows = self.designs[own], self.rows[own]
        for row, other in zip(own, known.nearest(designs, as_asked=True), strict=True):
            if other != NONE and space.continuous.any():
                raise InputError(
                    f"{where(row)}: the id is {self._number(row)}, but the design is that of {known.numbers[other]}; "
                    "sort whole rows"
                )
        self.X[own] = self._as_built(designs, rows, lambda row: where(own[row]))
        exact = known.designs[rows]
        undone = rounded_out_of_bounds(space, designs, exact) & ~unchanged(space, designs, exact)
        for row, changed, beyond in zip(own, self.X[own] != known.X[rows], undone, strict=True):
            if changed.any():
                self._note(row, f"is recorded as the sheet has it, with another {self._names(changed)}")
            if beyond.any():
                self._note(
                    row, f"keeps the {self._names(beyond)} that was asked for, which the sheet rounds out of bounds"
                )

    def _as_built(self, designs: Floats, rows: Ints, where: Where) -> Floats:
        space, asked = self.space, self.known.asked[rows]
        exact = space.values(asked)
        is_rounded = unchanged(space, designs, exact) | rounded_out_of_bounds(space, designs, exact)
        built = legal_points(space, np.where(is_rounded, exact, designs), where)
        return np.where(space.values(built) == exact, asked, built)

    def _read_unnumbered(self, own: Ints) -> None:
        """Each was told before, or has lost its id, or else is a design of the user's own."""
        known, taken = self.known, set(self.rows.tolist())
        strange = own[known.nearest(self.designs[own]) == NONE]
        self.designs[strange] = self.space.values(self._legal(strange))
        self.rows[own] = known.told_with(self.designs[own], self.values[own], taken)
        told, own = own[self.rows[own] != NONE], own[self.rows[own] == NONE]
        self.is_new[told] = False
        if self.problem.noisy and len(told):
            self.notes.append(
                f"{self.sheet.where(told[0])}{f' and {len(told) - 1:,} more' * (len(told) > 1)}: passed over, as told "
                "before; an equal replicate counts if the sheet has it as well as the earlier ones"
            )
        self.rows[own] = known.waiting_with(self.designs[own], taken)
        like = np.where(self.rows[own] == NONE, known.nearest(self.designs[own]), self.rows[own])
        if not self.problem.noisy:  # a design of one's own may be as near to another as it likes
            like = np.where(known.is_told(like), NONE, like)
        self.X[own[like != NONE]] = known.X[like[like != NONE]]
        self._legal(np.setdiff1d(own[like == NONE], strange))
        if not self.problem.noisy:
            self._refuse_second_answers(own)

    def _legal(self, own: Ints) -> Floats:
        self.X[own] = legal_points(self.space, self.designs[own], lambda row: self.sheet.where(own[row]))
        return self.X[own]

    def _refuse_second_answers(self, own: Ints) -> None:
        first = {self.X[row].tobytes(): row for row in np.flatnonzero(self.has_id & self.is_new).tolist()}
        for row in own.tolist():
            twin = first.setdefault(self.X[row].tobytes(), row)
            if self.record.is_paid(self.X[row]) or not np.array_equal(self.values[row], self.values[twin], True):
                raise InputError(f"{self.sheet.where(row)}: this design has another answer already, and that one stays")
            self.is_new[row] = twin == row

    def _are_equal(self, row: int, other: int) -> bool:
        return all(np.array_equal(part[row], part[other], equal_nan=True) for part in (self.designs, self.values))

    def _number(self, row: int) -> int:
        return int(self.known.numbers[self.rows[row]])

    def _note(self, row: int, text: str) -> None:
        self.notes.append(f"{self.sheet.where(row)}: design {self._number(row)} {text}")

    def _names(self, columns: Flags) -> str:
        names = [repr(self.space.names[column]) for column in np.flatnonzero(columns)]
        return ", ".join(names[:5]) + " and more" * (len(names) > 5)

    def _replicate_hint(self) -> str:
        return "; for a replicate, leave the id empty" * self.problem.noisy

    def extras(self, rows: list[int]) -> Extras | None:
        """Any other column that has something in these rows."""
        others = {name: cells for name, cells in self.sheet.others.items() if any(cells[row] != "" for row in rows)}
        for name, cells in others.items():
            for row in [row for row in rows if isinstance(cells[row], Uncalculated)][:1]:
                raise InputError(f"{self.sheet.where(row)}, column {name!r}: {cells[row]!r} {Uncalculated.FAULT}")
        labelled = [[(name, self._extra(cells[row])) for name, cells in others.items()] for row in rows]
        return join_extras((read_extras(row, 1, self.problem.reader.taken, False), 1) for row in labelled)

    def _extra(self, cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        cell = str(cell)
        with contextlib.suppress(ValueError):
            if is_numeral(cell) and not re.match(r"0\d", cell):  # 007 is a label
                return int(cell) if cell.lstrip("-").isdigit() else to_number(cell, self.mark)
        return {"true": True, "false": False, "": None}.get(cell.lower(), cell)


def _says_failed(cell: Any) -> bool:
    return str(cell).lower() in FAILED
