"""Evaluating a pymoo problem, with a look at its outputs before pymoo converts them.

pymoo reshapes whatever it is given, which scrambles a transposed matrix, and it drops masks and imaginary parts.
"""

import contextlib
import functools
from typing import Any

import numpy as np

from raydhh.core.answer_values import cells_of, numbers_of, plain_matrix
from raydhh.core.answers import AnswerReader
from raydhh.core.arrays import Floats


def outputs_of(theirs: Any, X: Any) -> dict[str, Any]:
    """F, and G and H if there are any, with one row for each point; and whatever else the problem put in `out`."""
    wanted = ["F", "G", "H"]  # as pymoo asks; its wrappers need all three
    if type(theirs).do.__module__ == "pymoo.core.problem":
        wanted = ["F", *["G"] * (theirs.n_ieq_constr > 0), *["H"] * (theirs.n_eq_constr > 0)]
    return _checked(theirs).evaluate(X, return_values_of=wanted, return_as_dictionary=True)


def _checked(theirs: Any) -> Any:
    """A second face of the same attributes. The problem itself is not altered, as threads may share it."""
    kind: Any = type(theirs)
    checked = object.__new__(_checking(kind))
    checked.__dict__, checked._unchecked = vars(theirs), theirs
    return checked


@functools.lru_cache(maxsize=64)
def _checking(kind: Any) -> Any:
    class Checking(kind):
        __slots__ = ("_unchecked",)

        def _evaluate(self, *arguments: Any, **options: Any) -> Any:
            return self._unchecked._evaluate(*arguments, **options)

        @property
        def elementwise_runner(self) -> Any:
            """The problem's own runner has been used, if at all, to get the point here."""
            return lambda evaluate, X: [_read(self, evaluate(x), 1, one_point=True) for x in X]

        @property
        def __object__(self) -> Any:
            """The problem inside one of pymoo's wrappers."""
            return _checked(self._unchecked.__object__)

        def _format_dict(self, out: dict[str, Any], count: int, *arguments: Any) -> Any:
            return super()._format_dict(out if self.elementwise else _read(self, out, count), count, *arguments)

        def do(self, X: Any, *arguments: Any, **options: Any) -> Any:
            if kind.do.__module__ != "pymoo.constraints.as_penalty" or self.n_obj == 1:
                return super().do(X, *arguments, **options)
            from pymoo.core.individual import calc_cv

            # pymoo's own wrapper takes one objective only. With more, each gets the penalty.
            out = self.__object__.do(X, *arguments, **options)
            violation = calc_cv(G=out.pop("G"), H=out.pop("H"))
            return out | {"F": out["F"] + self.penalty * violation[:, None]}

    return Checking


def _read(theirs: Any, out: dict[str, Any], count: int, one_point: bool = False) -> dict[str, Any]:
    read = dict(out)
    for key, width in (("F", theirs.n_obj), ("G", theirs.n_ieq_constr), ("H", theirs.n_eq_constr)):
        if out.get(key) is not None and width:
            values = _numbers(out[key], key, count, width, one_point)
            read[key] = values[0] if one_point else values
    return read


def _numbers(values: Any, key: str, count: int, width: int, one_point: bool) -> Floats:
    if isinstance(values, list) and not one_point:  # to pymoo, a list holds columns or blocks of them
        with contextlib.suppress(ValueError):  # the reader says what is wrong
            values = np.column_stack([cells_of(item) for item in values])
    if (plain := plain_matrix(values, count, width)) is not None:
        return plain
    reader = _reader(key, width)
    return numbers_of(reader.part(values, f"out[{key!r}]", reader.objectives, count))


@functools.lru_cache(maxsize=64)
def _reader(key: str, width: int) -> AnswerReader:
    return AnswerReader([f"{key.lower()}{number}" for number in range(1, width + 1)], [], vectorized=True)
