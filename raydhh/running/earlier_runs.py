"""What an earlier run hands on to one that starts from it: all that it paid for, and all that it was given."""

import contextlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Flags, Floats
from raydhh.core.errors import InputError, warn
from raydhh.core.extras import Extras
from raydhh.core.names import find
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.running.other_code import OTHER_CODE, UNKNOWN, Maker, changes_of, check_makers, makers_in
from raydhh.running.replicates import among, first_rows, single_answers
from raydhh.storage.extra_outputs import ExtraOutputs
from raydhh.storage.files import Damaged
from raydhh.storage.journal import Journal
from raydhh.storage.manifest import read_run_manifest
from raydhh.storage.result import STARTING_POINTS, Result, read_result
from raydhh.storage.spares import fetch_table
from raydhh.storage.tables import COUNT, TableLayout
from raydhh.storage.variable_columns import variable_names


@dataclass(frozen=True)
class StartingPoints:
    """As a `Plan` holds them."""

    known: Population
    unknown: Floats
    extras: Extras | None = None
    spread: Floats | None = None
    other_code: list[Maker] = field(default_factory=list)


@dataclass(frozen=True)
class _EarlierRun:
    """
    Attributes:
        problem: Its description; without a folder, only a part of that.
        paid: Its evaluations.
        given: Its own starting points: those that needed no evaluation, and those that it never came to.
    """

    name: str
    result: Result
    problem: dict[str, Any]
    paid: Population
    given: StartingPoints


def stored_starting_points(folder: Path, manifest: dict[str, Any]) -> StartingPoints:
    """Failures have no values either, so the manifest counts the known points."""
    layout, other_code = TableLayout.of(manifest["problem"]), manifest["problem"].get(OTHER_CODE, [])
    points, extras, spread = layout.empty_population(), None, None
    if manifest["starting_points"]:
        try:
            table = fetch_table(folder, STARTING_POINTS)
            points, extras, spread = layout.population(table), layout.extras(table), layout.spread(table)
        except Damaged as damage:
            warn(f"{damage}, so the {manifest['starting_points']:,} starting points of that run are left out")
    known = np.isfinite(points.violation) | (np.arange(len(points)) < manifest.get("known_points", 0))
    extras = extras and extras.take(np.flatnonzero(known).tolist())
    spread = None if spread is None else spread[known]
    return StartingPoints(points.take(known), points.X[~known], extras, spread, other_code)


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


def points_of_run(given: Path | Result, problem: Problem) -> tuple[pa.Table, Flags, list[Maker]]:
    """The points; which of them failed and would fail again; and the other code that gave their values."""
    run = _from_result(given) if isinstance(given, Result) else _from_folder(given)
    layout = run.result._layout
    changes = changes_of(run.problem, problem)
    # Suites share their column names, not their values.
    is_other_suite = "built_in" in run.problem["source"] and problem.source and changes
    outputs = [*layout.objectives, *layout.constraints]
    if is_other_suite or not all(find(name, outputs) for name in [*problem.objectives, *problem.constraints]):
        return _designs_of(run, with_unknown=not is_other_suite), np.zeros(0, dtype=bool), []
    other_code = check_makers(run.name, makers_in(run.problem), problem)
    points, spread = _answers_of(run, problem.noisy)
    points, spread = points.take(inside := _is_inside(points, layout)), spread[inside]
    table = layout.starting_table(points, run.given.unknown[~among(run.given.unknown, points.X)], spread=spread)
    return table, np.isinf(points.violation) & (not changes), other_code


def makers_of_file(path: Path) -> list[Maker]:
    """Those of the run in whose folder a table lies, if it is one that the run wrote."""
    folder = path.parent.parent if path.parent.name == "journal" else path.parent
    with contextlib.suppress(InputError):
        if folder != path.parent or path.name in ("front.csv", "front.parquet", STARTING_POINTS):
            return makers_in(_problem_in(read_run_manifest(folder)))
    return []


def _designs_of(run: _EarlierRun, with_unknown: bool) -> pa.Table:
    """Without their values, so they will be evaluated."""
    layout = run.result._layout
    found = Population.join([layout.population(run.result.front), run.paid])
    found = found.take(np.unique(first_rows(found.X)))
    found = found.take(_is_inside(found, layout))
    unknown = run.given.unknown[~among(run.given.unknown, found.X) & with_unknown]
    return layout.starting_table(found, unknown).select(variable_names(layout.space))


def _answers_of(run: _EarlierRun, noisy: bool) -> tuple[Population, Floats]:
    """Each answer once, with the designs of the front first. The front itself only repeats them, or their means."""
    layout, known = run.result._layout, run.given.known
    front, was_noisy = layout.population(run.result.front), COUNT in run.result.front.column_names
    parts = [(front, layout.spread(run.result.front)), (run.paid, None), (known, run.given.spread)]
    points = Population.join(part for part, _ in parts)
    spread = np.vstack([single_answers(part) if own is None else own for part, own in parts])
    designs, places = first_rows(points.X), np.arange(len(points))
    alike = designs if was_noisy else first_rows(_rows(points))
    is_kept = np.isin(places, len(points) - 1 - np.unique(alike[::-1], return_index=True)[1])
    if was_noisy or noisy:  # equal answers are replicates then
        has_values = np.isfinite(points.F).all(axis=1) & (places >= len(front))
        is_kept = has_values | (is_kept & ~np.isin(designs, designs[has_values]))
    rows = places[is_kept][designs[is_kept].argsort(kind="stable")]
    return points.take(rows), spread[rows]


def _is_inside(points: Population, layout: TableLayout) -> Flags:
    """A function may have moved a design beyond its bounds, where no search asks for it again."""
    return ((layout.space.lower <= points.X) & (layout.space.upper >= points.X)).all(axis=1)


def _problem_in(manifest: dict[str, Any]) -> dict[str, Any]:
    """Earlier releases did not note where the values of starting points came from."""
    return {OTHER_CODE: [UNKNOWN] * bool(manifest.get("known_points", manifest["starting_points"]))} | manifest[
        "problem"
    ]


def _from_folder(folder: Path) -> _EarlierRun:
    manifest = read_run_manifest(folder)
    result = read_result(folder, manifest)
    journal, nothing = Journal(folder, result._layout).read(), result._layout.empty_population()
    given = StartingPoints(nothing, nothing.X)
    if result.evaluations or (folder / STARTING_POINTS).exists():  # a kill may have come before it was written
        given = stored_starting_points(folder, manifest)
    if result.evaluations >= len(given.unknown):  # they are evaluated first
        given = replace(given, unknown=nothing.X)
    return _EarlierRun(str(folder), result, _problem_in(manifest), journal.population if journal else nothing, given)


def _from_result(result: Result) -> _EarlierRun:
    layout, name = result._layout, "the earlier result"
    front, nothing = layout.population(result.front), layout.empty_population()
    if kept := result._journal:
        if kept.dropped:
            warn(f"{name} does not hold its last {kept.dropped:,} evaluations; a run with output= keeps all")
        paid = Population.join([nothing, *(part.population for part in kept.parts)])
        return _EarlierRun(name, result, kept.problem, paid, StartingPoints(kept.known, nothing.X, spread=kept.spread))
    if result.folder:
        with contextlib.suppress(InputError):
            run = _from_folder(result.folder)
            held = Population.join([run.result._layout.population(run.result.front), run.paid, run.given.known])
            is_mean = COUNT in result.front.column_names  # which later answers have changed
            if (among(front.X, held.X) if is_mean else among(_rows(front), _rows(held))).all():
                return run
        warn(f"{result.folder} no longer holds the run of this result, so only its front is used")
    return _EarlierRun(name, result, UNKNOWN, nothing, StartingPoints(nothing, nothing.X))


def _rows(points: Population) -> Floats:
    return np.hstack([points.X, points.F, points.G]) + 0.0
