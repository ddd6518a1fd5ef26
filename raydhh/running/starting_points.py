"""Reading `initial`: an array, rows by name, a table, a CSV, Excel or Parquet file, or an earlier run."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, warn
from raydhh.core.legal_points import Where
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.evaluation.precheck import Precheck
from raydhh.inputs.designs import columns_of, numbers_in, points_in, prepared
from raydhh.inputs.parquet_files import is_parquet, read_parquet
from raydhh.inputs.sheets import Sheet
from raydhh.running.earlier_runs import StartingPoints, extras_of_run, makers_of_file, points_of_run
from raydhh.running.other_code import Maker, check_makers
from raydhh.running.replicates import among, merge_replicates, spread_in, spread_names
from raydhh.storage.result import Result


def starting_points(given: Any, problem: Problem) -> StartingPoints:
    given = Path(given).expanduser() if isinstance(given, str | os.PathLike) else given
    start = _read(given, problem)
    if problem.is_prechecked:
        start = _prechecked(start, Precheck(problem))
    extras = extras_of_run(given, start.known.X) if _is_run(given) and len(start.known) else None
    if extras:
        extras.columns = {name: cells for name, cells in extras.columns.items() if name not in problem.reader.taken}
    return replace(start, extras=extras)


def read_starting_points(given: Any, problem: Problem) -> tuple[Population, Floats]:
    """The points that need no evaluation, since their values or their failure is known; and the others."""
    start = starting_points(given, problem)
    return start.known, start.unknown


def _is_run(given: Any) -> bool:
    return isinstance(given, Result) or (isinstance(given, Path) and given.is_dir())


def _prechecked(start: StartingPoints, precheck: Precheck) -> StartingPoints:
    """A point that has its values was evaluated as it is, so it is not repaired."""
    known, unknown = start.known, start.unknown
    passes, repaired = ~precheck.calls.excesses(known.X).any(axis=1), precheck.passing(unknown)
    if left_out := int(np.sum(~passes)) + len(unknown) - len(repaired):
        warn(f"{left_out:,} of the starting points are left out, since they do not pass the precheck or the repair")
    paid = {x.tobytes() for x in known.X}
    distinct = {x.tobytes(): row for row, x in enumerate(repaired) if x.tobytes() not in paid}
    spread = None if start.spread is None else start.spread[passes]
    return replace(start, known=known.take(passes), unknown=repaired[list(distinct.values())], spread=spread)


def _read(given: Any, problem: Problem) -> StartingPoints:
    path = given if isinstance(given, Path) else None
    origin, space, outputs = str(path or "initial"), problem.space, problem.question.names
    where: Where = lambda row: f"{origin}, row {row + 1}"  # noqa: E731
    mark: str | None = "."
    failed, other_code = np.zeros(0, dtype=bool), list[Maker]()
    others = [*outputs, *spread_names(outputs)] if problem.noisy or _is_run(given) else outputs
    if _is_run(given):
        given, failed, other_code = points_of_run(given, problem)
    elif path:
        if is_parquet(path):
            given = read_parquet(path)
        else:
            sheet = Sheet(path, [*space.names, *others], space.names)
            mark = prepared(sheet, space)
            given, where = sheet.columns, sheet.where
        other_code = check_makers(origin, makers_of_file(path), problem)
    columns = columns_of(given, space, origin, where, others)
    if not columns[space.names[0]]:
        raise InputError(f"{origin} holds no points")
    X = points_in(columns, space, where, mark)
    values = np.full((len(X), len(problem.reader.names)), np.nan)
    for index, name in enumerate(problem.reader.names):
        if name in columns:
            values[:, index] = numbers_in(columns, name, where, mark)
    if not columns.keys() >= set(problem.reader.objectives):  # without objectives, no row stands for a skipped point
        values[:] = np.nan
    points = problem.question.population(X, problem.with_formulas(X, values))
    points, spread = merge_replicates(points, spread_in(columns, outputs, points, where, mark), where, problem)
    known = np.isfinite(points.violation) | among(points.X, X[np.flatnonzero(failed)])
    has_replicates = (spread[known, 0] > 1).any()
    return StartingPoints(
        points.take(known), points.X[~known], None, spread[known] if has_replicates else None, other_code
    )
