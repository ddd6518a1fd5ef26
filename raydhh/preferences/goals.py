"""Goals and weights: reading what users give, and scoring designs against the goals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.core.limits import LARGEST_OBJECTIVE, finite_number
from raydhh.core.names import match
from raydhh.inputs.toml_files import known_keys

_LEVELS = ("goal", "acceptable")


@dataclass(frozen=True, eq=False)
class Goals:
    """`goal` and `acceptable` have a value for each objective, in minimised form: NaN where it has no goal."""

    objectives: list[str]
    signs: Floats
    goal: Floats
    acceptable: Floats

    @property
    def given(self) -> Any:
        """A mask of the objectives that have a goal."""
        return ~np.isnan(self.goal)

    def scores(self, F: Floats) -> Floats:
        """For minimised objectives: 0 at the goal and 1 at the acceptable value; NaN where there is no goal."""
        with np.errstate(over="ignore"):
            return (F - self.goal) / (self.acceptable - self.goal)

    def worst(self, F: Floats) -> Floats:
        """Each row's highest score."""
        return self.scores(F)[:, self.given].max(axis=1)

    def plain(self) -> dict[str, list[float]]:
        """{name: [goal, acceptable]} in the user's own signs, which `read_goals` takes."""
        pairs = (np.array([self.goal, self.acceptable]) * self.signs + 0.0).T.tolist()
        return {name: pair for name, pair, given in zip(self.objectives, pairs, self.given, strict=True) if given}


def read_goals(given: Any, objectives: Sequence[str], signs: Floats) -> Goals | None:
    """From {name: (goal, acceptable)} in the user's own units and signs. None if there are none."""
    pairs = _by_objective("goal", given, objectives, "(goal, acceptable)")
    if not pairs:
        return None
    levels = np.full((2, len(objectives)), np.nan)
    for place, name in enumerate(objectives):
        if name in pairs:
            levels[:, place] = signs[place] * np.array(_levels(name, pairs[name], signs[place]))
    return Goals(list(objectives), signs, levels[0], levels[1])


def read_weights(given: Any, objectives: Sequence[str], goals: Goals | None = None) -> Floats:
    """A weight for each objective. One that is not named weighs 1, or 0 if it has a goal."""
    named = _by_objective("weight", given, objectives, "weight")
    weights = np.ones(len(objectives)) if goals is None else np.where(goals.given, 0.0, 1.0)
    for place, name in enumerate(objectives):
        if name in named:
            weights[place] = finite_number(f"the weight of {name!r}", named[name])
            if weights[place] < 0:
                raise InputError(
                    f"the weight of {name!r} must be at least 0, got {named[name]}; "
                    "the problem already says whether an objective is minimised or maximised"
                )
    if goals is None and not weights.any():
        raise InputError("at least one weight must be above 0")
    return weights


def parse_goals(texts: Iterable[str] | None) -> dict[str, list[float]] | None:
    """From the values of `--goal`, for `read_goals`. None if there are none."""
    return _parse("--goal", texts, "NAME=GOAL:ACCEPTABLE", "mass=90:120") or None


def parse_weights(texts: Iterable[str] | None) -> dict[str, float] | None:
    """From the values of `--weight`, for `read_weights`. None if there are none."""
    return {name: weight for name, (weight,) in _parse("--weight", texts, "NAME=WEIGHT", "mass=2").items()} or None


def _parse(flag: str, texts: Iterable[str] | None, form: str, example: str) -> dict[str, list[float]]:
    parsed = {}
    for text in texts or []:
        name, _, values = text.rpartition("=")  # a name may itself have "=" in it
        try:
            numbers = [float(value.replace("\N{MINUS SIGN}", "-")) for value in values.split(":")]
        except ValueError:
            numbers = []
        if not name.strip() or len(numbers) != form.count(":") + 1:
            hint = f"; write decimals with a point, and repeat {flag} for each objective" if "," in text else ""
            raise InputError(f"{flag} takes {form}, such as {example}; got {text!r}{hint}")
        if name in parsed:
            raise InputError(f"{flag} names {name!r} twice")
        parsed[name] = numbers
    return parsed


def _by_objective(what: str, given: Any, objectives: Sequence[str], form: str) -> dict[str, Any]:
    if given is None:
        return {}
    if not hasattr(given, "items"):  # a pandas Series has them too
        raise InputError(f"give {what}s by name, as in {{{objectives[0]!r}: {form}}}; got {given!r}")
    found = {}
    for key, value in given.items():
        try:
            name = match(key, objectives, "objective")
        except InputError as error:
            raise InputError(f"a {what} names the {error}") from None
        if name in found:
            raise InputError(f"{name!r} is given two {what}s")
        found[name] = value
    return found


def _levels(name: str, pair: Any, sign: float) -> tuple[float, float]:
    if isinstance(pair, Mapping):
        levels = known_keys(pair, _LEVELS, f"the goal of {name!r}", required=_LEVELS)
        pair = [levels[level] for level in _LEVELS]
    elif isinstance(pair, np.ndarray):
        pair = pair.tolist()
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise InputError(
            f"the goal of {name!r} must be (goal, acceptable): the value that you aim for, and the worst that you "
            f"would take; got {pair!r}"
        )
    goal = finite_number(f"the goal of {name!r}", pair[0])
    acceptable = finite_number(f"the acceptable value of {name!r}", pair[1])
    if max(abs(goal), abs(acceptable)) > LARGEST_OBJECTIVE:
        raise InputError(f"the goal of {name!r} must lie within ±{LARGEST_OBJECTIVE:g}, got {pair!r}")
    if sign * acceptable <= sign * goal:
        way, side = ("minimised", "above") if sign > 0 else ("maximised", "below")
        hint = "The gap between them says how much a miss matters" if goal == acceptable else "The goal comes first"
        raise InputError(
            f"{name!r} is {way}, so its acceptable value must be {side} its goal; "
            f"got the goal {goal:.15g} and the acceptable value {acceptable:.15g}. {hint}"
        )
    return goal, acceptable
