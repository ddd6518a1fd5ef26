"""Reading `initial`: an array, rows by name, a table, a CSV, Excel or Parquet file, or an earlier run."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from raydhh.core.arrays import Flags, Floats
from raydhh.core.errors import InputError, one_line, warn
from raydhh.core.legal_points import Where
from raydhh.core.limits import MAX_TABLE_BYTES
from raydhh.core.population import Population, population_from
from raydhh.core.problem import Problem
from raydhh.evaluation.precheck import Precheck
from raydhh.inputs.designs import columns_of, numbers_in, points_in, prepared
from raydhh.inputs.sheets import Sheet
from raydhh.inputs.text_files import check_size
from raydhh.running.earlier_runs import StartingPoints, extras_of_run, points_of_run
from raydhh.running.replicates import merge_replicates
from raydhh.storage.result import Result


def starting_points(given: Any, problem: Problem) -> StartingPoints:
    known, unknown = read_starting_points(given, problem)
    if problem.is_prechecked:
        known, unknown = _prechecked(known, unknown, Precheck(problem))
    earlier = Path(given).expanduser() if isinstance(given, str | os.PathLike) else given
    is_run = isinstance(earlier, Result) or (isinstance(earlier, Path) and earlier.is_dir())
    extras = extras_of_run(earlier, known.X) if is_run and len(known) else None
    if extras:
        extras.columns = {name: cells for name, cells in extras.columns.items() if name not in problem.reader.taken}
    return StartingPoints(known, unknown, extras)


def _prechecked(known: Population, unknown: Floats, precheck: Precheck) -> tuple[Population, Floats]:
    """A point that has its values was evaluated as it is, so it is not repaired."""
    passes, repaired = ~precheck.calls.excesses(known.X).any(axis=1), precheck.passing(unknown)
    if left_out := int(np.sum(~passes)) + len(unknown) - len(repaired):
        warn(f"{left_out:,} of the starting points are left out, since they do not pass the precheck or the repair")
    paid = {x.tobytes() for x in known.X}
    distinct = {x.tobytes(): row for row, x in enumerate(repaired) if x.tobytes() not in paid}
    return known.take(passes), repaired[list(distinct.values())]


def read_starting_points(given: Any, problem: Problem) -> tuple[Population, Floats]:
    """The points that need no evaluation, since their values or their failure is known; and the others."""
    path = Path(given).expanduser() if isinstance(given, str | os.PathLike) else None
    origin, space, outputs = str(path or "initial"), problem.space, [*problem.objectives, *problem.constraints]
    where: Where = lambda row: f"{origin}, row {row + 1}"  # noqa: E731
    mark: str | None = "."
    failed = None
    if isinstance(given, Result) or (path and path.is_dir()):
        given, failed = points_of_run(path or given, problem)
    elif path and path.suffix.lower() in (".parquet", ".pq"):
        given = _from_parquet(path)
    elif path:
        sheet = Sheet(path, [*space.names, *outputs], space.names)
        mark = prepared(sheet, space)
        given, where = sheet.columns, sheet.where
    columns = columns_of(given, space, origin, where, outputs)
    if not columns[space.names[0]]:
        raise InputError(f"{origin} holds no points")
    X = points_in(columns, space, where, mark)
    values = np.full((len(X), len(outputs)), np.nan)
    for index, name in enumerate(outputs):
        if name in columns:
            values[:, index] = numbers_in(columns, name, where, mark)
    if not columns.keys() >= set(problem.objectives):  # without objectives, no row stands for a skipped point
        values[:] = np.nan
    F, G = np.split(values, [problem.n_obj], axis=1)
    return _split(population_from(X, F * problem.signs, np.ascontiguousarray(G)), failed, where)


def _from_parquet(path: Path) -> pa.Table:
    check_size(path, MAX_TABLE_BYTES)
    try:
        return pq.read_table(path)
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} cannot be read as Parquet ({one_line(error)})") from None


def _split(points: Population, failed: Flags | None, where: Where) -> tuple[Population, Floats]:
    failures = set() if failed is None else {x.tobytes() for x in points.X[failed]}
    points = merge_replicates(points, where)
    known = np.isfinite(points.violation) | np.array([x.tobytes() in failures for x in points.X])
    return points.take(known), points.X[~known]
