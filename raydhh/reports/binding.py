"""Which constraints bind: those that hold designs of the front at their limit."""

from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.reports.columns import CONSTRAINT
from raydhh.reports.designs import FAILED, FRONT, Designs

NEAR = 0.02  # of a constraint's usual size


def margins(designs: Designs) -> Floats:
    """How near 0 each constraint must be to bind. Its unit is unknown, so its sizes in the run give the scale."""
    sizes = np.abs(np.nan_to_num(designs.matrix(CONSTRAINT), nan=0.0))
    front, others = sizes[designs.groups == FRONT], sizes[~np.isin(designs.groups, (FRONT, FAILED))]
    usual = np.quantile(others, 0.75, axis=0) if others.size else 0.0
    return NEAR * np.maximum(front.max(axis=0, initial=0), usual)


def constraint_rows(designs: Designs) -> list[dict[str, Any]]:
    """A row for each constraint, those that matter most first."""
    names = [column.name for column in designs.columns if column.role == CONSTRAINT]
    G = designs.matrix(CONSTRAINT)
    front, answered = G[designs.groups == FRONT], G[designs.groups != FAILED]
    violated, binding = (front > 0).sum(axis=0), ((front <= 0) & (front >= -margins(designs))).sum(axis=0)
    highest, broken = np.fmax.reduce(front, axis=0), (answered > 0).sum(axis=0)
    rows = []
    for place in np.lexsort([-broken, -binding, -violated]).tolist():
        count, verb = (violated[place], "violated by") if violated[place] else (binding[place], "binds in")
        row = {
            "constraint": names[place],
            "on the front": f"{verb} {count:,} of {len(front):,}" if count else "does not bind",
            "highest value there": None if np.isnan(highest[place]) else float(highest[place]),
        }
        if len(answered) > len(front):
            row["violated, of all shown"] = f"{broken[place]:,} of {len(answered):,}"
        rows.append(row)
    return rows
