"""Which constraints bind: those that hold designs of the front at their limit."""

from typing import Any

import numpy as np

from raydhh.core.arrays import Floats

NEAR = 0.02  # of a constraint's usual size


def margins(front: Floats, others: Floats) -> Floats:
    """How near 0 each constraint must be to bind. Its unit is unknown, so its sizes in the run give the scale.

    `front` and `others` hold the constraints of the front's designs, and of all other designs that did not fail.
    """
    front, others = (np.abs(np.nan_to_num(G, nan=0.0)) for G in (front, others))
    usual = np.quantile(others, 0.75, axis=0) if others.size else 0.0
    return NEAR * np.maximum(front.max(axis=0, initial=0), usual)


def constraint_rows(names: list[str], front: Floats, others: Floats) -> list[dict[str, Any]]:
    """A row for each constraint, those that matter most first."""
    answered, near = np.vstack([front, others]), margins(front, others)
    violated, binding = (front > 0).sum(axis=0), ((front <= 0) & (front >= -near)).sum(axis=0)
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
