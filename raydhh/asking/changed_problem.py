"""Giving a run whose loop is the user's a changed problem.

The answers whose designs still fit stay in the journal, under their ids. The others are *set aside* among the earlier
data: they stay spent, teach the models, and return to the journal when a later problem allows them again.
"""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from raydhh.asking.plans import plan_with, search_for
from raydhh.asking.told import Told
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.retelling import take_over
from raydhh.controller.search import Search
from raydhh.core.answers import Answers
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.errors import InputError
from raydhh.core.extras import STANDARD_ERROR
from raydhh.core.options import SearchOptions
from raydhh.core.problem import Problem
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.requests import Requests
from raydhh.problems.sources import described_problem
from raydhh.running.earlier_data import ECHO, FAILED, OWN_ID, EarlierData, as_list, joined
from raydhh.running.earlier_runs import all_data_of, designs_of, read_earlier_run
from raydhh.running.other_code import check_makers, makers_in
from raydhh.running.replicates import first_rows
from raydhh.running.resuming import changed_part
from raydhh.running.run_folder import new_run_manifest
from raydhh.running.start_note import on_former_formulas
from raydhh.running.starting_points import Sorting
from raydhh.storage.tables import CAUSE
from raydhh.strategies.assignments import GIVEN

_WAITING = "(waiting)"
_CARRIED = ("ask_and_tell", "means", "seconds", "error", "tracking_uri", "experiment", "first_budget")


@dataclasses.dataclass
class Changed:
    plan: Plan
    manifest: dict[str, Any]
    search: Search
    answers: Evaluated


def is_changed(manifest: dict[str, Any], problem: Problem) -> bool:
    return bool(changed_part(manifest["problem"] | {"vectorized": problem.vectorized}, problem))


def former_problem(manifest: dict[str, Any]) -> Problem:
    """Enough to read the run, without code that may be gone: its formulas are outputs like any other."""
    stored = {key: part for key, part in manifest["problem"].items() if key not in ("formulas", "baseline")}
    return described_problem(stored, manifest["takes_names"])


def changed(folder: Path, manifest: dict[str, Any], old: Search, told: Told, problem: Problem) -> Changed:
    """Nothing is written."""
    if not set(old.setting.space.names) & set(problem.space.names):
        raise InputError(f"{problem.name!r} has no variable in common with the run in {folder}; begin a new folder")
    sorting = Sorting(_data_of(folder, old, problem), problem)
    data, X = sorting.data, sorting.placed.X
    ids, waits = np.asarray(data.columns[OWN_ID], dtype=float), data.flags(_WAITING)
    stays = _staying(sorting, ~np.isnan(ids), waits)
    start = sorting.start(is_changed=True, journalled=stays & ~waits, ignored=waits)
    goals, dropped = _goals_for(manifest, problem)
    given_up, aside = ids[waits & ~stays].astype(np.int64), ~np.isnan(ids) & ~waits & ~stays
    note = start.note + _on_incomplete(sorting, stays & ~waits) + on_former_formulas(manifest["problem"], problem)
    note += _on_waiting(int((waits & stays).sum()), len(given_up))
    note += f" The goal for {', '.join(map(repr, dropped))} no longer applies." * bool(dropped)
    start = dataclasses.replace(
        start, note=note, other_code=check_makers("the run", makers_in(manifest["problem"]), problem)
    )
    plan = plan_with(problem, old.plan.strategy, SearchOptions.among(manifest), start, goals, old.plan.first_budget)
    plan = dataclasses.replace(plan, spent_before=old.record.spent - int((stays & ~waits).sum()))
    rows = np.flatnonzero(stays)[ids[stays].argsort()]
    answered, waiting = rows[~waits[rows]], rows[waits[rows]]
    answers = _answers(sorting, _requests(ids, X, answered), answered, plan.problem)
    search = take_over(old, search_for(plan, Recovery()), answers, _requests(ids, X, waiting))
    gone = {"withdrawn_ids": told.withdrawn_ids(), "given_up_ids": given_up}
    described = _manifest_for(plan, manifest, ids[aside].astype(np.int64), gone)
    return Changed(plan, described | {"fitting_set_aside": int((aside & sorting.fits).sum())}, search, answers)


def _data_of(folder: Path, old: Search, problem: Problem) -> EarlierData:
    """With the ids of the run's own designs, and rows for those that wait."""
    run = dataclasses.replace(read_earlier_run(folder), unknown=old.queued.points.X[old.queued.authors == GIVEN])
    waiting = old.record.waiting
    rows = designs_of(run, waiting.X).with_columns({OWN_ID: waiting.ids, _WAITING: np.ones(len(waiting))})
    return joined(run.name, [all_data_of(run, with_ids=True), rows]).spelt_as(
        [*problem.space.names, *problem.reader.names]
    )


def _staying(sorting: Sorting, is_own: Flags, waits: Flags) -> Flags:
    """Without noise a design has one answer. So those that have become the same are merged as earlier data."""
    data, has_any = sorting.data, np.isfinite(sorting.measured).any(axis=1) | sorting.data.flags(FAILED)
    stays = is_own & sorting.fits & (has_any | waits)
    if not sorting.problem.noisy:
        rows = np.flatnonzero(sorting.fits & ~data.flags(ECHO) & (has_any | waits))
        designs = first_rows(sorting.placed.X[rows])
        answers = np.bincount(designs[~waits[rows]], minlength=len(rows))[designs]
        stays[rows] &= np.where(waits[rows], designs == np.arange(len(rows)), answers == 1)
    return stays


def _requests(ids: Floats, X: Floats, rows: Ints) -> Requests:
    return Requests(ids[rows].astype(np.int64), X[rows], np.full(len(rows), GIVEN))


def _answers(sorting: Sorting, requests: Requests, rows: Ints, problem: Problem) -> Evaluated:
    """One that lacks a new output waits to be completed."""
    data, blank = sorting.data.take(rows), np.full(len(rows), np.nan)
    reasons = as_list(data.columns.get(CAUSE, blank))
    causes = {row: reasons[row] or "it failed" for row in np.flatnonzero(data.flags(FAILED)).tolist()}
    F, G = np.split(sorting.measured[rows], [problem.reader.shape[0]], axis=1)
    answers = Answers(F, G, causes, extras=sorting.extras(rows) or None)
    errors = np.array([data.columns.get(name + STANDARD_ERROR, blank) for name in problem.reader.names], dtype=float).T
    answers.errors = errors if problem.noisy and not np.isnan(errors).all() else None
    return Told(problem).evaluated(requests, requests.X, answers)


def _goals_for(manifest: dict[str, Any], problem: Problem) -> tuple[dict[str, Any] | None, list[str]]:
    """Those whose objectives are as they were, and the names of the others."""
    goals, before, now = (
        manifest.get("goals") or {},
        manifest["problem"]["objectives"],
        problem.describe()["objectives"],
    )
    kept = {name: goal for name, goal in goals.items() if now.get(name) == before[name]}
    return kept or None, [name for name in goals if name not in kept]


def _on_incomplete(sorting: Sorting, answered: Flags) -> str:
    lacks = np.isnan(sorting.measured) & (answered & ~sorting.data.flags(FAILED))[:, None]
    names = [repr(name) for name, rows in zip(sorting.problem.reader.names, lacks.T, strict=True) if rows.any()]
    return (
        f" Kept answers that lack {' or '.join(names[:3])}{' and so on' * (len(names) > 3)}: "
        f"{lacks.any(axis=1).sum():,}. They stay off the front until you tell the rest."
    ) * bool(names)


def _on_waiting(kept: int, given_up: int) -> str:
    if not given_up:
        return f" Designs that wait for answers: {kept:,}, as before." * bool(kept)
    return f" Designs that wait for answers: {kept:,}; {given_up:,} more no longer fit, and leave the budget."


def _manifest_for(plan: Plan, old: dict[str, Any], set_aside: Ints, gone: dict[str, Ints]) -> dict[str, Any]:
    """It has an id of its own, since MLflow cannot change a run's parameters."""
    return {
        **new_run_manifest(plan),
        **{key: old[key] for key in (*_CARRIED, "batch_follows_budget") if key in old},
        "takes_names": plan.problem.takes_names,
        "former_ids": [*old.get("former_ids", ()), old["id"]],
        "spent_before": plan.spent_before,
        "set_aside_ids": sorted(set_aside.tolist()),
        **{key: sorted([*old.get(key, ()), *ids.tolist()]) for key, ids in gone.items()},
    }
