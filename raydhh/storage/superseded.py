"""Answers that were completed, corrected or withdrawn stay in the journal, with a mark among their extra outputs."""

from dataclasses import replace

import numpy as np

from raydhh.core.extras import SUPERSEDED, Cell, Extras
from raydhh.evaluation.evaluated import Evaluated

COMPLETED, CORRECTED, WITHDRAWN = "completed", "corrected", "withdrawn"


def marked(evaluated: Evaluated, marks: list[Cell]) -> Evaluated:
    columns = evaluated.extras.columns if evaluated.extras else {}
    return replace(evaluated, extras=Extras(columns | {SUPERSEDED: marks}))


def marks_of(evaluated: Evaluated) -> list[Cell]:
    return (evaluated.extras.columns.get(SUPERSEDED) if evaluated.extras else None) or [None] * len(evaluated)


def set_apart(rows: Evaluated) -> tuple[Evaluated, Evaluated | None]:
    """The present answers, and the others if there are any."""
    if not (rows.extras and SUPERSEDED in rows.extras.columns):
        return rows, None
    is_present = np.array([mark is None for mark in marks_of(rows)], dtype=bool)
    present = rows.take(np.flatnonzero(is_present))
    assert present.extras is not None
    used = {name: cells for name, cells in present.extras.columns.items() if cells.count(None) < len(cells)}
    return replace(present, extras=Extras(used) or None), rows.take(np.flatnonzero(~is_present)) or None
