"""What an earlier run hands on to one that starts from it: all that it paid for, and all that it was given."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Flags, Floats
from raydhh.core.errors import InputError, warn
from raydhh.core.extras import Extras
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.fingerprints.fingerprint import changes_since, fingerprint
from raydhh.storage.extra_outputs import ExtraOutputs
from raydhh.storage.files import read_table
from raydhh.storage.journal import Journal
from raydhh.storage.manifest import read_run_manifest
from raydhh.storage.result import Result, read_result
from raydhh.storage.tables import TableLayout
from raydhh.storage.variable_columns import variable_names

STARTING_POINTS = "initial.parquet"


@dataclass(frozen=True)
class StartingPoints:
    """As a `Plan` holds them."""

    known: Population
    unknown: Floats
    extras: Extras | None = None


@dataclass(frozen=True)
class _EarlierRun:
    """
    Attributes:
        problem: Its description; without a folder, only its name and source.
        found: Its front and its evaluations.
        known, unknown: Its own starting points: those that needed no evaluation, and those that it never came to.
    """

    name: str
    layout: TableLayout
    problem: dict[str, Any]
    found: Population
    known: Population
    unknown: Floats


def stored_starting_points(folder: Path, manifest: dict[str, Any]) -> StartingPoints:
    """Failures have no values either, so the manifest counts the known points."""
    layout = TableLayout.of(manifest["problem"])
    points, extras = layout.empty_population(), None
    if manifest["starting_points"]:
        table = read_table(folder / STARTING_POINTS)
        points, extras = layout.population(table), layout.extras(table)
    known = np.isfinite(points.violation) | (np.arange(len(points)) < manifest.get("known_points", 0))
    return StartingPoints(points.take(known), points.X[~known], extras and extras.take(np.flatnonzero(known).tolist()))


def extras_of_run(given: Path | Result, X: Floats) -> Extras | None:
    """The extra outputs that it has of these points."""
    outputs = given._journal.extras if isinstance(given, Result) and given._journal else ExtraOutputs()
    folder = given.folder if isinstance(given, Result) else given
    with contextlib.suppress(InputError):  # `points_of_run` has spoken of that
        if folder:
            manifest = read_run_manifest(folder)
            stored = stored_starting_points(folder, manifest)
            outputs.add(stored.known.X, stored.extras)
            if journal := Journal(folder, TableLayout.of(manifest["problem"])).read():
                outputs.add(journal.population.X, journal.extras)
    return Extras({name: column.to_pylist() for name, column in outputs.of(X).items()}) or None


def points_of_run(given: Path | Result, problem: Problem) -> tuple[pa.Table, Flags]:
    """The points, and which of them failed and would fail again."""
    run = _from_result(given) if isinstance(given, Result) else _from_folder(given)
    layout, source = run.layout, run.problem["source"]
    changes = _changes(run.problem, problem)
    # Suites share their column names, not their values.
    if "built_in" in source and problem.source and changes:
        table = layout.table(_distinct(run.found, by_values=False)).select(variable_names(layout.space))
        return table, np.zeros(len(table), dtype=bool)
    if changes:
        warn(f"{run.name} was made with other code ({changes}); its objective values are used as they are")
    has_values = {*problem.objectives, *problem.constraints} <= {*layout.objectives, *layout.constraints}
    points = _distinct(Population.join([run.found, run.known]) if has_values else run.found, by_values=has_values)
    # A function may have moved a design beyond its bounds, where no search asks for it again.
    points = points.take(((layout.space.lower <= points.X) & (layout.space.upper >= points.X)).all(axis=1))
    failed = np.isinf(points.violation) & has_values & (not changes)
    table = layout.starting_table(points, run.unknown[~_among(run.unknown, points.X)])
    return table, np.concatenate([failed, np.zeros(len(table) - len(failed), dtype=bool)])


def _changes(earlier: dict[str, Any], problem: Problem) -> str:
    if problem.function is None or _has_no_code(earlier):
        return ""
    if "fingerprint" in earlier or "built_in" in earlier["source"]:
        return changes_since(earlier, problem, fingerprint(problem))
    return "" if earlier["name"] in (None, problem.name) else f"it was {earlier['name']} and is {problem.name}"


def _has_no_code(earlier: dict[str, Any]) -> bool:
    return isinstance(earlier.get("fingerprint"), dict) and not earlier["fingerprint"]["parts"]


def _from_folder(folder: Path) -> _EarlierRun:
    manifest = read_run_manifest(folder)
    layout, result = TableLayout.of(manifest["problem"]), read_result(folder, manifest)
    journal = Journal(folder, layout).read()
    found = Population.join([layout.population(result.front), *([journal.population] if journal else [])])
    known, unknown = layout.empty_population(), layout.empty_population().X
    if result.evaluations or (folder / STARTING_POINTS).exists():  # a kill may have come before it was written
        stored = stored_starting_points(folder, manifest)
        known, unknown = stored.known, stored.unknown
    if result.evaluations >= len(unknown):  # they are evaluated first
        unknown = unknown[:0]
    return _EarlierRun(str(folder), layout, manifest["problem"], found, known, unknown)


def _from_result(result: Result) -> _EarlierRun:
    layout = result._layout
    front, nothing = layout.population(result.front), layout.empty_population()
    if paid := result._journal:
        if paid.dropped:
            warn(
                f"the earlier result does not hold its last {paid.dropped:,} evaluations; a run with output= keeps all"
            )
        found = Population.join([front, *(part.population for part in paid.parts)])
        return _EarlierRun("the earlier result", layout, paid.problem, found, paid.known, nothing.X)
    if result.folder:
        with contextlib.suppress(InputError):
            run = _from_folder(result.folder)
            if _among(_rows(front), _rows(Population.join([run.found, run.known]))).all():
                return run
        warn(f"{result.folder} no longer holds the run of this result, so only its front is used")
    return _EarlierRun("the earlier result", layout, {"name": None, "source": {}}, front, nothing, nothing.X)


def _rows(points: Population) -> Floats:
    return np.hstack([points.X, points.F, points.G]) + 0.0


def _among(rows: Floats, others: Floats) -> Flags:
    known = {row.tobytes() for row in others}
    return np.array([row.tobytes() in known for row in rows], dtype=bool)


def _distinct(points: Population, by_values: bool) -> Population:
    """A row that is on the front and in the journal is one evaluation, not a replicate."""
    rows = _rows(points) if by_values else points.X
    first: dict[bytes, int] = {}
    for place, row in enumerate(rows):
        first.setdefault(row.tobytes(), place)
    return points.take(np.array(list(first.values()), dtype=np.int64))
