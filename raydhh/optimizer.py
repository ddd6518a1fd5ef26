"""`Optimizer`: the search, for a user who evaluates the designs."""

from pathlib import Path
from typing import Any, Self

import numpy as np

from raydhh.asking.ask_and_tell import AskAndTell, plan_of
from raydhh.core.arrays import Floats, Ints
from raydhh.core.errors import InputError
from raydhh.core.limits import DEFAULT_TOLD_EVALUATIONS, MAX_POPULATION, whole_number
from raydhh.core.rounding import slight_rounding
from raydhh.evaluation.record import NO_ID, Record
from raydhh.inputs.designs import read_designs
from raydhh.running.arguments import FolderName, RunArguments
from raydhh.running.destination import new_destination
from raydhh.storage.result import Result

_ROUNDING = 1e-5  # as a share of a variable's range


class Optimizer:
    """Ask for designs, evaluate them as you like, and tell the answers, in any order.

    The arguments are those of `minimize`. The problem needs no function, and none is called. With `output`, every call
    is saved before it returns, and other processes may `open` the folder at the same time or later.
    """

    def __init__(
        self,
        problem: Any,
        strategy: Any = "auto",
        *,
        evaluations: int = DEFAULT_TOLD_EVALUATIONS,
        seed: int = 1,
        population: int | None = None,
        heuristics: Any = None,
        initial: Any = None,
        goals: Any = None,
        output: FolderName | None = None,
        tracking_uri: str | None = None,
    ) -> None:
        options: dict[str, Any] = {"evaluations": evaluations, "seed": seed, "population": population}
        arguments = RunArguments(problem, strategy, heuristics=heuristics, initial=initial, goals=goals, **options)
        self._run = AskAndTell.start(plan_of(arguments), new_destination(output, tracking_uri))

    @classmethod
    def open(
        cls, folder: FolderName, *, problem: Any = None, strategy: Any = None, tracking_uri: str | None = None
    ) -> Self:
        """Go on with the run in `folder`. Give the problem if its options are objects, which a folder only names."""
        optimizer = cls.__new__(cls)
        optimizer._run = AskAndTell.open(Path(folder).expanduser().absolute(), problem, strategy, tracking_uri)
        return optimizer

    def __repr__(self) -> str:
        with self._run.locked() as search:
            spent, budget, pending = search.record.spent, search.setting.evaluations, len(search.record.waiting)
        counts = f"{spent:,} of {budget:,} evaluations, {pending:,} pending"
        return f"<Optimizer of {self._run.plan.problem.name}: {counts}>"

    def ask(self, count: int = 1) -> list[Any]:
        """New designs, each as a function would be given it. Fewer than `count` once the budget is out."""
        count = whole_number("count", count, 0, MAX_POPULATION)
        return self._designs(self._run.ask(count))

    def tell(self, design: Any, answer: Any) -> None:
        """Give the answer for a design, asked for or not: whatever a function may return. None is a failure."""
        problem = self._run.plan.problem
        X, answers = read_designs([design], problem.space, lambda _: "the design"), problem.reader.read(answer, 1)
        if answer is None:
            answers.causes[0] = "told as a failure"
        with self._run.locked() as search:
            if search.record.is_paid(X[0]):
                raise InputError(f"this design has an answer already, and that one stays: {design!r}")
            ids = _waiting_id(search.record, X)
            if ids[0] == NO_ID:
                self._run.check_passes(X, lambda _: "the design")
            self._run.tell(ids, X, answers)

    @property
    def pending(self) -> list[Any]:
        """The designs that were asked for and have no answer yet, oldest first. They hold their place in the budget."""
        with self._run.locked() as search:
            return self._designs(search.record.waiting.X)

    def result(self) -> Result:
        """The front so far. Its status is "waiting" until the budget is spent."""
        return self._run.result()

    def _designs(self, X: Floats) -> list[Any]:
        return list(map(self._run.plan.problem.argument, X))


def _waiting_id(record: Record, X: Floats) -> Ints:
    """Of the oldest pending design that this one is, but for rounding as in a text file or single precision."""
    space, gaps = record.problem.space, np.abs(record.waiting.X - X)
    written = space.values(X)
    is_slight = np.abs(space.values(record.waiting.X) - written) <= slight_rounding(space, written)
    near = np.flatnonzero(
        (is_slight | (gaps <= _ROUNDING * (space.upper - space.lower) * space.continuous)).all(axis=1)
    )
    return record.waiting.ids[near[[gaps[near].sum(axis=1).argmin()]]] if len(near) else np.array([NO_ID])
