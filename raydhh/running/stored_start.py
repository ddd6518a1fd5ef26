"""A run's starting points, and their files. They are the earlier data as the run's own question sees them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.controller.plan import Plan
from raydhh.core.arrays import Floats
from raydhh.core.errors import warn
from raydhh.core.evidence import Evidence, evidence_from
from raydhh.core.extras import Extras
from raydhh.core.population import Population
from raydhh.running.other_code import OTHER_CODE, Maker
from raydhh.storage.files import Damaged
from raydhh.storage.result import STARTING_POINTS
from raydhh.storage.spares import fetch_table, store_table
from raydhh.storage.tables import TableLayout

EVIDENCE, EARLIER_DATA = "evidence.parquet", "earlier.parquet"


@dataclass(frozen=True)
class StartingPoints:
    """As a `Plan` and its setting hold them.

    Attributes:
        note: What the user should hear of them.
    """

    known: Population
    unknown: Floats
    extras: Extras | None = None
    spread: Floats | None = None
    other_code: list[Maker] = field(default_factory=list)
    evidence: Evidence | None = None
    earlier_data: pa.Table | None = None
    note: str = ""


def describe_start(plan: Plan) -> dict[str, Any]:
    """For the manifest. Failures have no values either, so it counts the known points."""
    return {
        "starting_points": len(plan.known) + len(plan.unknown),
        "known_points": len(plan.known),
        "evidence": len(plan.setting.evidence or ()),
        "earlier_data": len(plan.earlier_data or ()),
    }


def write_starting_points(folder: Path, plan: Plan) -> None:
    layout = TableLayout(plan.problem.space, plan.problem.question)
    if plan.earlier_data:
        store_table(folder, EARLIER_DATA, plan.earlier_data)
    if evidence := plan.setting.evidence:
        points = evidence.points
        outputs = layout.question.outputs_of(points)
        columns = {"coordinates": list(points.X), "outputs": list(outputs), "is_rough": evidence.is_rough}
        store_table(folder, EVIDENCE, pa.table(columns))
    if len(plan.known) or len(plan.unknown):
        table = layout.starting_table(plan.known, plan.unknown, plan.known_extras, plan.known_spread)
        store_table(folder, STARTING_POINTS, table)


def counted_table(folder: Path, name: str, count: int, what: str) -> pa.Table | None:
    """One of which the manifest says how many rows it has."""
    try:
        return fetch_table(folder, name) if count else None
    except Damaged as damage:
        warn(f"{damage}, so the {count:,} {what} of that run are left out")
        return None


def stored_starting_points(folder: Path, manifest: dict[str, Any]) -> StartingPoints:
    """Without the earlier data, which only a later run needs."""
    layout, other_code = TableLayout.of(manifest["problem"]), manifest["problem"].get(OTHER_CODE, [])
    points, extras, spread, evidence = layout.empty_population(), None, None, None
    if table := counted_table(folder, STARTING_POINTS, manifest["starting_points"], "starting points"):
        points, extras, spread = layout.population(table), layout.extras(table), layout.spread(table)
    if table := counted_table(folder, EVIDENCE, manifest.get("evidence", 0), "designs that only teach the models"):
        evidence = evidence_from(layout.question, *map(np.array, table.to_pydict().values()))
    known = np.isfinite(points.violation) | (np.arange(len(points)) < manifest.get("known_points", 0))
    extras = extras and extras.take(np.flatnonzero(known).tolist())
    spread = None if spread is None else spread[known]
    return StartingPoints(points.take(known), points.X[~known], extras, spread, other_code, evidence)
