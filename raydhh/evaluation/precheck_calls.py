"""Calling a problem's `repair` and `precheck`, and reading what they return."""

from collections.abc import Callable
from typing import Any

import numpy as np

from raydhh.core.answer_values import NotAnArray, cells_of, numbers_of
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, one_line
from raydhh.core.labels import labels_of
from raydhh.core.problem import Problem
from raydhh.inputs.designs import read_designs


class PrecheckCalls:
    """A call that fails costs its design.

    Attributes:
        names: Of the precheck's constraints, once it has answered.
        faults: The first failure of each of the two, in words.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.names: list[str] = []
        self.faults: dict[str, str] = {}

    def repaired(self, X: Floats) -> Floats:
        """NaN stands in the rows for which it failed."""
        if self.problem.repair is None or not len(X):
            return X
        rows = self._each("repair", self.problem.repair, X, self._read_designs)
        return np.array([np.full(X.shape[1], np.nan) if row is None else row for row in rows])

    def excesses(self, X: Floats) -> Floats:
        """A column for each constraint: how far it is above 0, or infinity if that is not known."""
        return np.maximum(self.values(X), 0)

    def values(self, X: Floats) -> Floats:
        if self.problem.precheck is None or not len(X):
            return np.zeros((len(X), max(1, len(self.names))))
        rows = self._each("precheck", self.problem.precheck, X, self._read_constraints)
        values = np.zeros((len(X), max(1, len(self.names))))
        for place, row in enumerate(rows):
            values[place, : None if row is None else len(row)] = np.inf if row is None else row
        return np.where(np.isnan(values), np.inf, values)

    def _each(
        self, what: str, function: Callable[[Any], Any], X: Floats, read: Callable[[Any, int], Floats]
    ) -> list[Floats | None]:
        problem = self.problem
        if problem.prechecks_many or len(X) == 1:
            try:
                argument = problem.argument_of_many(X) if problem.prechecks_many else problem.argument(X[0])
                return list(read(function(argument), len(X)))
            except Exception as error:
                self.faults.setdefault(what, str(error) if isinstance(error, InputError) else one_line(error))
                if len(X) == 1:
                    return [None]
                if isinstance(error, _Misshapen):  # one row at a time, it might pass for something else
                    return [None] * len(X)
        return [self._each(what, function, X[row : row + 1], read)[0] for row in range(len(X))]

    def _read_designs(self, designs: Any, count: int) -> Floats:
        if designs is None:
            raise _Misshapen("it must return the design, got None")
        many = designs if self.problem.prechecks_many else [designs]
        X = read_designs(many, self.problem.space, lambda _: "the design that it returned")
        if len(X) != count:
            raise _Misshapen(f"it must return as many designs as it is given ({count}), got {len(X)}")
        return X

    def _read_constraints(self, values: Any, count: int) -> Floats:
        labelled = labels_of(values, lambda _: True, [])
        parts = [value for _, value in labelled] if labelled else [values]
        if values is None or any(np.asarray(part).dtype == bool for part in parts):
            raise _Misshapen(f"it must return numbers that are at most 0 where a design passes, got {values!r:.60}")
        columns = [self._columns(part, count) for part in parts]
        if labelled and all(part.shape[1] == 1 for part in columns):
            names = [repr(label) for label, _ in labelled]
        else:
            names = [f"number {place + 1}" for place in range(sum(part.shape[1] for part in columns))]
        self.names = max(self.names, names, key=len)
        return np.hstack(columns)

    def _columns(self, values: Any, count: int) -> Floats:
        try:
            numbers = numbers_of(cells_of(values))
        except NotAnArray:
            raise _Misshapen(f"it must return numbers, got {values!r:.60}") from None
        if count > 1 and numbers.shape[:1] != (count,):
            raise _Misshapen(f"it must return a row for each of the {count} designs, got shape {numbers.shape}")
        return numbers.reshape(count, -1) if numbers.size else np.empty((count, 0))


class _Misshapen(InputError):
    pass
