"""`Result`: what a search returns, and what a run folder opens as."""

import contextlib
import os
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.controller.events import TRACE_COLUMNS, SearchState
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, quoted, warn
from raydhh.core.population import Population
from raydhh.preferences.choosing import Decision, decide
from raydhh.preferences.decision_maker import read_preferences
from raydhh.preferences.goals import read_goals, read_weights
from raydhh.preferences.near_goals import front_near
from raydhh.preferences.region_of_interest import doubts_about, nearest_first, region_of_interest
from raydhh.storage.csv_export import to_csv
from raydhh.storage.extra_outputs import ExtraOutputs
from raydhh.storage.files import Damaged, parsing, write_bytes
from raydhh.storage.journal import Journal
from raydhh.storage.losses import is_all_journalled
from raydhh.storage.manifest import read_run_manifest
from raydhh.storage.memory_journal import MemoryJournal
from raydhh.storage.spares import fetch_annotated, fetch_table, remove, store_table, was_stored
from raydhh.storage.tables import TableLayout
from raydhh.storage.traces import INITIAL, RANDOM, REPEAT

FRONT, STARTING_POINTS, BASELINE = "front.parquet", "initial.parquet", "baseline.parquet"
OTHER_TABLES = {"trace": "trace.parquet", "history": "history.parquet", "failed": "failures.parquet"}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """
    Attributes:
        X, F, G: The front, in the user's own signs. `X` has a column for each element of each variable, and there a
            choice is the index of its option, and a variable that does not exist is NaN. `F` holds the distance from a
            target, and `G` how far each limit is exceeded.
        front: The variables and the outputs in the user's own values, by name; then the extra outputs; and for a noisy
            problem the count of answers behind each row, and the standard errors.
        trace: One row for each assignment.
        history: Hypervolume against evaluations, all in one box.
        failed: The first 10,000 failed points, with their causes.
        feasible: If false, the front holds the least violating points.
        status: "finished"; "exhausted" (no unseen point was left), "stopped", "interrupted", "failed" or "running";
            "waiting" for answers in ask and tell.
    """

    X: Floats
    F: Floats
    G: Floats
    front: pa.Table
    trace: pa.Table
    history: pa.Table
    failed: pa.Table
    feasible: bool
    evaluations: int
    failures: int
    hypervolume: float
    status: str
    folder: Path | None
    _layout: TableLayout = field(repr=False)
    _journal: MemoryJournal | None = field(default=None, repr=False)
    _goals: dict[str, list[float]] | None = field(default=None, repr=False)
    _baseline: pa.Table | None = field(default=None, repr=False)

    @property
    def baseline(self) -> dict[str, Any] | None:
        """The row of the problem's baseline, by column name, whether or not it is on the front; None until it has one.

        If it failed, what is not known is None, and `(cause)` says why.
        """
        rows = self._baseline.to_pylist() if self._baseline else []
        return next(({name: None if cell != cell else cell for name, cell in row.items()} for row in rows), None)

    def __repr__(self) -> str:
        points = f"{len(self.F)} {'feasible' if self.feasible else 'infeasible'} points"
        return f"<Result: {points}, {self.evaluations:,} evaluations, {self.failures:,} failures, {self.status}>"

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the front for a spreadsheet."""
        write_bytes(Path(path), to_csv(self.front))

    def choose(
        self, *, weights: Mapping[str, float] | None = None, goals: Mapping[str, Sequence[float]] | None = None
    ) -> dict[str, Any] | None:
        """One row of the front, by column name; None if the front is empty.

        Without arguments it follows the goals that the run was given, or else weighs all objectives alike.

        Args:
            weights: How much each objective matters, whatever its unit. One that is not named weighs 1, or 0 if it
                has a goal.
            goals: (goal, acceptable) for some or all objectives, in their own units. The design whose worst miss is
                least is chosen. Among designs that meet every goal, the weights decide.
        """
        decision = decision_of(self, weights, goals)
        return design_of(self, decision.chosen) if decision else None

    def region_of_interest(self, preferences: Any) -> pa.Table:
        """The rows of the front that best suit a decision maker: a `Preferences`, a dict or a TOML file.

        Outranking finds them equally good. They are ordered as `choose` would order them, with the same weights.
        """
        wishes, F = read_preferences(preferences), self.F * self._layout.signs
        limits = wishes.as_array(self._layout.objectives)
        return self.front.take(nearest_first(region_of_interest(F, limits), F, limits))

    def best_compromise(self, preferences: Any) -> dict[str, Any] | None:
        """The first row of the region of interest, by column name; None if the front is empty."""
        wishes = read_preferences(preferences)
        region = self.region_of_interest(wishes)
        if doubts := doubts_about(wishes, len(region), len(self.front), self._layout.objectives):
            warn(doubts)
        return next(iter(region.slice(0, 1).to_pylist()), None)

    def plot(self) -> Any:
        """The front as a plotly figure: a scatter plot, or for over three objectives parallel coordinates."""
        return pkgutil.resolve_name("raydhh.reports.notebook:figure_of")(self)  # by name, as reports build on this

    def _repr_html_(self) -> str:
        return str(pkgutil.resolve_name("raydhh.reports.notebook:summary_html")(self))


def decision_of(result: Result, weights: Any, goals: Any) -> Decision | None:
    """What lies behind `Result.choose`."""
    layout = result._layout
    wished = read_goals(result._goals if weights is None and goals is None else goals, layout.objectives, layout.signs)
    decision = decide(result.F * layout.signs, read_weights(weights, layout.objectives, wished), wished)
    if not len(result.F):
        return None
    if not result.feasible:
        warn("the run found nothing feasible; this is one of its least violating points")
    if weights is not None and len(weights) and not decision.meets_goals():
        warn("no design meets every goal, so the nearest to them is chosen and the weights only break ties")
    return decision


def design_of(result: Result, row: int) -> dict[str, Any]:
    return result.front.slice(row, 1).to_pylist()[0]


def result_of(
    state: SearchState,
    layout: TableLayout,
    labels: list[str],
    folder: Path | None,
    goals: dict[str, list[float]] | None = None,
    extras: dict[str, pa.Array] | None = None,
) -> Result:
    trace = dict(zip(TRACE_COLUMNS, state.trace.T, strict=True))
    whole = {name: trace[name].astype(np.int64) for name in ("decision", "heuristic", "cost", "evaluations", "node")}
    columns = {
        **trace,
        **whole,
        "heuristic": pa.array([REPEAT, RANDOM, INITIAL, *labels]).take(whole["heuristic"] + 3),
        "accepted": trace["accepted"] > 0,
        "reward": pa.array(trace["reward"], mask=np.isnan(trace["reward"])),
        "node": pa.array(state.nodes, pa.string()).take(whole["node"]),
    }
    front, (steps, volumes) = state.front, state.curve.T
    return Result(
        X=layout.space.shown(front.X),
        F=front.F * layout.signs + 0.0,
        G=layout.question.excesses_of(front),
        front=layout.front_table(front, extras or {}, state.spread),
        trace=pa.table(columns),
        history=pa.table({"evaluations": steps.astype(np.int64), "hypervolume": volumes}),
        failed=layout.journal_table(state.failed),
        feasible=bool(len(front)) and not front.violation.any(),
        evaluations=state.evaluations,
        failures=state.failures,
        hypervolume=float(volumes[-1]) if len(volumes) else 0.0,
        status=state.status,
        folder=folder,
        _layout=layout,
        _goals=goals,
    )


def summary_of(result: Result) -> dict[str, Any]:
    names = ("evaluations", "failures", "feasible", "hypervolume")
    return {"points": len(result.F), **{name: getattr(result, name) for name in names}}


def write_result(folder: Path, result: Result) -> None:
    store_table(folder, "trace.parquet", result.trace)
    store_table(folder, "history.parquet", result.history)
    if result.failures or result.status != "running" or not (folder / "failures.parquet").exists():
        store_table(folder, "failures.parquet", result.failed)  # even with no rows, a wide table is slow to write
    if result._baseline:
        store_table(folder, BASELINE, result._baseline)
    elif was_stored(folder, BASELINE):  # its answer was withdrawn
        remove(folder, BASELINE)
    store_table(folder, FRONT, result.front, summary_of(result))
    # Arrow's allocator keeps what is freed, and as the trace and the checkpoint grow, it takes ever new blocks.
    pa.default_memory_pool().release_unused()


def read_run(folder: Path) -> Result:
    return read_result(folder, read_run_manifest(folder))


def read_result(folder: Path, manifest: dict[str, Any]) -> Result:
    layout, goals = TableLayout.of(manifest["problem"]), manifest.get("goals")
    blank = result_of(SearchState.nothing(layout.empty_population(), manifest["status"]), layout, [], folder, goals)
    if not has_tables(folder, manifest):
        return blank
    try:
        front, summary = fetch_annotated(folder, FRONT)
        with parsing(folder / FRONT):
            population, _ = layout.population(front), summary["points"]
    except Damaged as damage:
        front, summary = _front_from_journal(folder, manifest, layout, damage)
        population = layout.population(front)
    del summary["points"]
    tables = {}
    for field_name, name in (OTHER_TABLES | ({"_baseline": BASELINE} if was_stored(folder, BASELINE) else {})).items():
        try:
            tables[field_name] = fetch_table(folder, name)
        except Damaged as damage:
            warn(f"{damage}, so result.{field_name.lstrip('_')} is empty. {_how_to_mend(folder)}")
    X, F = layout.space.shown(population.X), population.F * layout.signs + 0.0
    return replace(blank, X=X, F=F, G=layout.question.excesses_of(population), front=front, **tables, **summary)


def has_tables(folder: Path, manifest: dict[str, Any]) -> bool:
    """Whether the run has come as far as to write them."""
    return "summary" in manifest or was_stored(folder, FRONT)


def _front_from_journal(
    folder: Path, manifest: dict[str, Any], layout: TableLayout, damage: Damaged
) -> tuple[pa.Table, dict[str, Any]]:
    """Not under noise, where a single answer is no reason to be on the front."""
    paid = Journal(folder, layout).read()
    if not paid or manifest["problem"].get("noisy") or not is_all_journalled(manifest):
        raise InputError(f"{damage}. {_how_to_mend(folder)}")
    found, extras = [paid.population], ExtraOutputs()
    with contextlib.suppress(Damaged):
        given = fetch_table(folder, STARTING_POINTS)
        found.append(layout.population(given))
        extras.add(found[-1].X, layout.extras(given))
    extras.add(paid.population.X, paid.extras)
    goals = read_goals(manifest.get("goals"), layout.objectives, layout.signs)
    front = front_near(goals, Population.join(found), manifest["population"])
    warn(f"{damage}, so the front is chosen anew from the journal, and may differ. {_how_to_mend(folder)}")
    return layout.front_table(front, extras.of(front.X), None), {
        "points": len(front),
        "evaluations": len(paid),
        "failures": len(paid.causes),
        "feasible": bool(len(front)) and not front.violation.any(),
        "hypervolume": manifest.get("summary", {}).get("hypervolume", 0.0),
    }


def _how_to_mend(folder: Path) -> str:
    return f"To write it again: raydhh resume {quoted(folder)}"
