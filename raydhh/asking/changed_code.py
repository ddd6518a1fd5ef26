"""Noticing that a formula or a precheck in Python has changed, by what it now says of the designs of a run.

A folder only names such a function. Its results are compared, not its code, so an edit that changes none is free.
"""

from pathlib import Path
from typing import Any

import numpy as np

from raydhh.asking.told import Told
from raydhh.controller.search import Search
from raydhh.running.earlier_data import OWN_ID, EarlierData
from raydhh.running.starting_points import Sorting
from raydhh.running.stored_start import EARLIER_DATA, counted_table

_MOST_COMPARED = 1000
_ROUNDING = 1e-9


def changed_formula(search: Search, told: Told) -> str:
    """The name of one whose stored values are not what it gives now; empty if there is none."""
    plan, problem = search.plan, search.plan.problem
    if not problem.formulas.functions:
        return ""
    given = plan.known if plan.known_spread is None else plan.known.take(plan.known_spread[:, 0] == 1)  # no means
    present, names = told.present(), problem.question.names
    X = np.vstack([given.X, present.population.X])[-_MOST_COMPARED:]
    stored = np.vstack([problem.question.outputs_of(given), present.outputs])[-_MOST_COMPARED:]
    now = problem.with_formulas(X, stored[:, told.columns])
    sizes = np.where(np.isfinite(stored), np.abs(stored), 0).max(axis=0, initial=0)
    with np.errstate(invalid="ignore"):
        differs = np.isfinite(stored) & ~(np.abs(now - stored) <= _ROUNDING * sizes)
    return next((name for name in problem.formulas.functions if differs[:, names.index(name)].any()), "")


def has_other_precheck(folder: Path, manifest: dict[str, Any], search: Search, told: Told) -> bool:
    """Whether it rules out a design that the run holds, or allows one that was set aside."""
    problem = search.plan.problem
    if not (problem.precheck and search.precheck):
        return False
    held = np.vstack([search.plan.known.X, told.present().asked_points(), search.record.waiting.X])
    if len(held) and search.precheck.calls.excesses(held[-_MOST_COMPARED:]).any():
        return True
    count = manifest["earlier_data"] if manifest.get("set_aside_ids") else 0
    if not (table := counted_table(folder, EARLIER_DATA, count, "earlier rows")):
        return False
    data = EarlierData.of(table)
    is_own = ~np.isnan(np.asarray(data.columns[OWN_ID], dtype=float))
    return bool((Sorting(data, problem).fits & is_own).sum() > manifest.get("fitting_set_aside", 0))
