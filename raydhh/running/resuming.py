"""Finding the problem and the strategy that a folder describes, and refusing any that has changed."""

import contextlib
from collections.abc import Iterator
from typing import Any

from raydhh.core.errors import InputError, warn
from raydhh.core.problem import Problem
from raydhh.fingerprints.fingerprint import (
    changes_since,
    fingerprint,
    is_fully_compared,
    is_same_declaration,
    own_changes,
)
from raydhh.problems.sources import find_problem, source_of, to_problem
from raydhh.running.other_code import OTHER_CODE, check_makers, own_maker
from raydhh.storage.component_specs import describe, is_rebuildable
from raydhh.strategies import Auto, Strategy, build_strategy, subject
from raydhh.strategies.auto.operators import default_operators

_BEGIN_ANEW = "to keep its evaluations, begin a new run with this one as `initial`"


def describe_problem(problem: Problem) -> dict[str, Any]:
    return {**problem.describe(), "source": source_of(problem), "fingerprint": fingerprint(problem)}


def same_problem(stored: dict[str, Any], given: Any, fallback: Problem | None, allow_changed_code: bool) -> Problem:
    """The problem that a folder describes: the one given, or the one at its source. Any other is refused."""
    try:
        problem = find_problem(stored["source"], stored) or fallback if given is None else to_problem(given)
    except InputError as error:
        raise InputError(f"{error}; if the problem has moved, name it with --problem (problem= in Python)") from None
    if problem is None:
        raise InputError("the problem was not defined at the top level of a file; pass it: resume(folder, problem=...)")
    check_unchanged(stored, problem, allow_changed_code)
    return problem


def changed_part(stored: dict[str, Any], problem: Problem) -> str:
    """The first in which the problem is declared otherwise than described; empty if there is none."""
    now = problem.describe()
    parts = (
        "variables",
        "objectives",
        "constraints",
        "formulas",
        "baseline",
        "vectorized",
        "repair",
        "precheck",
        "noisy",
    )
    names = {**{part: part for part in parts}, "further": "outputs"}
    return next((names[key] for key in names if not is_same_declaration(stored.get(key), now.get(key), problem)), "")


def check_same_shape(stored: dict[str, Any], problem: Problem, cure: str = _BEGIN_ANEW) -> None:
    if part := changed_part(stored, problem):
        raise InputError(f"the problem has changed since the run began (its {part}), so the run cannot go on; {cure}")


def check_unchanged(stored: dict[str, Any], problem: Problem, allow_changed_code: bool) -> None:
    """Refuse a problem that is not the one described, or else bring the description up to date."""
    now, before = describe_problem(problem), stored["fingerprint"]
    check_same_shape(stored, problem)
    if "built_in" in stored["source"] and now["name"] != stored["name"]:
        raise InputError(f"the problem has changed since the run began: it was {stored['name']}")
    changes = changes_since(stored, problem, now["fingerprint"])
    if changes and not allow_changed_code:
        raise InputError(
            f"the problem's code has changed since the run began: {changes}. If its answers are as before, "
            "go on with --allow-changed-code (allow_changed_code=True in Python)"
        )
    if not changes and not isinstance(before, str):
        now["fingerprint"]["changing"] = before["changing"]
    if not allow_changed_code and not is_fully_compared(before, now["fingerprint"]):
        warn(
            f"the run began under Python {before['python']}, and part of the problem has no source file: "
            "of that code, only the names, constants and operators could be compared"
        )
    makers = [*[own_maker(stored)] * bool(changes), *stored.get(OTHER_CODE, [])]
    if makers and problem.constraints:
        check_makers("part of the run", makers, problem, now["fingerprint"])
    stored.update({OTHER_CODE: makers} if changes else {})
    stored.update(variables=now["variables"], fingerprint=now["fingerprint"], source=now["source"] or stored["source"])


@contextlib.contextmanager
def noting_own_changes(*problems: tuple[dict[str, Any], Problem]) -> Iterator[None]:
    """Around a search, with each problem's description. What changes meanwhile is the function's own doing."""
    try:
        yield
    finally:
        for stored, problem in problems:
            stored["fingerprint"]["changing"] += own_changes(stored["fingerprint"], problem)


def as_it_began(strategy: Strategy, stored: dict[str, Any]) -> Strategy:
    """An `auto` that leaves `model` or `local_search` open continues a search that began without.

    In format 2, `local_search=True` and the default pool were the same as leaving those open.
    """
    if not isinstance(strategy, Auto):
        return strategy
    if strategy.local_search and stored.get("local_search", True) is None:
        warn("the search began with local_search left open, and goes on so")
        strategy = strategy.replace({"local_search": None})
    if stored.get("heuristics", []) is None and describe(strategy.heuristics) == describe(default_operators()):
        strategy = strategy.replace({"heuristics": None})
    unset = [name for name in ("model", "local_search") if getattr(strategy, name) is None]
    return strategy.replace({name: False for name in unset if stored.get(name) is False})


def same_strategy(stored: dict[str, Any], given: Any, fallback: Strategy | None) -> Strategy:
    if given is not None:
        strategy = as_it_began(build_strategy(given), stored)
        if describe(subject(strategy)) != stored:
            raise InputError("the strategy is not the one that the run began with")
        return strategy
    if fallback is None and not is_rebuildable(stored):
        raise InputError("the strategy holds objects that a folder cannot name; pass it: resume(folder, strategy=...)")
    return fallback or build_strategy(stored)
