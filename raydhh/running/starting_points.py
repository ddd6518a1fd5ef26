"""Sorting the rows of `initial` for the present question.

A row is *known* if it can be on the front, or is known to fail; *evidence* if it can only teach the models; and
*unknown* if it is to be evaluated.
"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from raydhh.core.answer_values import real_number
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.errors import InputError
from raydhh.core.evidence import Evidence, evidence_from
from raydhh.core.extras import STANDARD_ERROR, Extras
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.core.random_streams import Stream
from raydhh.evaluation.precheck import Precheck
from raydhh.inputs.designs import points_in
from raydhh.running.earlier_data import ECHO, FAILED, TO_EVALUATE, EarlierData, as_list, is_own_column
from raydhh.running.earlier_runs import data_of_run, makers_of_file, read_earlier_run
from raydhh.running.earlier_tables import data_of_table
from raydhh.running.other_code import check_makers
from raydhh.running.placing import Placed, place, roles_in
from raydhh.running.replicates import among, first_rows, merge_replicates, most_complete, spread_in
from raydhh.running.start_note import Tally, note_on, on_former_formulas
from raydhh.running.stored_start import StartingPoints
from raydhh.storage.extra_outputs import ExtraOutputs
from raydhh.storage.result import Result

_MOST_EVIDENCE = 200  # a model is fitted to fewer
_FARTHEST = 3.0  # beyond the bounds, in ranges. What lies farther out would only blur the models
_CHANCE = 0.25  # in the same unit: so that the evidence is not all at one side


def starting_points(given: Any, problem: Problem, budget: int = 0) -> StartingPoints:
    """A table that lacks an output is evaluated again if the `budget` allows that, and is else evidence."""
    given = Path(given).expanduser() if isinstance(given, str | os.PathLike) else given
    if isinstance(given, Result) or (isinstance(given, Path) and given.is_dir()):
        run = read_earlier_run(given)
        data, other_code = data_of_run(run, problem)
        if not data.size:
            raise InputError(f"{run.name} holds no points")
        start = Sorting(data, problem).start(not run.asks_the_same(problem))
        return replace(start, note=start.note + on_former_formulas(run.problem, problem), other_code=other_code)
    data = data_of_table(given, problem)
    other_code = check_makers(data.origin, makers_of_file(given), problem) if isinstance(given, Path) else []
    sorting = Sorting(data, problem, budget)
    return replace(sorting.start(is_changed=sorting.is_paid_again), other_code=other_code)


def read_starting_points(given: Any, problem: Problem) -> tuple[Population, Floats]:
    """The points that need no evaluation, since their values or their failure is known; and the others."""
    start = starting_points(given, problem)
    return start.known, start.unknown


class Sorting:
    """
    Attributes:
        measured, outputs: A column for each output that an evaluation gives, and for each of the question's names.
        is_open: The rows that are to be evaluated.
        is_paid_again: Whether among them are finished ones, for an output that the table lacks.
        fits: Those whose designs the problem allows.
    """

    def __init__(self, data: EarlierData, problem: Problem, budget: int = 0) -> None:
        self.data, self.problem, self.measured = data, problem, measured_in(data, problem)
        self.placed = placed = place(data, problem)
        if not (data.is_of_runs or data.is_exact):
            _refuse_misfits(data, problem, placed, self.measured)
        self.outputs = problem.with_formulas(placed.X, self.measured)
        self.points = problem.question.population(placed.X, self.outputs)
        is_unfinished = data.flags(TO_EVALUATE) if data.is_of_runs else _is_unfinished(data, problem, self.measured)
        self.is_open = is_unfinished & np.isinf(self.points.violation)
        lacking = placed.fits() & np.isnan(self.measured).any(axis=1) & np.isinf(self.points.violation) & ~self.is_open
        lacking &= ~data.flags(FAILED)
        self.is_paid_again = bool(not data.is_of_runs and 0 < lacking.sum() <= budget - self.is_open.sum())
        self.is_open |= lacking & self.is_paid_again
        self.precheck = Precheck(problem) if problem.is_prechecked else None
        if self.precheck:  # a point that has its values was evaluated as it is, so it is not repaired
            breaks, rows = np.zeros(data.size, dtype=bool), np.flatnonzero(placed.fits() & ~self.is_open)
            breaks[rows] = ~self.precheck.passes(placed.X[rows])
            placed.rule_out("values that do not pass the precheck or a limit on variables", breaks)
        self.fits = placed.fits()

    def start(self, is_changed: bool, journalled: Flags | None = None, ignored: Flags | None = None) -> StartingPoints:
        """
        Args:
            is_changed: The question is known to differ, which is worth a note even if all rows still count.
            journalled: Rows that the caller keeps as the run's own answers.
            ignored: Rows that it only wanted placed.
        """
        data, problem, placed, points = self.data, self.problem, self.placed, self.points
        journalled = np.zeros(data.size, dtype=bool) if journalled is None else journalled
        is_row = ~data.flags(ECHO) & ~journalled & (True if ignored is None else ~ignored)
        counts = is_row & self.fits & (np.isfinite(points.violation) | self.is_open | data.flags(FAILED))
        order = first_rows(np.column_stack([placed.loose, self.fits])).argsort(kind="stable")
        rows = order[counts[order]]
        start = self._merged(rows[most_complete(points.take(rows))] if data.is_of_runs else rows)
        aside = is_row & ~counts & ~(self.fits & among(placed.X, start.known.X))
        for name, values in zip(problem.reader.names, self.measured.T, strict=True):
            placed.rule_out(f"no value of {name!r}", aside & np.isnan(values))
        placed.rule_out("outputs that the problem cannot use", aside & self.fits)
        teaches = aside & ~data.flags(FAILED) & np.isfinite(self.measured).any(axis=1)
        evidence = _evidence(problem, placed, self.outputs, np.flatnonzero(teaches))
        unknown = _repaired(start, self.precheck) if self.precheck else start.unknown
        tally = Tally(
            len(start.known) + journalled.sum(), len(unknown), len(start.unknown) - len(unknown), len(evidence or ())
        )
        is_kept = is_row & (~self.is_open | teaches)
        kept = data.with_columns(placed.columns).without([ECHO, TO_EVALUATE]).take(order[is_kept[order]])
        kept = replace(kept, variables=kept.variables | roles_in(problem.space))
        note = note_on(data, placed, aside, tally, is_changed)
        return replace(start, unknown=unknown, evidence=evidence, earlier_data=kept.as_table(), note=note)

    def extras(self, rows: Ints) -> Extras:
        """All other columns, whatever they were to an earlier question."""
        names = [name for name in self.data.columns if not (is_own_column(name) or name.endswith(STANDARD_ERROR))]
        others = self.data.without(self.data.columns.keys() - set(names) | self.problem.reader.taken).take(rows)
        columns = {name: as_list(cells) for name, cells in others.columns.items()}
        return Extras({name: cells for name, cells in columns.items() if set(cells) - {None}})

    def _merged(self, rows: Ints) -> StartingPoints:
        """These rows, with one for each design."""
        own, spread = self.points.take(rows), spread_in(self.data, self.problem, self.points, self.measured)[rows]
        merged, spread = merge_replicates(own, spread, lambda row: self.data.place(rows[row]), self.problem)
        is_known = np.isfinite(merged.violation) | among(merged.X, own.X[~self.is_open[rows]])
        known, gathered = merged.take(is_known), ExtraOutputs()
        extras = gathered.add(own.X, self.extras(rows))
        columns = extras.columns if extras else {}
        if not np.array_equal(own.X, known.X):
            columns = {name: column.to_pylist() for name, column in gathered.of(known.X).items()}
        spread_if_any = (
            spread[is_known] if (spread[is_known, 0] > 1).any() or np.isfinite(spread[:, 1:]).any() else None
        )
        return StartingPoints(known, merged.X[~is_known], Extras(columns) or None, spread_if_any)


def _refuse_misfits(data: EarlierData, problem: Problem, placed: Placed, measured: Floats) -> None:
    """A row of a user's table that has no outputs is there to be evaluated, so it must fit."""
    for row in np.flatnonzero(~np.isfinite(measured).any(axis=1) & ~placed.fits() & ~data.flags(FAILED))[:1].tolist():
        cells = {name: as_list(placed.columns[name])[row : row + 1] for name in problem.space.names}
        points_in(cells, problem.space, lambda _: data.place(row), ".")  # noqa: B023


def measured_in(data: EarlierData, problem: Problem) -> Floats:
    """The outputs that an evaluation gives. One that was an extra output may hold text in some rows."""
    measured = np.full((data.size, len(problem.reader.names)), np.nan)
    if data.is_of_runs or data.columns.keys() & set(problem.reader.objectives):  # else no row is a skipped point
        for column, name in enumerate(problem.reader.names):
            cells = data.columns.get(name, measured[:, column])
            measured[:, column] = list(map(real_number, cells)) if isinstance(cells, list) else cells
    return measured


def _is_unfinished(data: EarlierData, problem: Problem, measured: Floats) -> Flags:
    """Of a table. A row that has all the outputs that any has is finished, though the question may now need more."""
    is_given = np.isfinite(measured)
    is_there = [name in data.columns for name in problem.reader.names]
    return np.asarray(~is_given[:, is_there].all(axis=1) | ~is_given.any(axis=1)) & ~data.flags(FAILED)


def _repaired(start: StartingPoints, precheck: Precheck) -> Floats:
    """Only the user's own repair may move them."""
    repaired = precheck.passing(start.unknown[~precheck.limits.excesses(start.unknown).any(axis=1)], moving=False)
    repaired = repaired[~among(repaired, start.known.X)]
    return repaired[np.unique(first_rows(repaired))]


def _evidence(problem: Problem, placed: Placed, outputs: Floats, rows: Ints) -> Evidence | None:
    """The nearest first."""
    space, X = problem.space, placed.loose[rows]
    is_fixed, beyond = space.lower == space.upper, np.abs(X - X.clip(space.lower, space.upper))
    widths = np.where(is_fixed, np.nan_to_num(beyond).max(axis=0, initial=0) + 1e-300, space.upper - space.lower)
    distances = np.where(space.unordered, np.sign(beyond), beyond / widths).max(axis=1)
    priorities = distances + placed.is_rough[rows] + _CHANCE * Stream(0).numpy().random(len(rows))
    order = priorities.argsort(kind="stable")
    rows = rows[order[distances[order] <= _FARTHEST][:_MOST_EVIDENCE]]
    return evidence_from(problem.question, placed.loose[rows], outputs[rows], placed.is_rough[rows]) or None
