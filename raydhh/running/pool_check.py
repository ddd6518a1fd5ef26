"""Refusing a pool that would change what a problem or an algorithm of pymoo means.

In pymoo, operators often define which designs exist: a repair makes weights sum to one, and only the sampling and the
crossover say that a row of integers is a tour. A heuristic without them proposes other designs, and those often win.
"""

import re
from typing import Any

import numpy as np

from raydhh.components.setting import Setting
from raydhh.controller.heuristic_runner import HeuristicRunner
from raydhh.core.errors import InputError, one_line, warn
from raydhh.core.problem import Problem
from raydhh.core.random_streams import Stream
from raydhh.core.variables import INTEGER, ORDER, REAL, Space
from raydhh.heuristics import Heuristic
from raydhh.heuristics.from_pymoo import FromPymoo, is_a

_SHORTEST_TOUR = 5  # fewer variables have the bounds of a permutation by chance too often
_HOW_TO_PERMUTE = "If each value must come once, set `permutation = True` on the problem"
_WORDS_OF_AN_ORDER = re.compile(
    "tour|rout|tsp|sales|travel|city|cities|visit|path|dist|perm|order|sequen|schedul|shop|span|qap|roll", re.IGNORECASE
)


def check_pool(problem: Problem, pool: list[Heuristic], setting: Setting) -> None:
    original = getattr(problem.function, "__wrapped__", None)
    original = original if is_a(original, "Problem") else None
    own_sampling = [heuristic for heuristic in pool if isinstance(heuristic, FromPymoo) and heuristic.has_own_sampling]
    for heuristic in pool:
        if isinstance(heuristic, FromPymoo):
            _check_algorithm(heuristic, problem, original, setting)
    for heuristic in own_sampling:
        _check_company(heuristic, pool, problem.space)
    if original is not None:
        free = [member for member in pool if not _may_permute(member)]
        if free:
            _check_no_permutation(original, problem, free[0])


def _check_algorithm(heuristic: FromPymoo, problem: Problem, original: Any, setting: Setting) -> None:
    label, space, children = heuristic.label, problem.space, getattr(heuristic.algorithm, "n_offsprings", None)
    if children not in (None, heuristic.wanted_population) and children > setting.population:
        warn(f"{label} makes {setting.population} children a generation, as many as the population, not {children}")
    if not heuristic.has_own_sampling:
        return
    prepared = HeuristicRunner(heuristic, 0, setting, problem).heuristic
    assert isinstance(prepared, FromPymoo)
    try:
        points = prepared.first_points(setting.population, Stream(0))
    except Exception as error:
        raise InputError(f"the sampling or repair of {label} fails on this problem: {one_line(error)}") from error
    if points.shape[1] != len(space):
        raise InputError(f"the sampling of {label} gives {points.shape[1]} variables, but the problem has {len(space)}")
    for row, column in np.argwhere(space.outside(points))[:1]:
        lower, upper = space.box[:2, column]
        raise InputError(
            f"the sampling or repair of {label} sets {space.names[column]!r} to {points[row, column]:g}, beyond its "
            f"bounds [{lower:g}, {upper:g}]; widen them"
        )
    bits = prepared.example.dtype == bool
    if original is not None and (bits or heuristic.permutes) and (space.kinds == REAL).all():
        kind, vtype = ("bits", "bool") if bits else ("permutations", "int")
        raise InputError(f"{label} makes {kind}, but the variables of {problem.name} are real; give it vtype={vtype}")


def _check_company(heuristic: FromPymoo, pool: list[Heuristic], space: Space) -> None:
    repair, label = heuristic.repair, heuristic.label
    # Every heuristic keeps to the bounds, and to whole numbers where the variables are not real.
    needless = is_a(repair, "BoundsRepair") or (is_a(repair, "RoundingRepair") and (space.kinds != REAL).all())
    for other in pool:
        theirs = other if isinstance(other, FromPymoo) else None
        if heuristic.permutes and not (theirs and theirs.permutes) and (space.kinds != ORDER).any():
            fault = f"{label} makes permutations, but {other.label} in the same pool does not"
            raise InputError(f"{fault}. {_HOW_TO_PERMUTE}, or declare a raydhh.Permutation")
        if repair is not None and not needless and not (theirs and type(theirs.repair) is type(repair)):
            raise InputError(
                f"{label} repairs its points with {type(repair).__name__}, but {other.label} in the same pool would "
                "not; give every member that repair, or move it into the problem and set out['X']"
            )
    if not heuristic.samples_plainly and not all(member.has_own_sampling for member in pool):
        warn(f"the sampling of {label} is used only if it makes the first generation; others in the pool draw theirs")


def _may_permute(heuristic: Heuristic) -> bool:
    """What the user wrote is trusted to suit the problem."""
    if not isinstance(heuristic, FromPymoo):
        return heuristic.has_own_sampling
    return heuristic.permutes or heuristic.sees_values or not heuristic.samples_plainly


def _check_no_permutation(original: Any, problem: Problem, heuristic: Heuristic) -> None:
    """Integers with the bounds of an order may be one that the problem does not declare, or may just be integers.

    So they bring a warning; but a refusal if the problem's own words speak of an order too.
    """
    space, count = problem.space, problem.n_var
    if getattr(original, "permutation", None) is False or getattr(original, "vars", None):
        return
    bounds = set(zip(space.lower.tolist(), space.upper.tolist(), strict=True))
    if count >= _SHORTEST_TOUR and (space.kinds == INTEGER).all() and len(bounds) == 1:
        ((lower, upper),) = bounds
        message = (
            f"{problem.name} has {count} integers from {lower:g} to {upper:g}, as a tour or a schedule has, but "
            f"{heuristic.label} would repeat values. {_HOW_TO_PERMUTE}; if values may repeat, `permutation = False`"
        )
        if (lower, upper) == (0, count - 1) and _speaks_of_an_order(original):
            raise InputError(message)
        if (lower, upper) in ((0, count - 1), (0, count), (1, count)):
            warn(message)


def _speaks_of_an_order(original: Any) -> bool:
    """By the names of the user's classes, and the names in their methods."""
    words = []
    for kind in (kind for kind in type(original).__mro__[:-1] if not kind.__module__.startswith("pymoo.")):
        codes = [member.__code__ for member in vars(kind).values() if hasattr(member, "__code__")]
        words += [kind.__name__, kind.__doc__ or "", *vars(kind)]
        words += [name for code in codes for name in (*code.co_names, *code.co_varnames, *code.co_freevars)]
    return bool(_WORDS_OF_AN_ORDER.search(" ".join(words)))
