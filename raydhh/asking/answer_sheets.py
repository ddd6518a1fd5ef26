"""The sheet that `raydhh ask` writes and people fill in, and reading it back against what the run knows."""

import contextlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.controller.search import Search
from raydhh.core.answers import Answers
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.errors import InputError, warn
from raydhh.core.extras import Extras, join_extras, read_extras
from raydhh.core.legal_points import is_rounding_of, legal_points
from raydhh.core.names import find
from raydhh.core.population import population_from
from raydhh.core.problem import Problem
from raydhh.core.variables import LOG_REAL
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.record import NO_ID, Record
from raydhh.evaluation.requests import Requests
from raydhh.inputs.designs import numbers_in, prepared, values_in
from raydhh.inputs.sheets import Sheet
from raydhh.inputs.written_numbers import is_missing, is_numeral, to_number
from raydhh.storage.tables import TableLayout

FAILED = {"failed", "fail", "failure", "error", "skipped", "nan"}
_SUMMARIES = {"total", "sum", "mean", "average", "median", "min", "max"}
# A value that is rounded by less than either share, of its range or of itself, still stands for the one asked for.
_OF_THE_RANGE, _OF_THE_VALUE = 1e-4, 5e-4


def id_column(problem: Problem) -> str:
    return "(id)" if any(find(name, ["id"]) for name in problem.reader.taken) else "id"


def numbers_on_sheets(record: Record, ids: Ints) -> Ints:
    """People count from 1. A folder that began in format 2 keeps the numbers that it had handed out."""
    earlier = {one: number for number, one in enumerate(record.earlier_ids, 1)}
    return np.array([earlier.get(one, one + 1) for one in ids.tolist()], dtype=np.int64)


def blank_sheet(record: Record, requests: Requests) -> pa.Table:
    problem, X, ids = record.problem, requests.X, numbers_on_sheets(record, requests.ids)
    layout = TableLayout(problem.space, [], np.empty(0), [])
    table = layout.table(population_from(X, *np.empty((2, len(X), 0)))).add_column(0, id_column(problem), pa.array(ids))
    for name in problem.reader.names:
        table = table.append_column(name, pa.nulls(len(X)))
    return table


@dataclass
class News:
    """The rows that are to be told, and what became of the others.

    Attributes:
        ids: `NO_ID` for a design that was never asked for.
        asked, built: The designs as they were asked for, and as they were evaluated.
        places: Where each stands in the file.
        changed, unfinished: In words: the values that differ from those asked for, and rows that lack some answers.
    """

    ids: Ints
    asked: Floats
    built: Floats
    answers: Answers
    places: list[str]
    told_before: int = 0
    blank: int = 0
    changed: list[str] = field(default_factory=list)
    unfinished: list[str] = field(default_factory=list)


class FilledSheet:
    """Reading changes nothing, and refuses the whole file for any row that is in doubt."""

    def __init__(self, path: Path, search: Search, journal: Evaluated | None) -> None:
        self.record, self.problem, self.space = search.record, search.plan.problem, search.setting.space
        self.outputs, self.id = self.problem.reader.names, id_column(self.problem)
        self.told = journal or Evaluated.without_outputs(np.empty(0, dtype=np.int64), search.setting.empty_population())
        waiting = self.record.waiting
        self.waiting_numbers = numbers_on_sheets(self.record, waiting.ids)
        # Of all requests, waiting or told: the number that sheets give each, its id and its design.
        self.ids, self.asked = np.append(self.told.ids, waiting.ids), np.vstack([self.told.asked_points(), waiting.X])
        self.numbers = numbers_on_sheets(self.record, self.ids)
        self.row_of = {number: row for row, number in enumerate(self.numbers.tolist())}
        self.row_of |= {number: self.ids.tolist().index(one) for number, one in enumerate(self.record.earlier_ids, 1)}
        self.told_values = np.hstack([self.told.population.F * self.problem.signs, self.told.population.G])
        self.told_designs = self.space.values(self.told.population.X)
        names = [*self.space.names, *self.outputs]
        self.sheet = Sheet(path, [self.id, *names], names)
        self.mark = prepared(self.sheet, self.space, FAILED)

    def news(self) -> News:
        sheet, problem = self.sheet, self.problem
        blank, unfinished = self._keep_finished_rows()
        columns = {name: ["" if _says_failed(cell) else cell for cell in sheet.columns[name]] for name in self.outputs}
        values = np.array([numbers_in(columns, name, sheet.where, self.mark) for name in self.outputs]).T
        designs, ids = values_in(sheet.columns, self.space, sheet.where, self.mark), self._ids()
        rows, asked, built, changed = self._new_rows(ids, designs, values)
        answers = Answers(values[rows, : problem.n_obj].copy(), values[rows, problem.n_obj :].copy())
        answers.causes = {int(row): "told as a failure" for row in np.flatnonzero(np.isnan(values[rows]).any(axis=1))}
        answers.extras, places = self._extras(rows), list(map(sheet.where, rows))
        own = np.array([self.ids[self.row_of[ids[row]]] if ids[row] else NO_ID for row in rows], dtype=np.int64)
        return News(own, asked, built, answers, places, len(values) - len(rows), blank, changed, unfinished)

    def _keep_finished_rows(self) -> tuple[int, list[str]]:
        sheet, finished, blank, unfinished = self.sheet, [], 0, []
        for row in range(len(sheet.lines)):
            cells = {name: sheet.columns[name][row] for name in self.outputs}
            if str(sheet.columns.get(self.id, [""] * (row + 1))[row]).lower().rstrip(":s") in _SUMMARIES:
                warn(f"{sheet.where(row)} is taken for a summary of the other rows, and passed over")
                continue
            lacking = [name for name, cell in cells.items() if is_missing(str(cell))]
            if not lacking or any(map(_says_failed, cells.values())):
                finished.append(row)
            elif all(cell == "" for cell in cells.values()):
                blank += 1
            else:
                unfinished.append(f"{sheet.where(row)} has no value for {', '.join(map(repr, lacking))}")
        sheet.keep(finished)
        return blank, unfinished

    def _ids(self) -> Ints:
        sheet, most = self.sheet, max(self.row_of, default=0)
        if self.id not in sheet.columns:
            return np.zeros(len(sheet.lines), dtype=np.int64)
        ids = np.array(numbers_in(sheet.columns, self.id, sheet.where, self.mark))
        for row in np.flatnonzero(~np.isnan(ids) & ~np.isin(ids, list(self.row_of)))[:1]:
            raise InputError(
                f"{sheet.where(row)}: no design was asked for with the id {ids[row]:g} (the last was {most}); "
                "for a design of your own, leave the id empty"
            )
        return np.nan_to_num(ids).astype(np.int64)

    def _new_rows(self, ids: Ints, designs: Floats, values: Floats) -> tuple[list[int], Floats, Floats, list[str]]:
        """Those not told before, their designs as asked for and as built, and the changes. It completes `ids`."""
        rows, asked, built, changed = list[int](), list[Floats](), list[Floats](), list[str]()
        whole = np.column_stack([ids, designs, values])
        for row in np.argsort(ids == 0, kind="stable").tolist():
            where = self.sheet.where(row)
            if any(np.array_equal(whole[other], whole[row], equal_nan=True) for other in rows):
                continue
            if not ids[row]:
                if (self._told_with(values[row]) & self._is_near(designs[row], self.told_designs).all(axis=1)).any():
                    continue
                ids[row] = self._waiting_id(designs[row], ids)
            elif ids[row] not in self.waiting_numbers:
                self._check_as_told(int(ids[row]), values[row], where)
                continue
            elif twins := [other for other in rows if ids[other] == ids[row]]:
                raise InputError(f"{where}: the id {ids[row]} is also that of {self.sheet.where(twins[0])}")
            x, as_built, changes = self._design(int(ids[row]), designs[row], where)
            is_known = self.record.is_paid(x) or any(np.array_equal(x, other) for other in built)
            if not ids[row] and is_known and not self.problem.noisy:
                raise InputError(f"{where}: this design has another answer already, and that one stays")
            rows, asked, built, changed = [*rows, row], [*asked, x], [*built, as_built], changed + changes
        shape = (len(rows), len(self.space))
        return rows, np.reshape(asked, shape), np.reshape(built, shape), changed

    def _is_near(self, design: Floats, exact: Floats) -> Flags:
        """Which cells differ only by a rounding that is too slight to be meant."""
        ranges = np.where(self.space.kinds == LOG_REAL, 0, np.ptp(self.space.bounds, axis=1))
        slight = np.abs(design - exact) <= np.maximum(_OF_THE_RANGE * ranges, _OF_THE_VALUE * np.abs(exact))
        return (design == exact) | (slight & self.space.continuous & is_rounding_of(design, exact))

    def _told_with(self, values: Floats) -> Flags:
        """The rows of the journal that have these answers. A failure has none."""
        same = is_rounding_of(values, self.told_values) & np.isclose(values, self.told_values, rtol=0.01, atol=1e-4)
        return (same | (np.isinf(self.told_values) & ~np.isfinite(values))).all(axis=1) | (
            np.isinf(self.told.population.violation) & (~np.isfinite(values)).any()
        )

    def _check_as_told(self, number: int, values: Floats, where: str) -> None:
        own = (self.told.asked_points() == self.asked[self.row_of[number]]).all(axis=1)
        if not (own & self._told_with(values)).any():
            before = zip(self.outputs, self.told_values[own][-1].tolist(), strict=True)
            told = ", ".join(f"{name} = {value:.6g}" for name, value in before if np.isfinite(value)) or "failed"
            raise InputError(f"{where}: design {number} has another answer already ({told}), and that one stays")

    def _waiting_id(self, design: Floats, taken: Ints) -> int:
        """Of a row that has lost its id."""
        same = self._is_near(design, self.space.values(self.record.waiting.X)).all(axis=1)
        return next((number for number in self.waiting_numbers[same].tolist() if number not in taken), 0)

    def _design(self, number: int, design: Floats, where: str) -> tuple[Floats, Floats, list[str]]:
        space = self.space
        if not number:
            x = legal_points(space, design[None], lambda _: where)[0]
            return x, x, []
        x, everyone = self.asked[self.row_of[number]], space.values(self.asked)
        exact = everyone[self.row_of[number]]
        if (near := self._is_near(design, exact)).all():
            return x, x, []
        if space.continuous.any() and len(others := np.flatnonzero(self._is_near(design, everyone).all(axis=1))):
            other = self.numbers[others[0]]
            raise InputError(f"{where}: the id is {number}, but the design is that of {other}; sort whole rows")
        # A coarse rounding may be what was built, unless it could not be: as 0.00 for a value on a log scale.
        beyond = (design < space.bounds[:, 0]) | (design > space.bounds[:, 1])
        design = np.where(near | (beyond & space.continuous & is_rounding_of(design, exact)), exact, design)
        built = legal_points(space, design[None], lambda _: where)[0]
        built = np.where(space.values(built) == exact, x, built)
        names = [repr(space.names[column]) for column in np.flatnonzero(built != x)]
        shown = ", ".join(names[:5]) + " and more" * (len(names) > 5)
        return (
            x,
            built,
            [f"{where}: design {number} is recorded as the sheet has it, with another {shown}"] * bool(names),
        )

    def _extras(self, rows: list[int]) -> Extras | None:
        """Any other column that has something in these rows."""
        others = {name: cells for name, cells in self.sheet.others.items() if any(cells[row] != "" for row in rows)}
        labelled = [[(name, self._extra(cells[row])) for name, cells in others.items()] for row in rows]
        return join_extras((read_extras(row, 1, self.problem.reader.taken, False), 1) for row in labelled)

    def _extra(self, cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        with contextlib.suppress(ValueError):
            if is_numeral(cell) and not re.match(r"0\d", cell):  # 007 is a label
                return int(cell) if cell.lstrip("-").isdigit() else to_number(cell, self.mark)
        return {"true": True, "false": False, "": None}.get(cell.lower(), cell)


def _says_failed(cell: Any) -> bool:
    return str(cell).lower() in FAILED
