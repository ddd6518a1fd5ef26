"""Finding the problem and the strategy that a folder describes, and refusing any that has changed."""

from typing import Any

from raydhh.core.errors import InputError
from raydhh.core.problem import Problem
from raydhh.problems.fingerprint import fingerprint
from raydhh.problems.sources import find_problem, source_of, to_problem
from raydhh.storage.component_specs import describe, is_rebuildable
from raydhh.strategies import Strategy, build_strategy, subject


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
    now = problem.describe()
    for part in ("variables", "objectives", "constraints", "vectorized"):
        if repr(now[part]) != repr(stored[part]):
            raise InputError(f"the problem has changed since the run began (its {part}), so the run cannot go on")
    if "built_in" in stored["source"] and now["name"] != stored["name"]:
        raise InputError(f"the problem has changed since the run began: it was {stored['name']}")
    if not allow_changed_code and fingerprint(problem) != stored["fingerprint"]:
        raise InputError(
            "the problem's code has changed since the run began; if its values are as before, "
            "go on with --allow-changed-code (allow_changed_code=True in Python)"
        )
    stored.update(fingerprint=fingerprint(problem), source=source_of(problem) or stored["source"])
    return problem


def same_strategy(stored: dict[str, Any], given: Any, fallback: Strategy | None) -> Strategy:
    if given is not None:
        strategy = build_strategy(given)
        if describe(subject(strategy)) != stored:
            raise InputError("the strategy is not the one that the run began with")
        return strategy
    if fallback is None and not is_rebuildable(stored):
        raise InputError("the strategy holds objects that a folder cannot name; pass it: resume(folder, strategy=...)")
    return fallback or build_strategy(stored)
