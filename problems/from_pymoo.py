"""A pymoo problem as one of ours."""

from typing import Any

import numpy as np

from raydhh.core.answers import ShapeError
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.core.problem import Problem
from raydhh.core.variables import Choice, Integer, Real, Variable

EQUALITY_TOLERANCE = 1e-4  # pymoo's


def is_pymoo_problem(thing: object) -> bool:
    return any(base.__module__ == "pymoo.core.problem" for base in type(thing).__mro__)


def from_pymoo(theirs: Any) -> Problem:
    """Element-wise problems count as one-point functions. An equality h = 0 becomes |h| - 1e-4 <= 0."""
    constraints = [f"g{n + 1}" for n in range(theirs.n_ieq_constr)] + [f"h{n + 1}" for n in range(theirs.n_eq_constr)]
    mixed = getattr(theirs, "vars", None)
    shape: dict[str, Any]
    if mixed:
        shape = {"variables": {name: _variable(name, variable) for name, variable in mixed.items()}}
    elif theirs.xl is None or theirs.xu is None:
        raise InputError(f"the {'lower' if theirs.xl is None else 'upper'} bound of 'x1' is missing: set xl and xu")
    elif theirs.vtype in (int, bool):
        bounds = enumerate(zip(theirs.xl, theirs.xu, strict=True), 1)
        shape = {"variables": {f"x{n}": Integer(lower, upper) for n, (lower, upper) in bounds}}
    else:
        shape = {"bounds": np.column_stack([theirs.xl, theirs.xu])}
    options = {"objectives": theirs.n_obj, "constraints": constraints, "vectorized": not theirs.elementwise}
    return Problem(PymooFunction(theirs), **shape, **options, name=type(theirs).__name__)


def _variable(name: str, variable: Any) -> Variable:
    from pymoo.core import variable as kinds

    if isinstance(variable, kinds.Choice):
        return Choice(list(variable.options))
    if isinstance(variable, kinds.Binary):
        return Choice([False, True])
    if isinstance(variable, kinds.Integer | kinds.Real):
        return (Integer if isinstance(variable, kinds.Integer) else Real)(*variable.bounds)
    raise InputError(f"variable {name!r} is a {type(variable).__name__}, which is not supported")


class PymooFunction:
    def __init__(self, theirs: Any) -> None:
        self.__wrapped__ = theirs

    def __call__(self, given: Any) -> tuple[Floats, Floats]:
        theirs = self.__wrapped__
        values = self._evaluate(self._points(given))
        nothing = np.empty((len(values["F"]), 0))
        G = np.hstack([values.get("G", nothing), np.abs(values.get("H", nothing)) - EQUALITY_TOLERANCE])
        return (values["F"][0], G[0]) if theirs.elementwise else (values["F"], G)

    def _points(self, given: Any) -> Any:
        theirs = self.__wrapped__
        if not isinstance(given, dict):
            return np.atleast_2d(given)
        if not getattr(theirs, "vars", None):
            return np.column_stack(list(given.values())).astype(theirs.vtype)
        rows = (
            [given.values()]
            if theirs.elementwise
            else zip(*(column.tolist() for column in given.values()), strict=True)
        )
        return np.array([dict(zip(given, row, strict=True)) for row in rows])

    def _evaluate(self, X: Any) -> dict[str, Floats]:
        """pymoo reshapes whatever it is given, which scrambles a transposed matrix; so look before it does."""
        theirs = self.__wrapped__
        widths = {"F": theirs.n_obj, "G": theirs.n_ieq_constr, "H": theirs.n_eq_constr}
        reshape = theirs._format_dict

        def check_and_reshape(out: dict[str, Any], *arguments: Any) -> Any:
            for name, width in widths.items():
                value = out.get(name)
                if width and value is not None:
                    shape = np.column_stack(value).shape if isinstance(value, list) else np.shape(value)
                    wanted = (len(X), width)
                    if [side for side in shape if side != 1] != [side for side in wanted if side != 1]:
                        raise ShapeError(f"out[{name!r}] must have shape {wanted}, got shape {shape}")
            return reshape(out, *arguments)

        theirs._format_dict = check_and_reshape
        try:
            return theirs.evaluate(X, return_values_of=[n for n in widths if widths[n]], return_as_dictionary=True)
        finally:
            del theirs._format_dict
