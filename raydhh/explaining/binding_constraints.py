"""Which constraints bind: those that hold designs of the front at their limit."""

from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.question import Question

NEAR = 0.02  # of a constraint's usual distance from its limit


def margins(question: Question, front: Floats, others: Floats) -> Floats:
    """How near its limit each constraint must be to bind. Its unit is unknown, so the run gives the scale.

    `front` and `others` hold the outputs of the front's designs, and of all other designs that did not fail.
    """
    front, others = (np.abs(np.nan_to_num(question.excesses(outputs), nan=0.0)) for outputs in (front, others))
    usual = np.quantile(others, 0.75, axis=0) if others.size else 0.0
    tolerances = [
        upper - limit.upper if np.isfinite(upper) else limit.lower - lower
        for limit, lower, upper in zip(question.limits.values(), question.lower, question.upper, strict=True)
    ]
    return np.maximum(NEAR * np.maximum(front.max(axis=0, initial=0), usual), 4 * np.array(tolerances))


def constraint_rows(question: Question, front: Floats, others: Floats) -> list[dict[str, Any]]:
    """A row for each constraint, those that matter most first."""
    G, answered, near = (
        question.excesses(front),
        question.excesses(np.vstack([front, others])),
        margins(question, front, others),
    )
    violated, binding, broken = (G > 0).sum(axis=0), ((G <= 0) & (-near <= G)).sum(axis=0), (answered > 0).sum(axis=0)
    tightest = front[np.nan_to_num(G, nan=-np.inf).argmax(axis=0), question.columns]
    rows = []
    for place in np.lexsort([-broken, -binding, -violated]).tolist():
        count, verb = (violated[place], "violated by") if violated[place] else (binding[place], "binds in")
        row = {
            "constraint": (name := question.constraints[place]),
            "limit": str(question.limits[name]),
            "on the front": f"{verb} {count:,} of {len(front):,}" if count else "does not bind",
            "tightest value there": None if np.isnan(tightest[place]) else float(tightest[place]),
        }
        if len(answered) > len(front):
            row["violated, of all shown"] = f"{broken[place]:,} of {len(answered):,}"
        rows.append(row)
    return rows
