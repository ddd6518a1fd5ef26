"""Warning of values that other code gave than the problem's own. Its constraints may have meant something else.

A *maker* is the name, the source and the fingerprint of a problem, as its description has them. A run lists under
`other_code` the makers of the values that it took over, so that they are still known at the end of a chain of runs.
"""

from typing import Any

from raydhh.core.errors import warn
from raydhh.core.output_limits import Limit
from raydhh.core.problem import Problem
from raydhh.fingerprints.fingerprint import Fingerprint, changes_since, fingerprint, unwatched_inputs

Maker = dict[str, Any]
OTHER_CODE = "other_code"
UNKNOWN: Maker = {"name": None, "source": {}}
_CURE = "To have designs evaluated again, start a new run with only their variables as `initial`, such as result.X"


def maker_of(problem: Problem) -> Maker:
    """Without a folder to resume, only constraints are worth the time that a fingerprint takes."""
    maker = {"name": problem.name, "source": problem.source or {}}
    is_needed = problem.function is None or (problem.constraints and "built_in" not in maker["source"])
    return maker | {"fingerprint": fingerprint(problem)} if is_needed else maker


def own_maker(description: dict[str, Any]) -> Maker:
    return {key: description[key] for key in ("name", "source", "fingerprint") if key in description}


def makers_in(description: dict[str, Any]) -> list[Maker]:
    return [own_maker(description), *description.get(OTHER_CODE, [])]


def changes_of(maker: Maker, problem: Problem, now: Fingerprint | None = None) -> str:
    """In words, how the problem is known to differ from a maker."""
    if problem.function is None or _has_no_code(maker):
        return ""
    if "fingerprint" in maker or "built_in" in maker["source"]:
        return changes_since(maker, problem, now or fingerprint(problem, outputs_only=True))
    return "" if maker["name"] in (None, problem.name) else f"it was {maker['name']} and is {problem.name}"


def check_makers(origin: str, makers: list[Maker], problem: Problem, now: Fingerprint | None = None) -> list[Maker]:
    """Warn unless the values of `origin` are known to be the problem's own. Returns the makers that are not it."""
    makers = [one for place, one in enumerate(makers) if not _has_no_code(one) and one not in makers[:place]]
    if not makers:  # the user gave those values, as in a table
        return []
    now = now or fingerprint(problem, outputs_only=True)
    changes = [changes_of(maker, problem, now) for maker in makers]
    others = [one for one, change in zip(makers, changes, strict=True) if change or not _is_compared(one, problem)]
    change = next(filter(None, changes), "")
    # A limit that the problem states is applied anew. Only "at most 0" may hide one in the code.
    behind = problem.formulas.behind(name for name, limit in problem.question.limits.items() if limit == Limit())
    holds_limits = bool(behind.intersection(problem.reader.names))
    if change and not problem.constraints:
        warn(f"{origin} was made with other code ({change}); its objective values are used as they are")
    elif change:
        warn(f"{origin} was made with other code ({change}){_consequence(problem)}")
    elif holds_limits and others:
        warn(f"{origin} may have been made with other code, since the two cannot be compared{_consequence(problem)}")
    elif holds_limits and (unwatched := unwatched_inputs(problem)):
        warn(
            f"{origin} is taken to be of the same problem, but {unwatched}, where a change would not be seen"
            + _consequence(problem)
        )
    return others


def _consequence(problem: Problem) -> str:
    names = ", ".join(map(repr, problem.constraints[:3])) + " and others" * (problem.n_con > 3)
    return (
        f"; its values of the objectives and of the constraints ({names}) are used as they are. If a limit has "
        f"changed, designs that violate it may be called feasible. {_CURE}"
    )


def _is_compared(maker: Maker, problem: Problem) -> bool:
    return problem.function is not None and ("fingerprint" in maker or "built_in" in maker["source"])


def _has_no_code(maker: Maker) -> bool:
    return isinstance(maker.get("fingerprint"), dict) and not maker["fingerprint"]["parts"]
