"""`Optimizer`: the search, for a user who evaluates the designs."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from raydhh.asking import single_answers
from raydhh.asking.ask_and_tell import AskAndTell
from raydhh.asking.plans import plan_of
from raydhh.core.arrays import Floats
from raydhh.core.limits import DEFAULT_TOLD_EVALUATIONS, MAX_POPULATION, whole_number
from raydhh.running.arguments import FolderName, RunArguments
from raydhh.running.destination import new_destination
from raydhh.storage.result import Result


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
        """Go on with the run in `folder`. Give the problem if its options are objects, which a folder only names.

        A problem that differs from the run's takes its place, with a note on what becomes of the answers so far.
        """
        optimizer = cls.__new__(cls)
        optimizer._run = AskAndTell.open(
            Path(folder).expanduser().absolute(), problem, strategy, tracking_uri, may_change=True
        )
        return optimizer

    def __repr__(self) -> str:
        with self._run.locked() as search:
            spent, budget, pending = search.record.spent, search.setting.evaluations, len(search.record.waiting)
        counts = f"{spent:,} of {budget:,} evaluations, {pending:,} pending"
        return f"<Optimizer of {self._run.plan.problem.name}: {counts}>"

    def ask(
        self, count: int = 1, *, fixed: Mapping[str, Any] | None = None, same: Iterable[str] | None = None
    ) -> list[Any]:
        """New designs, each as a function would be given it. Fewer than `count` once the budget is out.

        Args:
            fixed: Values that all of them have, such as today's humidity. The search looks for the best with those.
            same: Variables in which they agree, such as the heat of an oven that they share. The search chooses it.
        """
        count = whole_number("count", count, 0, MAX_POPULATION)
        return self._designs(self._run.ask(count, fixed, same))

    def tell(self, design: Any, answer: Any, *, instead_of: Any = None) -> None:
        """Give the answer for a design, asked for or not: whatever a function may return. None is a failure.

        An output that is None is not known yet: tell the design again to complete it. If the problem is noisy, an
        output in a dict may be `(mean, standard error)`.

        Args:
            instead_of: The design that was asked for, if this one was built in its place.
        """
        single_answers.tell(self._run, design, answer, instead_of)

    def correct(self, design: Any, answer: Any, *, instead_of: Any = None) -> None:
        """Replace a design's answer, at no charge. Outputs that a dict leaves out stay. The journal keeps the old one.

        Args:
            instead_of: The answer to replace, if a noisy design has several; by default the last.
        """
        single_answers.correct(self._run, design, answer, instead_of)

    def withdraw(self, design: Any, answer: Any = None) -> None:
        """Take back a design's answer, or a design that waits for one. Its place in the budget is free again.

        Args:
            answer: The one to take back, if a noisy design has several; by default the last.
        """
        single_answers.withdraw(self._run, design, answer)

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
