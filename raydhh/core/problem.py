"""What is to be optimised."""

import contextlib
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raydhh.core.answers import AnswerReader, Answers, BatchFailed, Repaired
from raydhh.core.arrays import Floats
from raydhh.core.baseline import describe_baseline, read_baseline
from raydhh.core.blocks import flag
from raydhh.core.declarations import VARIABLE_TYPES, Real, Variable
from raydhh.core.errors import InputError, legible
from raydhh.core.formulas import Formulas
from raydhh.core.legal_points import legal_points
from raydhh.core.limits import MAX_VARIABLES, bounded_list
from raydhh.core.question import Question, check_text
from raydhh.core.seeding import seeded, takes_seed
from raydhh.core.variables import CHOICE, REAL, Space


class Problem:
    """A function with its variables, objectives and constraints.

    Args:
        function: Takes one point (a dict for `variables`, an array for `bounds`) and returns its outputs by
            name, or else the objectives or the pair (objectives, constraints) in their order. Without a function,
            the problem is only a description, for a user who evaluates designs by other means.
        variables: Names mapped to `Real`, `Integer`, `Boolean`, `Choice`, `Permutation` or `Fractions`.
        bounds: One (lower, upper) pair for each real variable, in place of `variables`.
        formulas: Names mapped to arithmetic as text, or to functions whose parameters name variables, outputs or other
            formulas. Objectives and constraints may name them. One of variables alone is known without evaluating.
        objectives: Names mapped to "min", "max" or a target; a list of names; or a count.
        constraints: Names mapped to limits, such as ">= 60", "== 4.9" or (-5, 5). In a list of names, or as a count,
            each is met at or below 0.
        baseline: The design to beat, with a value for each variable. It is evaluated first, and earlier data that lack
            a variable take its value from here.
        outputs: The further outputs that formulas use. With this, any other unknown name is refused at once.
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
        formulas: Mapping[str, str | Callable[..., float]] | None = None,
        objectives: int | Sequence[str] | Mapping[str, str | float],
        constraints: int | Sequence[str] | Mapping[str, Any] = 0,
        outputs: Sequence[str] | None = None,
        baseline: Any = None,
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
        self.name = legible(str(name or str(default_name).strip("<>")))
        # Where there is one, other processes build the problem by it instead of receiving a copy.
        self.recipe: Callable[[], Problem] | None = None
        self.source: dict[str, Any] | None = None  # how `resume` finds it again
        # Where there is one, `runner(call, X)` makes the call for each point in threads or processes of the user's.
        self.runner: Callable[..., list[Answers] | None] | None = None
        self.takes_names = variables is not None
        self.space = Space(_numbered(bounds) if variables is None else variables)
        self.baseline_point = None if baseline is None else read_baseline(baseline, self.space)
        self.formulas, self.question = _stated(self.space, formulas, objectives, constraints, outputs)
        self.objectives, self.constraints = self.question.objectives, self.question.constraints
        self.signs = self.question.signs
        self.n_var, self.n_obj, self.n_con = len(self.space), len(self.objectives), len(self.constraints)
        named = isinstance(objectives, Iterable) or (isinstance(constraints, Iterable) and self.n_con > 0)
        self.reader = _reader(self.question, self.formulas, vectorized, named)
        self.reader.takes_errors = self.noisy

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {self.n_var} variables, {self.n_obj} objectives, {self.n_con} constraints>"

    @property
    def bounds(self) -> Floats:
        """One (lower, upper) row for each column of `X`. A choice runs over the indices of its options."""
        return self.space.bounds.copy()

    @property
    def baseline(self) -> dict[str, Any] | None:
        """By the names of the columns."""
        return None if self.baseline_point is None else describe_baseline(self.baseline_point, self.space)

    @property
    def is_prechecked(self) -> bool:
        """Whether some legal points must never be evaluated as they are."""
        return bool(self.repair or self.precheck or self.exact_limits or self.space.has_rules)

    @property
    def exact_limits(self) -> list[str]:
        """The constraints that follow from the variables alone."""
        return [name for name in self.formulas.exact if name in self.question.limits]

    @property
    def takes_batches(self) -> bool:
        """A noisy function gets one point at a time even if it is vectorised, so that each has its own seed."""
        return self.vectorized and not self.noisy

    def side_functions(self) -> dict[str, Callable[..., Any]]:
        """The user's code beside the function itself. It is called even in ask and tell."""
        checks = {key: given for key in ("repair", "precheck") if (given := getattr(self, key)) is not None}
        return checks | {f"formula {name}": given for name, given in self.formulas.functions.items()}

    def __reduce_ex__(self, protocol: Any) -> Any:
        return (self.recipe, ()) if self.recipe else super().__reduce_ex__(protocol)

    def evaluate(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """`F` and `G` for each row of `X`; all three are as a `Result` has them."""
        self.require_function()
        points = np.array(X, dtype=float, ndmin=2, order="C")
        if points.ndim != 2 or points.shape[1] != self.n_var:
            raise InputError(f"X must have {self.n_var} columns, got shape {points.shape}")
        if self.space.scales or self.space.has_rules or (self.space.kinds > CHOICE).any():
            points = legal_points(self.space, points, lambda row: f"X, row {row + 1}")
        answers = self._answers_for(points)
        if self.question.is_plain:
            return answers.F, answers.G
        outputs = self.outputs_from(points, answers)
        return self.question.objectives_of(outputs) * self.signs + 0.0, self.question.excesses(outputs)

    def _answers_for(self, points: Floats) -> Answers:
        if self.takes_batches:
            with contextlib.suppress(BatchFailed):
                return self.call_batch(points)
        F, G = (np.empty((len(points), width)) for width in self.reader.shape)
        for row, x in enumerate(points):
            if self.noisy:
                answers = self.call_with_seed(x, secrets.randbits(31))
            else:
                answers = self.call_batch(x[None]) if self.vectorized else self.call_point(x)
            F[row], G[row] = answers.F[0], answers.G[0]
        return Answers(F, G)

    def outputs_from(self, X: Floats, answers: Answers) -> Floats:
        """A column for each of the question's names. The answers' causes gain those of formulas that fail."""
        return self.with_formulas(X, np.hstack([answers.F, answers.G]), answers.causes)

    def with_formulas(self, X: Floats, measured: Floats, faults: dict[int, str] | None = None) -> Floats:
        """From a column for each of the reader's names, one for each of the question's."""
        columns = dict(zip(self.reader.names, measured.T[..., None], strict=True))
        columns = self.formulas.compute(X, columns, self.formulas.uses, faults)
        return np.hstack([columns[name] for name in self.question.names])

    def require_function(self) -> None:
        if self.function is None and self.reader.names:
            raise InputError(
                f"{self.name!r} has no function (in a problem file, no `command`), so it cannot be evaluated; "
                "give it one, or supply the answers yourself with raydhh.Optimizer"
            )

    def call_batch(self, X: Floats) -> Answers:
        """`X` holds coordinates, as it does for `call_point`."""
        return self._read(self._call(self.argument_of_many(X)), len(X))

    def call_point(self, x: Floats) -> Answers:
        return self._read(self._call(self.argument(x)), 1)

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
        return {
            "name": self.name,
            "variables": self.space.describe(),
            **self.question.describe(),
            **({"formulas": self.formulas.describe()} if self.formulas else {}),
            **({"baseline": self.baseline} if self.baseline else {}),
            "vectorized": self.vectorized,
            **{key: True for key in ("repair", "precheck", "noisy") if getattr(self, key)},
        }

    def _call(self, argument: Any) -> Any:
        """A problem of formulas alone needs no function."""
        return {} if self.function is None else self.function(argument)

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


def _stated(space: Space, formulas: Any, objectives: Any, constraints: Any, outputs: Any) -> tuple[Formulas, Question]:
    if isinstance(outputs, str) or not isinstance(outputs, Iterable | None):
        raise InputError(f"outputs must be a list of names, got {outputs!r}")
    question, declared = Question(objectives, constraints), list(outputs or ())
    check_text([*space.variables, *declared, *(formulas if isinstance(formulas, Mapping) else ())])
    parsed = Formulas({} if formulas is None else formulas, space, [*question.names, *declared], outputs is not None)
    for name in (name for name in declared if name in parsed.given):
        raise InputError(f"{name!r} is both a formula and an output")
    further = list(dict.fromkeys([*parsed.given, *declared, *parsed.outputs]))
    columns = [block.name for block, _ in space.blocks if block.is_array] + space.names
    _check_distinct(columns, [*question.names, *(name for name in further if name not in question.names)])
    if not further:
        return parsed, question
    limited = [name for name in parsed.exact if name in question.limits]
    exact = {name: question.limits[name].size or parsed.usual_size(name) for name in limited}
    stated = question.describe()
    return parsed, Question(stated["objectives"], stated["constraints"], further, exact)


def _reader(question: Question, formulas: Formulas, vectorized: bool, named: bool) -> AnswerReader:
    """Of what an evaluation must give: formulas are left out, and the further outputs join the objectives."""
    measured = [name for name in question.names if name not in formulas.given]
    limited = [name for name in measured if name in question.limits and name not in question.objectives]
    others = [name for name in measured if name not in limited]
    groups = (others, limited) if others else (limited, [])
    return AnswerReader(*groups, vectorized, named, [*formulas.variables, *formulas.given], question.limits)


def _check_distinct(variables: list[str], outputs: list[str]) -> None:
    seen: set[str] = set()
    for name in [*variables, *outputs]:
        if legible(name) != name:
            raise InputError(f"the name '{legible(name)}' holds a byte that is not UTF-8; decode it, or choose another")
        if name in seen:
            hint = "; a formula can give a variable's value another name" * (name in variables and name in outputs)
            raise InputError(f"the name {name!r} is used twice among the variables, objectives and constraints{hint}")
        seen.add(name)
