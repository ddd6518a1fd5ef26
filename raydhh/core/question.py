"""What is asked of a problem's outputs: which are to be low, high or near a target, and which must keep to limits.

Outputs are stored as they came. The search sees them through the question, as objectives `F` that are all minimised
and constraints `G` that are met at or below 0.
"""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.core.limits import LARGEST_OBJECTIVE, MAX_CONSTRAINTS, MAX_OBJECTIVES, bounded_list, whole_number
from raydhh.core.names import fold
from raydhh.core.output_limits import Limit, read_limit
from raydhh.core.population import Population, population_from

_SIGNS = {"min": 1.0, "minimize": 1.0, "minimise": 1.0, "max": -1.0, "maximize": -1.0, "maximise": -1.0}
# How far a value may lie beyond its limit, as a share of the limit's size. No measurement is ever exactly a given
# number. What follows from the variables alone is, but for rounding, which a difference like 50.3 - 50.2 magnifies.
_MEASURED_EQUALITY, _EXACT_EQUALITY, _EXACT_BOUND = 1e-4, 1e-10, 1e-12


class Question:
    """It is plain data, so a folder is read without running any formula.

    Args:
        further: The formulas, and the outputs that they use.
        exact: The formulas of variables alone, each with its usual size, which stands in for that of a limit of 0.

    Attributes:
        names: Of the columns of outputs: the objectives, the other constraints, and the further ones.
        targets: For each objective; NaN where it has none. One with a target has the sign 1.
        limits: By constraint.
        is_plain: Whether the outputs are just `F` and `G`, but for signs. A population then holds nothing else.
        columns, lower, upper, scales: For each constraint: its output, its bounds with their tolerance, and the unit in
            which the search measures it, so that limits of any size weigh alike.
    """

    def __init__(
        self,
        objectives: Any,
        constraints: Any = 0,
        further: Iterable[str] = (),
        exact: Mapping[str, float] | None = None,
    ) -> None:
        self.objectives = _names("objectives", objectives, "f", 1, MAX_OBJECTIVES)
        self.constraints = _names("constraints", constraints, "g", 0, MAX_CONSTRAINTS)
        aims = [_aim(name, objectives[name] if isinstance(objectives, Mapping) else "min") for name in self.objectives]
        self.signs, self.targets = np.array(aims).T.copy()
        has_limits = isinstance(constraints, Mapping)
        self.limits = {
            name: read_limit(name, constraints[name]) if has_limits else Limit() for name in self.constraints
        }
        others = [name for name in self.constraints if not (has_limits and name in self.objectives)]
        self.names, self.exact, self.further = [*self.objectives, *others], dict(exact or {}), list(further)
        self.is_plain = np.isnan(self.targets).all() and not self.further and others == self.constraints
        self.is_plain = bool(self.is_plain and set(self.limits.values()) <= {Limit()})
        self.names += [name for name in dict.fromkeys(self.further) if name not in self.names]
        place = {name: column for column, name in enumerate(self.names)}
        self.columns = np.array([place[name] for name in self.constraints], dtype=np.int64)
        bounds = np.reshape([self._bounds(name, limit) for name, limit in self.limits.items()], (-1, 3))
        self.lower, self.upper, self.scales = bounds.T

    def _bounds(self, name: str, limit: Limit) -> tuple[float, float, float]:
        scale, is_equality = limit.size or self.exact.get(name, 1.0), limit.lower == limit.upper
        if name in self.exact:
            slack = (_EXACT_EQUALITY if is_equality else _EXACT_BOUND) * scale
        else:
            slack = _MEASURED_EQUALITY * scale * is_equality
        return limit.lower - slack, limit.upper + slack, scale

    @staticmethod
    def of(description: Mapping[str, Any]) -> "Question":
        parts = (description.get(key, ()) for key in ("objectives", "constraints", "further", "exact"))
        return Question(*parts)

    def describe(self) -> dict[str, Any]:
        aims = zip(self.objectives, self.signs.tolist(), self.targets.tolist(), strict=True)
        objectives = {name: ("min" if sign > 0 else "max") if np.isnan(aim) else aim for name, sign, aim in aims}
        if self.is_plain:
            return {"objectives": objectives, "constraints": self.constraints}
        limits = {name: limit.stated() for name, limit in self.limits.items()}
        return {"objectives": objectives, "constraints": limits, "further": self.further, "exact": self.exact}

    def objectives_of(self, outputs: Floats) -> Floats:
        """Minimised. The last axis of `outputs` follows `names`."""
        values = outputs[..., : len(self.objectives)]
        return np.ascontiguousarray(
            np.where(np.isnan(self.targets), values * self.signs, np.abs(values - self.targets))
        )

    def excesses(self, outputs: Floats) -> Floats:
        """How far each limit is exceeded, in its output's own unit."""
        values = outputs[..., self.columns]
        with np.errstate(invalid="ignore", over="ignore"):
            return np.ascontiguousarray(np.maximum(self.lower - values, values - self.upper))

    def population(self, X: Floats, outputs: Floats) -> Population:
        """From outputs in the user's own values, with NaN for those that are not known."""
        if self.is_plain:
            F, G = (np.array(part, order="C") for part in np.split(outputs, [len(self.objectives)], axis=1))
            return population_from(X, F * self.signs, G)
        with np.errstate(over="ignore"):
            points = population_from(X, self.objectives_of(outputs), self.excesses(outputs) / self.scales)
        points.outputs = np.array(outputs, order="C")
        return points

    def empty_population(self, n_var: int) -> Population:
        return self.population(np.empty((0, n_var)), np.empty((0, len(self.names))))

    def outputs_of(self, points: Population) -> Floats:
        """The reverse of `population`. A failure has none."""
        if self.is_plain:
            values = np.hstack([points.F * self.signs + 0.0, points.G])
        else:
            values = np.full((len(points), len(self.names)), np.nan) if points.outputs is None else points.outputs
        return np.where(np.isinf(points.violation)[:, None] | np.isinf(values), np.nan, values)

    def excesses_of(self, points: Population) -> Floats:
        """`G` as users see it."""
        if self.is_plain:
            return points.G
        return np.where(np.isinf(points.G), np.inf, self.excesses(self.outputs_of(points)))

    def in_words(self, name: str, value: float) -> str:
        """As in "margin 63, at least 60"."""
        target = self.targets[self.objectives.index(name)] if name in self.objectives else np.nan
        wishes = [f"target {target:.15g}"] * (not np.isnan(target)) + [str(self.limits.get(name))] * (
            name in self.limits
        )
        return ", ".join([f"{name} {value:.6g}", *wishes])


def _names(what: str, given: Any, letter: str, fewest: int, most: int) -> list[str]:
    if isinstance(given, str | set | frozenset):
        raise InputError(f"{what} must be a list of names or a count, got {given!r}")
    named = isinstance(given, Iterable)
    names = bounded_list(f"the number of {what}", given, most) if named else []
    count = whole_number(f"the number of {what}", len(names) if named else given, fewest, most)
    check_text(names)
    return names or [f"{letter}{number}" for number in range(1, count + 1)]


def check_text(names: Iterable[Any]) -> None:
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"the names of variables, objectives and constraints must be text, got {name!r}")


def _aim(name: str, given: Any) -> tuple[float, float]:
    """An objective's sign and target."""
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        if not abs(float(given)) <= LARGEST_OBJECTIVE:
            raise InputError(f"the target of {name!r} must lie within ±{LARGEST_OBJECTIVE:g}, got {given}")
        return 1.0, float(given)
    if fold(str(given)) not in _SIGNS:
        raise InputError(f"objective {name!r} must be 'min' or 'max', or a number as its target; got {given!r}")
    return _SIGNS[fold(str(given))], np.nan
