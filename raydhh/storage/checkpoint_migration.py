"""Bringing what formats 1 and 2 saved of an unfinished search up to date.

Their evaluations had no ids, only a number once they were answered. That number becomes the id, and whatever had none
gets the lowest that is free.
"""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from raydhh.components.state import Packed, pack, state_of, unpack
from raydhh.controller.events import TRACE_COLUMNS
from raydhh.controller.heuristic_runner import Step
from raydhh.controller.plan import Plan
from raydhh.controller.proposals import Proposals
from raydhh.controller.tasks import Task
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.pending_answers import PendingAnswers, answer_in
from raydhh.evaluation.requests import Requests
from raydhh.storage.files import Damaged, read_table
from raydhh.storage.journal import Journal
from raydhh.storage.tables import TableLayout
from raydhh.strategies import Auto
from raydhh.strategies.assignments import GIVEN, RANDOM
from raydhh.strategies.auto.models import Models
from raydhh.strategies.base import labels_of

State = dict[str, Any]


def journal_pending_answers(pending: PendingAnswers, journal: Journal, plan: Plan) -> None:
    """Format 2 named their files after the design, which for a noisy problem had its seed as one more column."""
    names, n_var = sorted(pending.names(".json")), plan.setting.n_var
    stored = journal.read() if names else None
    rows = np.column_stack([stored.asked_points(), *([] if stored.seeds is None else [stored.seeds])]) if stored else ()
    known, free = {row.tobytes() for row in rows}, _free_ids(stored.ids.tolist() if stored else ())
    for fields in filter(None, map(pending.read, names)):
        if (row := np.array([fields["asked"]], dtype=float)).tobytes() not in known:
            seeds = row[:, n_var].astype(np.int64) if plan.problem.noisy else None
            request = Requests(np.array([next(free)]), row[:, :n_var].copy(), np.array([GIVEN]), seeds)
            journal.append(Evaluated.of(plan.problem, request, answer_in(fields)))
    pending.delete(names)


def upgraded_checkpoint(packed: Packed | None, plan: Plan, journal: Evaluated | None, folder: Path) -> Packed | None:
    if packed is None or any(key == "record" for key, _ in packed.tree["dict"]):
        return packed
    old, setting = unpack(packed), plan.setting
    nothing, log = Proposals.of(plan.unknown[:0], GIVEN, setting), old["logbook"]
    waiting = old.get("under_way", {"X": nothing.points.X, "authors": nothing.authors, "ids": nothing.ids})
    asynchronous = old.get("asynchronous", {"arrived": nothing.points, "authors": GIVEN, "unknown": nothing.points.X})
    awaited = Proposals.for_requests(
        Requests(_ids_of(waiting["X"], journal, old["spent"]), waiting["X"], waiting["authors"]), setting
    )
    arrived = Proposals.of(asynchronous["arrived"].X, asynchronous["authors"], setting)
    arrived.points, arrived.paid[:] = asynchronous["arrived"], True
    best = [_stored_front(folder, plan)]
    if isinstance(plan.strategy, Auto):
        best += _designs_of_auto(old, plan, journal)
        index = _upgrade_auto(old, plan)
        for authors in (awaited.authors, arrived.authors, log["trace"][1 :: len(TRACE_COLUMNS)]):
            authors[:] = [index.get(author, author) for author in authors.tolist()]
    elif "asynchronous" in old:
        old["strategy"]["own"].update(known=len(plan.known), usable=asynchronous["usable"])
    failed = log["failed"]
    log["failed"] = vars(Evaluated.without_outputs(failed.pop("numbers"), failed["population"])) | failed
    next_id = max(old["spent"], awaited.ids.max(initial=-1) + 1)
    record = {
        "spent": old["spent"],
        "next_id": next_id,
        "open_ids": sorted(set(range(old["spent"], next_id)) - set(awaited.ids.tolist())),
        "earlier_ids": _ids_on_sheets(old, awaited.ids, journal),
        "waiting": [awaited.ids, awaited.points.X, awaited.authors],
        "archive": nothing.points,
        "in_front": 0,
        "is_chosen": False,
        "newcomers": [] if plan.problem.noisy else best,
    }
    queued = Proposals.of(asynchronous["unknown"], GIVEN, setting)
    return pack(
        {
            "budget": old.get("budget", plan.first_budget),
            "decision": old["decision"],
            "proposed": 0,
            "starting_points": old["seeds"],
            "proposals": [proposals.columns() for proposals in (queued, awaited, arrived)],
            "tasks": _tasks_in(old),
            "record": record,
            "strategy": old["strategy"],
            "log": log,
            "repeats": old.get("repeats"),
        }
    )


def _tasks_in(old: State) -> list[Any]:
    before, tasks = old["spent"] - sum(task["paid"] for task in old.get("tasks", ())), []
    for task in old.get("tasks", ()):
        spent = before + task["paid"]
        step = Step(
            task["heuristic"], task["snapshot"], task["fresh"], task["word"], task["remaining"], 1, False, spent
        )
        tasks.append(Task(RANDOM if task.get("is_random") else step.heuristic, step, task["paid"], task["seconds"]))
    return [task.state() for task in tasks]


def _free_ids(taken: Iterable[int], first: int = 0) -> Iterator[int]:
    return itertools.filterfalse(set(taken).__contains__, itertools.count(first))


def _stored_ids(X: Floats, journal: Evaluated | None, among: range) -> list[int | None]:
    """For each design, an answer to it that none before it has taken."""
    answers: dict[bytes, list[int]] = {}
    for x, number in zip(journal.asked_points(), journal.ids.tolist(), strict=True) if journal else ():
        answers.setdefault(x.tobytes(), []).extend([number] * (number in among))
    return [own.pop(0) if (own := answers.get(x.tobytes())) else None for x in X]


def _ids_of(waiting: Floats, journal: Evaluated | None, spent: int) -> Ints:
    """Some may have been answered after the checkpoint."""
    free = _free_ids(journal.ids.tolist() if journal else (), spent)
    stored = _stored_ids(waiting, journal, range(spent, 2**62))
    return np.array([next(free) if one is None else one for one in stored], dtype=np.int64)


def _ids_on_sheets(old: State, waiting_ids: Ints, journal: Evaluated | None) -> list[int | None]:
    if "handed_out" not in old:
        return []
    waiting = dict(zip(old["under_way"]["ids"].tolist(), waiting_ids.tolist(), strict=True))
    numbers = range(1, len(old["handed_out"]) + 1)
    told = old["handed_out"][[number not in waiting for number in numbers]]
    told_ids = iter(_stored_ids(told, journal, range(old["spent"])))
    return [waiting[number] if number in waiting else next(told_ids) for number in numbers]


def _stored_front(folder: Path, plan: Plan) -> Population:
    """The search may now go another way, and must not end with less."""
    layout = TableLayout.of(plan.problem.describe())
    try:
        return layout.population(read_table(folder / "front.parquet"))
    except Damaged:
        return layout.empty_population()


def _designs_of_auto(old: State, plan: Plan, journal: Evaluated | None) -> list[Population]:
    own = old["strategy"]["own"]
    held = [own["current"] and own["current"].population, own.get("overview"), old.get("near_goals"), *own["archived"]]
    return [plan.known, *filter(None, held), *([journal.population] if journal else [])]


def _upgrade_auto(old: State, plan: Plan) -> dict[int, int]:
    """It was one of three classes, each with its own pool. Returns where each heuristic of that pool is now."""
    own, auto = old["strategy"]["own"], plan.strategy.replace({})
    assert isinstance(auto, Auto)
    auto.start(plan.search_setting)
    labels, pool, has_models = auto.labels(), auto.pool(), "knowledge" in own
    locally = own.get("searches_locally", False)
    lacking = {"de-local": has_models or not locally, "cma": has_models or not locally, "coordinate": not locally}
    if auto.heuristics is None:
        before = [label for label in labels if not lacking.get(label)]
    else:
        added = [one for one in pool if one.uses_model] * (not any(one.uses_model for one in auto.heuristics))
        before = labels_of([*auto.heuristics, *added])
    index = {place: labels.index(label) for place, label in enumerate(before)}
    places, credit = list(index.values()), auto.credit
    credit.earnings[places], credit.costs[places], credit.merits[places] = own["earnings"], own["costs"], own["merits"]
    credit.merits *= credit.earning
    credit.merits[credit.earning & ~np.isin(np.arange(len(pool)), places)] = credit.merits.mean()
    credit.together, credit.interaction = own.get("interaction", 0.0), own.get("evidence", 0.0)
    for place, memory in zip(places, own["memories"], strict=True):
        member = auto.members[auto.member_of[place]]
        if not isinstance(member, Models):
            member.memories[place - member.indices[0]] = memory
    for member in auto.members:
        if isinstance(member, Models):
            vars(member).update({name: own[name] for name in ("knowledge", "gained", "succeeded", "tried")})
    auto.current, auto.box, auto.levels = own["current"], own["box"], own.get("levels")
    auto.plain_for, auto.opening_ends = own.get("plain_for", 0), auto.opening_ends - len(plan.known)
    old["strategy"] = state_of(auto)
    return index
