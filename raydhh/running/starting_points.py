"""Sorting the rows of `initial` for the present question.

A row is *known* if it can be on the front, or is known to fail; *evidence* if it can only teach the models; and
*unknown* if it is to be evaluated.
"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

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
from raydhh.running.placing import Placed, place
from raydhh.running.replicates import among, first_rows, merge_replicates, most_complete, spread_in
from raydhh.running.start_note import note_on
from raydhh.running.stored_start import StartingPoints
from raydhh.storage.extra_outputs import ExtraOutputs
from raydhh.storage.result import Result

_MOST_EVIDENCE = 200  # a model is fitted to fewer
_FARTHEST = 3.0  # beyond the bounds, in ranges. What lies farther out would only blur the models
_CHANCE = 0.25  # in the same unit: so that the evidence is not all at one side


def starting_points(given: Any, problem: Problem) -> StartingPoints:
    given = Path(given).expanduser() if isinstance(given, str | os.PathLike) else given
    if isinstance(given, Result) or (isinstance(given, Path) and given.is_dir()):
        run = read_earlier_run(given)
        data, other_code = data_of_run(run, problem)
        if not data.size:
            raise InputError(f"{run.name} holds no points")
        return replace(sorted_out(data, problem, not run.asks_the_same(problem)), other_code=other_code)
    data = data_of_table(given, problem)
    other_code = check_makers(data.origin, makers_of_file(given), problem) if isinstance(given, Path) else []
    return replace(sorted_out(data, problem, is_changed=False), other_code=other_code)


def read_starting_points(given: Any, problem: Problem) -> tuple[Population, Floats]:
    """The points that need no evaluation, since their values or their failure is known; and the others."""
    start = starting_points(given, problem)
    return start.known, start.unknown


def sorted_out(data: EarlierData, problem: Problem, is_changed: bool) -> StartingPoints:
    """`is_changed` says that the question is known to differ, which is worth a note even if all rows still count."""
    measured = _measured(data, problem)
    placed = place(data, problem)
    if not (data.is_of_runs or data.is_exact):
        _refuse_misfits(data, problem, placed, measured)
    outputs = problem.with_formulas(placed.X, measured)
    points = problem.question.population(placed.X, outputs)
    is_row, has_values = ~data.flags(ECHO), np.isfinite(points.violation)
    is_open = (data.flags(TO_EVALUATE) if data.is_of_runs else _is_unfinished(data, problem, measured)) & ~has_values
    precheck = Precheck(problem) if problem.is_prechecked else None
    if precheck:  # a point that has its values was evaluated as it is, so it is not repaired
        breaks, rows = np.zeros(data.size, dtype=bool), np.flatnonzero(placed.fits() & ~is_open)
        breaks[rows] = ~precheck.passes(placed.X[rows])
        placed.rule_out("values that do not pass the precheck or a limit on variables", breaks)
    fits = placed.fits()
    order = first_rows(np.column_stack([placed.loose, fits])).argsort(kind="stable")
    counts = is_row & fits & (has_values | is_open | data.flags(FAILED))
    rows = order[counts[order]]
    rows = rows[most_complete(points.take(rows))] if data.is_of_runs else rows
    start = _merged(data, problem, points, spread_in(data, problem, points, measured), rows, ~is_open)
    is_settled = fits & among(placed.X, start.known.X)
    is_answer = is_row & ~is_open & ~counts & ~is_settled
    teaches = is_row & ~counts & ~is_settled & ~data.flags(FAILED) & np.isfinite(measured).any(axis=1)
    for name, values in zip(problem.reader.names, measured.T, strict=True):
        placed.rule_out(f"no value of {name!r}", is_answer & np.isnan(values))
    placed.rule_out("outputs that the problem cannot use", is_answer & fits)
    evidence = _evidence(problem, placed, outputs, np.flatnonzero(teaches))
    unknown = _repaired(start, precheck) if precheck else start.unknown
    note = note_on(data, placed, is_row & ~counts & ~is_settled, start, unknown, len(evidence or ()), is_changed)
    is_kept = is_row & (~is_open | teaches)
    kept = data.with_columns(placed.columns).without([ECHO, TO_EVALUATE]).take(order[is_kept[order]])
    return replace(start, unknown=unknown, evidence=evidence, earlier_data=kept.as_table(), note=note)


def _refuse_misfits(data: EarlierData, problem: Problem, placed: Placed, measured: Floats) -> None:
    """A row of a user's table that has no outputs is there to be evaluated, so it must fit."""
    for row in np.flatnonzero(~np.isfinite(measured).any(axis=1) & ~placed.fits())[:1].tolist():
        cells = {name: as_list(placed.columns[name])[row : row + 1] for name in problem.space.names}
        points_in(cells, problem.space, lambda _: data.place(row), ".")  # noqa: B023


def _measured(data: EarlierData, problem: Problem) -> Floats:
    """The outputs that an evaluation gives. One that was an extra output may hold text in some rows."""
    measured = np.full((data.size, len(problem.reader.names)), np.nan)
    if data.is_of_runs or data.columns.keys() & set(problem.reader.objectives):  # else no row is a skipped point
        for column, name in enumerate(problem.reader.names):
            cells = data.columns.get(name, measured[:, column])
            measured[:, column] = list(map(_number, cells)) if isinstance(cells, list) else cells
    return measured


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan


def _is_unfinished(data: EarlierData, problem: Problem, measured: Floats) -> Flags:
    """Of a table. A row that has all the outputs that any has is finished, though the question may now need more."""
    is_given = np.isfinite(measured)
    is_there = [name in data.columns for name in problem.reader.names]
    return np.asarray(~is_given[:, is_there].all(axis=1) | ~is_given.any(axis=1))


def _merged(
    data: EarlierData, problem: Problem, points: Population, spread: Floats, rows: Ints, is_answered: Flags
) -> StartingPoints:
    """These rows, with one for each design."""
    own = points.take(rows)
    merged, spread = merge_replicates(own, spread[rows], lambda row: data.place(rows[row]), problem)
    known = np.isfinite(merged.violation) | among(merged.X, own.X[is_answered[rows]])
    extras = _extras(data.take(rows), problem, own.X, merged.X[known])
    spread_if_any = spread[known] if (spread[known, 0] > 1).any() else None
    return StartingPoints(merged.take(known), merged.X[~known], extras, spread_if_any)


def _extras(data: EarlierData, problem: Problem, X: Floats, known: Floats) -> Extras | None:
    """All other columns, whatever they were to an earlier question."""
    names = [name for name in data.columns if not (is_own_column(name) or name.endswith(STANDARD_ERROR))]
    cells = {name: as_list(data.columns[name]) for name in names if name not in problem.reader.taken}
    gathered = ExtraOutputs()
    kept = gathered.add(X, Extras({name: own for name, own in cells.items() if set(own) - {None}}))
    if np.array_equal(X, known):
        return Extras(kept.columns) if kept else None
    return Extras({name: column.to_pylist() for name, column in gathered.of(known).items()}) or None


def _repaired(start: StartingPoints, precheck: Precheck) -> Floats:
    repaired = precheck.passing(start.unknown)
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
