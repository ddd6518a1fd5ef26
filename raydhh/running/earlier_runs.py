"""What an earlier run hands on to one that starts from it: all that it paid for, and all that it was given."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.core.answers import is_partly_known
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, warn
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.evaluation.evaluated import Evaluated
from raydhh.running.earlier_data import ECHO, FAILED, OWN_ID, TO_EVALUATE, EarlierData, is_own_column, joined
from raydhh.running.other_code import OTHER_CODE, UNKNOWN, Maker, changes_of, check_makers, makers_in
from raydhh.running.placing import catalogue_rows, roles_in
from raydhh.running.replicates import among, first_rows
from raydhh.running.stored_start import EARLIER_DATA, counted_table, stored_starting_points
from raydhh.storage.changeover import await_changeover
from raydhh.storage.journal import Journal
from raydhh.storage.manifest import read_run_manifest
from raydhh.storage.result import STARTING_POINTS, Result, read_result
from raydhh.storage.spares import was_stored
from raydhh.storage.tables import CAUSE, COUNT, TableLayout


@dataclass(frozen=True)
class EarlierRun:
    """
    Attributes:
        problem: Its description; without a folder, only a part of that.
        given: The earlier data that it had itself, if any.
        known, unknown: Its starting points that needed no evaluation, and those that it never came to.
    """

    name: str
    result: Result
    problem: dict[str, Any]
    paid: Evaluated | None
    given: EarlierData | None
    known: Population
    unknown: Floats

    def asks_the_same(self, problem: Problem) -> bool:
        layout, now = self.result._layout, problem.describe()
        before = {"variables": layout.space.describe(), **layout.question.describe()}
        before["formulas"] = self.problem.get("formulas")
        return all(repr(part) == repr(now.get(key)) for key, part in before.items())


def read_earlier_run(given: Path | Result) -> EarlierRun:
    return _from_result(given) if isinstance(given, Result) else _from_folder(given)


def data_of_run(run: EarlierRun, problem: Problem) -> tuple[EarlierData, list[Maker]]:
    """With the other code that gave the values."""
    data, changes = all_data_of(run), changes_of(run.problem, problem)
    if "built_in" in run.problem["source"] and problem.source and changes:  # suites share their names, not their values
        own = data.take(np.arange(len(run.result.front) + len(run.paid or ())))
        designs = own.without(own.columns.keys() - set(run.result._layout.space.names))
        return designs.with_columns({TO_EVALUATE: np.ones(own.size)}), []
    data = data.spelt_as([*problem.space.names, *problem.reader.names])
    has_values = data.columns.keys() & set(problem.reader.names)
    other_code = check_makers(run.name, makers_in(run.problem), problem) if has_values else makers_in(run.problem)
    if changes and run.asks_the_same(problem):  # the change may be the cure for the failures
        data = data.with_columns({TO_EVALUATE: data.flags(TO_EVALUATE) | data.flags(FAILED)})
    return data, other_code


def all_data_of(run: EarlierRun, with_ids: bool = False) -> EarlierData:
    """Each answer once. The front only repeats answers or their means, unless the run kept no journal."""
    layout, table = run.result._layout, run.result.front
    front, paid = layout.population(table), run.paid.population if run.paid else layout.empty_population()
    held, is_noisy = Population.join([run.known, paid]), COUNT in table.column_names
    echoes = among(front.X, held.X) if is_noisy else among(_rows(front), _rows(held))
    parts = [rows_of(layout, table).with_columns({ECHO: echoes})]
    if run.paid:
        is_again = (first_rows(_rows(held)) != np.arange(len(held)))[len(run.known) :] & (not is_noisy)
        answers = rows_of(layout, layout.journal_table(run.paid))
        causes = list(map(run.paid.causes.get, range(len(paid))))
        has_failed = np.isinf(paid.violation) & [not (cause and is_partly_known(cause)) for cause in causes]
        marks: dict[str, Any] = {OWN_ID: run.paid.ids, CAUSE: causes} if with_ids else {ECHO: is_again}
        parts.append(answers.with_columns({FAILED: has_failed, **marks}))
    parts += [run.given.without([] if with_ids else [OWN_ID])] if run.given else []
    unknown = designs_of(run, run.unknown)
    return joined(run.name, [*parts, unknown.with_columns({TO_EVALUATE: np.ones(unknown.size)})])


def designs_of(run: EarlierRun, X: Floats) -> EarlierData:
    layout = run.result._layout
    return rows_of(layout, layout.starting_table(layout.empty_population(), X))


def rows_of(layout: TableLayout, table: pa.Table) -> EarlierData:
    """Of a front, a journal or starting points."""
    names = {COUNT, *layout.space.variables, *layout.space.names, *layout.question.names}
    wanted = [name for name in table.column_names if name in names or not is_own_column(name)]
    data = EarlierData.of(table.select(wanted), roles_in(layout.space))
    return data.with_columns(catalogue_rows(layout.space, data))


def makers_of_file(path: Path) -> list[Maker]:
    """Those of the run in whose folder a table lies, if it is one that the run wrote."""
    folder = path.parent.parent if path.parent.name == "journal" else path.parent
    with contextlib.suppress(InputError):
        if folder != path.parent or path.name in ("front.csv", "front.parquet", STARTING_POINTS, EARLIER_DATA):
            return makers_in(_problem_in(read_run_manifest(folder)))
    return []


def _problem_in(manifest: dict[str, Any]) -> dict[str, Any]:
    """Earlier releases did not note where the values of starting points came from."""
    has_known = bool(manifest.get("known_points", manifest["starting_points"]))
    return {OTHER_CODE: [UNKNOWN] * has_known} | manifest["problem"]


def _from_folder(folder: Path) -> EarlierRun:
    await_changeover(folder)
    manifest = read_run_manifest(folder)
    result = read_result(folder, manifest)
    layout = result._layout
    nothing = layout.empty_population()
    run = EarlierRun(
        str(folder), result, _problem_in(manifest), Journal(folder, layout).read(), None, nothing, nothing.X
    )
    if not (result.evaluations or was_stored(folder, STARTING_POINTS) or was_stored(folder, EARLIER_DATA)):
        return run  # a kill may have come before they were written
    start = stored_starting_points(folder, manifest)
    if table := counted_table(folder, EARLIER_DATA, manifest.get("earlier_data", 0), "rows of earlier data"):
        given = EarlierData.of(table)
    else:  # earlier releases kept only these
        given = rows_of(layout, layout.starting_table(start.known, nothing.X, start.extras, start.spread))
        given = given.with_columns({FAILED: np.isinf(start.known.violation)})
    unknown = start.unknown if result.evaluations < len(start.unknown) else nothing.X  # they are evaluated first
    return replace(run, given=given, known=start.known, unknown=unknown)


def _from_result(result: Result) -> EarlierRun:
    layout, name = result._layout, "the earlier result"
    front, nothing = layout.population(result.front), layout.empty_population()
    if kept := result._journal:
        if kept.dropped:
            warn(f"{name} does not hold its last {kept.dropped:,} evaluations; a run with output= keeps all")
        given = None if kept.earlier_data is None else EarlierData.of(kept.earlier_data)
        return EarlierRun(name, result, kept.problem, kept.read(), given, kept.known, nothing.X)
    if result.folder:
        with contextlib.suppress(InputError):
            run = _from_folder(result.folder)
            if _holds(run, front, COUNT in result.front.column_names):
                return run
        warn(f"{result.folder} no longer holds the run of this result, so only its front is used")
    return EarlierRun(name, result, UNKNOWN, None, None, nothing, nothing.X)


def _holds(run: EarlierRun, front: Population, is_noisy: bool) -> bool:
    """Later answers have changed the means of a noisy front."""
    own = run.result._layout.population(run.result.front)
    held = Population.join([own, run.known, *([run.paid.population] if run.paid else [])])
    return bool((among(front.X, held.X) if is_noisy else among(_rows(front), _rows(held))).all())


def _rows(points: Population) -> Floats:
    return np.hstack([points.X, points.F, points.G]) + 0.0
