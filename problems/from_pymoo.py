"""A pymoo problem as one of ours."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from raydhh.core.answer_values import fits
from raydhh.core.answers import Answers, Repaired, ShapeError
from raydhh.core.arrays import Floats
from raydhh.core.declarations import Boolean, Choice, Integer, Place, Real, Variable
from raydhh.core.errors import InputError, one_line
from raydhh.core.problem import Problem
from raydhh.core.variables import Space
from raydhh.problems.pymoo_outputs import outputs_of

EQUALITY_TOLERANCE = 1e-4  # pymoo's


def is_pymoo_problem(thing: object) -> bool:
    return any(base.__module__ == "pymoo.core.problem" for base in type(thing).__mro__)


def from_pymoo(theirs: Any) -> Problem:
    """Element-wise problems count as one-point functions. An equality h = 0 becomes |h| - 1e-4 <= 0."""
    constraints = [f"g{n + 1}" for n in range(theirs.n_ieq_constr)] + [f"h{n + 1}" for n in range(theirs.n_eq_constr)]
    options = {"objectives": theirs.n_obj, "constraints": constraints, "vectorized": not theirs.elementwise}
    function = PymooFunction(theirs)
    problem = Problem(function, **_variables(theirs), **options, name=type(theirs).__name__)
    function.space, problem.takes_names = problem.space, bool(getattr(theirs, "vars", None))
    if theirs.elementwise and type(_runner_of(theirs)).__name__ != "LoopedElementwiseEvaluation":
        problem.runner = function.run
    return problem


def _is_order(theirs: Any) -> bool:
    """pymoo has no type for permutations, so the problem must say it, unless it is one of pymoo's own."""
    said = getattr(theirs, "permutation", None)
    return said is True or (said is not False and _is_pymoos_order(theirs))


def _is_pymoos_order(theirs: Any) -> bool:
    own = (base.__name__ for base in type(theirs).__mro__ if base.__module__.startswith("pymoo."))
    return not {"TravelingSalesman", "FlowshopScheduling"}.isdisjoint(own)


def _places(theirs: Any) -> dict[str, Variable]:
    count, lowers = theirs.n_var, np.unique(0 if theirs.xl is None else theirs.xl)
    lower, is_unbounded = float(lowers[0]), theirs.xu is None or _is_pymoos_order(theirs)
    if len(lowers) > 1 or not lower.is_integer() or not (is_unbounded or np.min(theirs.xu) >= lower + count - 1):
        raise InputError(
            f"{type(theirs).__name__} has `permutation = True`, but its bounds do not hold every order of its {count} "
            f"variables; give it xl=0 and xu={count - 1}"
        )
    return {f"x{n + 1}": Place(count, int(lower)) for n in range(count)}


def _whole_type(theirs: Any) -> type | None:
    """The type of the variables, unless they are real. Before version 0.6, `vtype` was called `type_var`."""
    hints = (theirs.vtype, getattr(theirs, "type_var", None), getattr(theirs, "data", {}).get("type_var"))
    hint = next((hint for hint in hints if hint is not None), float)
    hint = getattr(hint, "vtype", hint)  # one of pymoo's kinds of variable
    try:
        kind = np.dtype(hint)
    except TypeError:
        kind = np.dtype(object)
    if kind.kind not in "fiub":
        raise InputError(f"variables of type {hint!r} are not supported; use float, int or bool, or declare `vars`")
    if kind.kind == "f":
        return np.int64 if _is_order(theirs) else None
    return kind.type


def _variables(theirs: Any) -> dict[str, Any]:
    if mixed := getattr(theirs, "vars", None):
        if _is_order(theirs):
            raise InputError(f"{type(theirs).__name__} has both `vars` and `permutation = True`; use a raydhh.Problem")
        return {"variables": {name: _variable(name, variable) for name, variable in mixed.items()}}
    if _is_order(theirs):
        return {"variables": _places(theirs)}
    kind, lower, upper = _whole_type(theirs), theirs.xl, theirs.xu
    if kind is np.bool_:
        lower, upper = np.clip(0 if lower is None else lower, 0, 1), np.clip(1 if upper is None else upper, 0, 1)
    if lower is None or upper is None:
        raise InputError(f"the {'lower' if lower is None else 'upper'} bound of 'x1' is missing: set xl and xu")
    if theirs.n_var > 0:
        lower, upper = (np.full(theirs.n_var, side) if np.ndim(side) == 0 else side for side in (lower, upper))
    if kind is None:
        return {"bounds": np.column_stack([lower, upper])}
    bounds = enumerate(zip(np.ceil(np.array(lower, float)), np.floor(np.array(upper, float)), strict=True), 1)
    bit = (0, 1) if kind is np.bool_ else None
    return {"variables": {f"x{n}": Boolean() if pair == bit else Integer(*pair) for n, pair in bounds}}


def _variable(name: str, variable: Any) -> Variable:
    from pymoo.core import variable as kinds

    if isinstance(variable, kinds.Choice):
        return Choice(list(variable.options))
    if isinstance(variable, kinds.Binary):
        return Boolean()
    if isinstance(variable, kinds.Integer | kinds.Real):
        return (Integer if isinstance(variable, kinds.Integer) else Real)(*variable.bounds)
    raise InputError(f"variable {name!r} is a {type(variable).__name__}, which is not supported")


class PymooFunction:
    space: Space

    def __init__(self, theirs: Any) -> None:
        self.__wrapped__ = theirs
        self.kind = None if getattr(theirs, "vars", None) else _whole_type(theirs)

    def __call__(self, given: Any) -> Any:
        theirs, points = self.__wrapped__, self._points(given)
        values = outputs_of(theirs, points)
        G = [values["G"]] if theirs.n_ieq_constr else []
        G += [np.abs(values["H"]) - EQUALITY_TOLERANCE] if theirs.n_eq_constr else []
        answer = (values["F"], np.hstack(G) if len(G) > 1 else G[0]) if G else values["F"]
        return Repaired(self._changed(values["X"], len(points)), answer) if "X" in values else answer

    def _points(self, given: Any) -> Any:
        theirs = self.__wrapped__
        if not isinstance(given, dict):
            points = np.atleast_2d(given)
            return points if self.kind is None else self.space.values(points).astype(self.kind)
        rows = (
            [given.values()]
            if theirs.elementwise
            else zip(*(column.tolist() for column in given.values()), strict=True)
        )
        return np.array([dict(zip(given, row, strict=True)) for row in rows])

    def _changed(self, X: Any, count: int) -> Floats:
        wanted = (count, len(self.space))
        try:
            points = self.space.encode(X) if getattr(self.__wrapped__, "vars", None) else X.astype(float)
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise ShapeError(f"out['X'] must hold designs like those that were given ({one_line(error)})") from None
        if not fits(points.shape, *wanted):
            raise ShapeError(f"out['X'] must have shape {wanted}, got shape {points.shape}")
        return points.reshape(wanted) - (self.space.bounds[:, 0] - self.space.lower)  # an order may count from 1

    def run(self, call: Callable[[Problem, Floats], Answers], X: Floats) -> list[Answers] | None:
        """Each point through the problem's own threads or processes; None if they were left in another process."""
        runner = _runner_of(self.__wrapped__)
        if runner is None or (type(runner).__module__.startswith("pymoo.") and not vars(runner)):
            return None
        return list(runner(_OnePoint(call, self.__wrapped__), X))


def _runner_of(theirs: Any) -> Any:
    """pymoo's wrappers hold a copy of the problem, which has lost its threads or processes."""
    return _runner_of(theirs.__object__) if hasattr(theirs, "__object__") else theirs.elementwise_runner


@dataclass
class _OnePoint:
    """What a runner is given to call."""

    call: Callable[[Problem, Floats], Answers]
    theirs: Any

    def __call__(self, x: Floats) -> Answers:
        return self.call(from_pymoo(self.theirs), x[None])

    def __reduce__(self) -> tuple[Any, ...]:
        if hasattr(self.theirs, "__object__"):  # a wrapper's class is made as it runs, so pickle cannot find it
            return _unpickled, (self.call, cloudpickle.dumps(self.theirs))
        return _OnePoint, (self.call, self.theirs)


def _unpickled(call: Callable[[Problem, Floats], Answers], theirs: bytes) -> _OnePoint:
    return _OnePoint(call, cloudpickle.loads(theirs))
