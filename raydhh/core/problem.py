"""What is to be optimised."""

import contextlib
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raydhh.core.answers import AnswerReader, Answers, BatchFailed, Repaired
from raydhh.core.arrays import Floats
from raydhh.core.blocks import flag
from raydhh.core.errors import InputError
from raydhh.core.legal_points import legal_points
from raydhh.core.limits import MAX_CONSTRAINTS, MAX_OBJECTIVES, MAX_VARIABLES, bounded_list, whole_number
from raydhh.core.names import fold
from raydhh.core.seeding import seeded, takes_seed
from raydhh.core.variables import CHOICE, REAL, VARIABLE_TYPES, Real, Space, Variable

_SIGNS = {"min": 1.0, "minimize": 1.0, "minimise": 1.0, "max": -1.0, "maximize": -1.0, "maximise": -1.0}


class Problem:
    """A function with its variables, objectives and constraints.

    Args:
        function: Takes one point (a dict for `variables`, an array for `bounds`) and returns the objectives, or
            the pair (objectives, constraints). Feasible means that every constraint is at most 0. Without a
            function, the problem is only a description, for a user who evaluates designs by other means.
        variables: Names mapped to `Real`, `Integer`, `Boolean`, `Choice`, `Permutation` or `Fractions`.
        bounds: One (lower, upper) pair for each real variable, in place of `variables`.
        objectives: Names mapped to "min" or "max", a list of names, or a count.
        constraints: Names, or a count.
        vectorized: The function takes many points at once (a dict of columns for `variables`, a matrix for
            `bounds`) and returns one row for each.
        name: Shown in records and reports. By default, the function's.
        repair: Takes what the function takes, and returns the design that is evaluated and stored in its place.
        precheck: Takes what the function takes, and returns constraints that are cheap to compute. A design with one
            above 0 is never evaluated, and costs nothing.
        noisy: The same design may give different answers. Promising designs are then evaluated several times, and
            the front holds means. If the function has a parameter `seed`, each evaluation gets its own.
    """

    def __init__(
        self,
        function: Callable[[Any], Any] | None = None,
        *,
        variables: Mapping[str, Variable] | None = None,
        bounds: ArrayLike | None = None,
        objectives: int | Sequence[str] | Mapping[str, str],
        constraints: int | Sequence[str] = 0,
        vectorized: bool = False,
        name: str | None = None,
        repair: Callable[[Any], Any] | None = None,
        precheck: Callable[[Any], Any] | None = None,
        noisy: bool = False,
    ) -> None:
        for what, given in {"function": function, "repair": repair, "precheck": precheck}.items():
            if given is not None and not callable(given):
                raise InputError(f"{what} must be callable, got {given!r}")
        if (variables is None) == (bounds is None):
            raise InputError("give either variables or bounds")
        if variables is not None and not isinstance(variables, Mapping):
            raise InputError(f"variables must map names to {VARIABLE_TYPES}, got {variables!r}")
        self.function: Any = function
        self.vectorized = self.prechecks_many = vectorized  # the second, for `repair` and `precheck`
        self.repair, self.precheck, self.noisy = repair, precheck, flag("noisy", noisy)
        default_name = "problem" if function is None else getattr(function, "__name__", type(function).__name__)
        self.name = name or str(default_name).strip("<>")
        # Where there is one, other processes build the problem by it instead of receiving a copy.
        self.recipe: Callable[[], Problem] | None = None
        self.source: dict[str, Any] | None = None  # how `resume` finds it again
        # Where there is one, `runner(call, X)` makes the call for each point in threads or processes of the user's.
        self.runner: Callable[..., list[Answers] | None] | None = None
        self.takes_names = variables is not None
        self.space = Space(_numbered(bounds) if variables is None else variables)
        self.objectives = _names("objectives", objectives, "f", 1, MAX_OBJECTIVES)
        self.constraints = _names("constraints", constraints, "g", 0, MAX_CONSTRAINTS)
        self.signs = _signs(objectives) if isinstance(objectives, Mapping) else np.ones(len(self.objectives))
        self.n_var, self.n_obj, self.n_con = len(self.space), len(self.objectives), len(self.constraints)
        arrays = [block.name for block, _ in self.space.blocks if block.is_array]
        _check_distinct([*arrays, *self.space.names, *self.objectives, *self.constraints])
        named = isinstance(objectives, Iterable) or (isinstance(constraints, Iterable) and self.n_con > 0)
        self.reader = AnswerReader(self.objectives, self.constraints, vectorized, named, [*arrays, *self.space.names])

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {self.n_var} variables, {self.n_obj} objectives, {self.n_con} constraints>"

    @property
    def bounds(self) -> Floats:
        """One (lower, upper) row for each column of `X`. A choice runs over the indices of its options."""
        return self.space.bounds.copy()

    @property
    def is_prechecked(self) -> bool:
        return bool(self.repair or self.precheck)

    @property
    def takes_batches(self) -> bool:
        """A noisy function gets one point at a time even if it is vectorised, so that each has its own seed."""
        return self.vectorized and not self.noisy

    def __reduce_ex__(self, protocol: Any) -> Any:
        return (self.recipe, ()) if self.recipe else super().__reduce_ex__(protocol)

    def evaluate(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """The objectives, in the user's own signs, and the constraints of each row of `X`, which is as `Result.X`."""
        self.require_function()
        points = np.array(X, dtype=float, ndmin=2, order="C")
        if points.ndim != 2 or points.shape[1] != self.n_var:
            raise InputError(f"X must have {self.n_var} columns, got shape {points.shape}")
        if self.space.scales or (self.space.kinds > CHOICE).any():
            points = legal_points(self.space, points, lambda row: f"X, row {row + 1}")
        if self.takes_batches:
            with contextlib.suppress(BatchFailed):
                answers = self.call_batch(points)
                return answers.F, answers.G
        F, G = np.empty((len(points), self.n_obj)), np.empty((len(points), self.n_con))
        for row, x in enumerate(points):
            if self.noisy:
                answers = self.call_with_seed(x, secrets.randbits(31))
            else:
                answers = self.call_batch(x[None]) if self.vectorized else self.call_point(x)
            F[row], G[row] = answers.F[0], answers.G[0]
        return F, G

    def require_function(self) -> None:
        if self.function is None:
            raise InputError(
                f"{self.name!r} has no function (in a problem file, no `command`), so it cannot be evaluated; "
                "give it one, or supply the answers yourself with raydhh.Optimizer"
            )

    def call_batch(self, X: Floats) -> Answers:
        """`X` holds coordinates, as it does for `call_point`."""
        return self._read(self.function(self.argument_of_many(X)), len(X))

    def call_point(self, x: Floats) -> Answers:
        return self._read(self.function(self.argument(x)), 1)

    def call_with_seed(self, x: Floats, seed: int) -> Answers:
        argument = self.argument_of_many(x[None]) if self.vectorized else self.argument(x)
        keywords = {"seed": np.array([seed]) if self.vectorized else seed} if takes_seed(self) else {}
        with seeded(self, seed):
            answer = self.function(argument, **keywords)
        return self._read(answer, 1)

    def argument(self, x: Floats) -> Any:
        """What the function is given: a copy, as it may write to it."""
        return self.space.decode(x) if self.takes_names else x.copy()

    def argument_of_many(self, X: Floats) -> Any:
        return self.space.decode_many(X) if self.takes_names else X.copy()

    def describe(self) -> dict[str, Any]:
        """Everything but the function, as plain data."""
        directions = ["min" if sign > 0 else "max" for sign in self.signs]
        return {
            "name": self.name,
            "variables": self.space.describe(),
            "objectives": dict(zip(self.objectives, directions, strict=True)),
            "constraints": self.constraints,
            "vectorized": self.vectorized,
            **{key: True for key in ("repair", "precheck", "noisy") if getattr(self, key)},
        }

    def _read(self, answer: Any, count: int) -> Answers:
        if type(answer) is not Repaired:
            return self.reader.read(answer, count)
        answers, X, space = self.reader.read(answer.answer, count), answer.X + 0.0, self.space
        # A real value beyond its bounds can be kept, as pymoo keeps it; these cannot.
        unfit = ~np.isfinite(X) | ((space.kinds != REAL) & (np.floor(X) != X)) | (space.unordered & space.outside(X))
        for start, length in space.orders.tolist():
            ranked = np.sort(X[:, start : start + length], axis=1)
            for row in np.flatnonzero((ranked != np.arange(length)).any(axis=1) & ~unfit.any(axis=1)).tolist():
                answers.causes.setdefault(row, "the function changed an order so that it holds an item twice")
                answers.F[row] = answers.G[row] = np.nan
        for row, column in np.argwhere(unfit).tolist():
            answers.causes.setdefault(row, f"the function changed {space.names[column]!r} to {X[row, column]}")
            answers.F[row] = answers.G[row] = np.nan
        answers.X = X
        return answers


def _numbered(bounds: Any) -> dict[str, Variable]:
    if not isinstance(bounds, Iterable):
        raise InputError(f"bounds must be a list of (lower, upper) pairs, got {bounds!r}")
    variables: dict[str, Variable] = {}
    for number, pair in enumerate(bounded_list("the number of variables", bounds, MAX_VARIABLES), 1):
        try:
            lower, upper = pair
        except (TypeError, ValueError):
            raise InputError(f"the bounds of 'x{number}' must be a (lower, upper) pair, got {pair!r}") from None
        variables[f"x{number}"] = Real(lower, upper)
    return variables


def _names(what: str, given: Any, letter: str, fewest: int, most: int) -> list[str]:
    if isinstance(given, str | set | frozenset):
        raise InputError(f"{what} must be a list of names or a count, got {given!r}")
    named = isinstance(given, Iterable)
    names = bounded_list(f"the number of {what}", given, most) if named else []
    count = whole_number(f"the number of {what}", len(names) if named else given, fewest, most)
    return names or [f"{letter}{number}" for number in range(1, count + 1)]


def _signs(objectives: Mapping[str, str]) -> Floats:
    for name, direction in objectives.items():
        if fold(str(direction)) not in _SIGNS:
            raise InputError(f"objective {name!r} must be 'min' or 'max', got {direction!r}")
    return np.array([_SIGNS[fold(direction)] for direction in objectives.values()])


def _check_distinct(names: list[str]) -> None:
    seen = set()
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"the names of variables, objectives and constraints must be text, got {name!r}")
        if name in seen:
            raise InputError(f"the name {name!r} is used twice among the variables, objectives and constraints")
        seen.add(name)
