"""What the rows of a sheet say, before it is compared with what the run knows."""

import contextlib
import re
from pathlib import Path
from typing import Any

import numpy as np

from raydhh.asking.earlier_answers import EarlierAnswers
from raydhh.asking.former_rows import FormerRows
from raydhh.core.arrays import Flags, Floats
from raydhh.core.errors import InputError, warn
from raydhh.core.extras import STANDARD_ERROR, Extras, join_extras, read_extras
from raydhh.core.limits import LARGEST_OBJECTIVE
from raydhh.core.names import find
from raydhh.core.problem import Problem
from raydhh.core.stated_errors import NEEDS_NOISE
from raydhh.inputs.cells import Uncalculated
from raydhh.inputs.designs import numbers_in, prepared, sheet_of_designs, values_in
from raydhh.inputs.row_marks import FAILURE, WITHDRAWAL, marked_rows, rows_saying, status_columns, without_planned
from raydhh.inputs.sheets import Sheet
from raydhh.inputs.written_numbers import WAITING, is_missing, is_numeral, to_number
from raydhh.running.earlier_data import EarlierData

_FAILED, _CORRECTED = FAILURE | {"nan"}, {"corrected", "correction"}
_SUMMARIES = {"total", "sum", "mean", "average", "median", "min", "max"}


def id_column(problem: Problem) -> str:
    return "(id)" if any(find(name, ["id"]) for name in problem.reader.taken) else "id"


class SheetRows:
    """
    Attributes:
        whole, sheet: All rows; and those that have an answer, whole or in part, or are withdrawn.
        blank, planned, summaries, repeated: The other rows of `whole`. Those that are planned are also blank. Those
            that are repeated have no id, and an answer that the run holds among its earlier data.
        designs, numbers, values, errors: Of `sheet`, as they are written; NaN where a cell has no number.
        has_failed: For each of the values, whether it is told as a failure.
        corrects, withdraws: For each row.
    """

    def __init__(self, path: Path, problem: Problem, former: FormerRows, earlier: EarlierAnswers) -> None:
        self.problem, self.outputs, self.id = problem, problem.reader.names, id_column(problem)
        errors = [name + STANDARD_ERROR for name in self.outputs]
        self.whole = whole = sheet_of_designs(path, problem.space, [self.id, *self.outputs, *errors], self.outputs)
        self.mark = prepared(whole, problem.space, _FAILED | WITHDRAWAL | WAITING)
        if former:
            ids = ["" if _word(cell).rstrip(":s") in _SUMMARIES else cell for cell in whole.columns.get(self.id, ())]
            numbers = numbers_in({self.id: ids or [""] * len(whole.lines)}, self.id, whole.where, self.mark)
            former.drop_from(whole, np.array(numbers), self.outputs)
        self.as_written = {name: whole.columns[name] for name in self.outputs}
        planned, corrected = self._marked(WAITING), marked_rows(whole.others, _CORRECTED)
        withdrawn, failed = self._marked(WITHDRAWAL), marked_rows(whole.others, FAILURE)
        whole.columns |= without_planned(self.as_written, whole.others, whole.where)
        for heading in status_columns(whole.others):  # these words are no extra outputs
            marks = WAITING | _CORRECTED | WITHDRAWAL
            whole.others[heading] = ["" if _word(cell) in marks else cell for cell in whole.others[heading]]
        rows = self._sort_rows(withdrawn | failed)
        self.repeated = self._repeating(earlier, [row for row in rows if row not in withdrawn])
        rows = sorted(set(rows).difference(self.repeated))
        self.planned = [row for row in self.blank if row in planned]
        self.sheet = sheet = whole.take(rows)
        self.corrects, self.withdraws = (np.isin(rows, list(marked)) for marked in (corrected, withdrawn))
        self.designs, self.numbers = self.designs_in(sheet), self.numbers_in(sheet)
        self.values, self.errors = self._numbers(sheet, self.outputs), self._numbers(sheet, errors)
        said = [[_word(cell) in _FAILED for cell in sheet.columns[name]] for name in self.outputs]
        self.has_failed: Flags = np.reshape(said, self.values.shape[::-1]).T.astype(bool)
        self.has_failed |= (np.abs(self.values) > LARGEST_OBJECTIVE) | (
            np.isin(rows, list(failed))[:, None] & np.isnan(self.values)
        )
        self._check_errors(errors)

    def designs_in(self, sheet: Sheet) -> Floats:
        return values_in(sheet.columns, self.problem.space, sheet.where, self.mark)

    def numbers_in(self, sheet: Sheet) -> Floats:
        """Their ids."""
        if self.id not in sheet.columns:
            return np.full(len(sheet.lines), np.nan)
        return np.array(numbers_in(sheet.columns, self.id, sheet.where, self.mark))

    def extras(self, rows: list[int]) -> Extras | None:
        """Any other column that has something in these rows."""
        others = {name: cells for name, cells in self.sheet.others.items() if any(cells[row] != "" for row in rows)}
        for name, cells in others.items():
            for row in [row for row in rows if isinstance(cells[row], Uncalculated)][:1]:
                raise InputError(f"{self.sheet.where(row)}, column {name!r}: {cells[row]!r} {Uncalculated.FAULT}")
        labelled = [[(name, self._extra(cells[row])) for name, cells in others.items()] for row in rows]
        return join_extras((read_extras(row, 1, self.problem.reader.taken, False), 1) for row in labelled)

    def _marked(self, words: set[str]) -> set[int]:
        return rows_saying(words, self.as_written, self.whole.others)

    def _sort_rows(self, marked: set[int]) -> list[int]:
        """Returns those that say something."""
        sheet, rows, self.blank, self.summaries = self.whole, [], list[int](), list[int]()
        for row, number in enumerate(sheet.columns.get(self.id, [""] * len(sheet.lines))):
            words = [_word(sheet.columns[name][row]) for name in self.outputs]
            if _word(number).rstrip(":s") in _SUMMARIES:
                warn(f"{sheet.where(row)} is taken for a summary of the other rows, and passed over")
                self.summaries.append(row)
            elif row in marked or not words or any(word in _FAILED or not is_missing(word) for word in words):
                rows.append(row)
            else:
                self.blank.append(row)
        return rows

    def _repeating(self, earlier: EarlierAnswers, rows: list[int]) -> list[int]:
        """A lab may keep one growing sheet, and have begun the run with that."""
        sheet = self.whole.take(rows)
        values = self._numbers(sheet, self.outputs)
        own = np.flatnonzero(np.isnan(self.numbers_in(sheet)))
        sheet = sheet.take(own.tolist())
        designs = EarlierData("", len(own), dict(sheet.columns), is_of_runs=False, mark=self.mark)
        return [rows[row] for row in own[earlier.are_repeated_by(designs, values[own])].tolist()]

    def _numbers(self, sheet: Sheet, names: list[str]) -> Floats:
        words = _FAILED | WITHDRAWAL
        numbers = np.full((len(sheet.lines), len(names)), np.nan)
        for column, name in enumerate(names):
            if name in sheet.columns:
                cells = ["" if _word(cell) in words else cell for cell in sheet.columns[name]]
                numbers[:, column] = numbers_in({name: cells}, name, sheet.where, self.mark)
        return numbers

    def _check_errors(self, names: list[str]) -> None:
        errors = self.errors
        errors[self.has_failed | self.withdraws[:, None]] = np.nan
        faults = {
            NEEDS_NOISE: ~np.isnan(errors) & (not self.problem.noisy),
            "a standard error must be a finite number of 0 or more": (errors < 0) | (errors > LARGEST_OBJECTIVE),
            "a standard error needs its mean": ~np.isnan(errors) & np.isnan(self.values),
        }
        for fault, cells in faults.items():
            for row, column in np.argwhere(cells)[:1]:
                raise InputError(f"{self.sheet.where(row)}, column {names[column]!r}: {fault}")

    def _extra(self, cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        cell = str(cell)
        with contextlib.suppress(ValueError):
            if is_numeral(cell) and not re.match(r"0\d", cell):  # 007 is a label
                return int(cell) if cell.lstrip("-").isdigit() else to_number(cell, self.mark)
        return {"true": True, "false": False, "": None}.get(cell.lower(), cell)


def _word(cell: Any) -> str:
    return str(cell).lower()
