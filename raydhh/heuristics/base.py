"""What a low-level heuristic is."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from raydhh.components.parameters import Component, is_built_in
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Floats, Ints
from raydhh.core.evidence import Evidence
from raydhh.core.formulas import Formulas
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.core.random_streams import Stream
from raydhh.kernels.crowding import crowding_survival
from raydhh.kernels.rows import pick_members
from raydhh.models.space_filling import random_points


class Heuristic(Component):
    """Proposes points and is told their values. A subclass needs only `ask`; it then survives as NSGA-II does.

    All that changes during a run must be in `self.population` and `self.memory` (a dict of arrays), for that is
    what is saved, handed over and restored after a crash.
    """

    # Heuristics of one family continue from each other's memory. Any other starts afresh from the population.
    family: ClassVar[str] = ""
    # For adapters, whose operators expect the problem itself. Any other heuristic knows only the setting.
    reads_problem: ClassVar[bool] = False
    # Such a heuristic makes its own first points: it is started on what is known, even if that is nothing.
    uses_model: ClassVar[bool] = False

    @property
    def label(self) -> str:
        """What traces and reports call it."""
        return self.name

    @property
    def wanted_population(self) -> int | None:
        """The population that it was made for, if any."""
        return None

    @property
    def has_own_sampling(self) -> bool:
        """Whether random points for its search must come from its `first_points`, and from nowhere else."""
        return False

    @property
    def varies_blindly(self) -> bool:
        """Whether it varies each column by itself, so that its children should be made to `follow_structure`."""
        return is_built_in(self) and not self.uses_model

    @property
    def is_steady_state(self) -> bool:
        """Whether `tell` takes any points at any time, and not just those last asked for."""
        return type(self).tell is Heuristic.tell

    @property
    def learns_from_batches(self) -> bool:
        """Whether it has a `review`, which needs the answers to all the points last asked for."""
        return type(self).review is not Heuristic.review

    def read_problem(self, problem: Problem) -> None:
        """Called before `prepare` if `reads_problem` is set."""

    def prepare(self, setting: Setting) -> None:
        """Called once, before any work: refuse the problem here, or derive constants from it."""
        self.setting = setting
        self.population = setting.empty_population()
        self.memory: Memory = {}
        self.run_spent = 0  # how many evaluations the whole run has made; kept up to date for `ask`
        self.horizon = setting.evaluations  # for `start`: how many evaluations it can plan for
        self.under_way = self.population.X  # likewise, the points whose values are still to come
        self.has_fixed_values = False  # which `passing` then gives to every point
        self.formulas: Formulas | None = None
        self.partly_known: Evidence | None = None  # likewise, the answers that lack some outputs
        self.passing: Callable[[Floats], Floats] = np.asarray  # of legal points, those that pass a precheck, repaired

    def first_points(self, count: int, rng: Stream) -> Floats:
        """From 1 to `count` points for a first generation."""
        return random_points(self.setting.space, count, rng)

    def start(self, population: Population, rng: Stream) -> None:
        """Take over an evaluated population of any size."""
        self.keep_best(self.setting.empty_population(), population, rng)

    def ask(self, count: int, rng: Stream) -> Floats:
        """From 1 to `count` new points. They are clipped and rounded to legal values before evaluation."""
        raise NotImplementedError(f"{type(self).__name__} must define ask(count, rng)")

    def tell(self, children: Population, rng: Stream) -> None:
        """Learn the values of the points last asked for, in their order."""
        self.keep_best(self.population, children, rng)

    def review(self, children: Population) -> None:
        """In place of `tell`, where a strategy decides who survives. It comes before the next `ask`."""

    def survive(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        """Which `count` of these feasible points stay, and a fitness for each that does; lower is better."""
        return by_crowding(F, count)

    def keep_best(self, parents: Population, children: Population, rng: Stream) -> None:
        size = self.setting.population
        self.population, _, self.memory["fitness"] = survivors(parents, children, size, self.survive, rng)


Survival = Callable[[Floats, int, Stream], tuple[Ints, Floats]]


def by_crowding(F: Floats, count: int, rng: Stream | None = None) -> tuple[Ints, Floats]:
    return crowding_survival(F, count)[:2]


def survivors(
    parents: Population, children: Population, count: int, survive: Survival, rng: Stream
) -> tuple[Population, Ints, Floats]:
    """The best `count` of both, their rows (children after parents) and their fitness.

    This is where heuristics handle constraints (Deb 2000): `survive` sees feasible points only, and any places
    left go to the least violating.
    """
    F = np.concatenate((parents.F, children.F))
    if not np.count_nonzero(parents.violation) and not np.count_nonzero(children.violation):
        rows, fitness = survive(F, min(count, len(F)), rng)
    else:
        violation = np.concatenate((parents.violation, children.violation))
        feasible = len(F) - int(np.count_nonzero(violation))
        order = violation.argsort(kind="stable")
        kept, fitness = survive(F[order[:feasible]], min(count, feasible), rng) if feasible else (order[:0], F[:0, 0])
        others = order[feasible:count]
        rows = np.concatenate((order[kept], others))
        fitness = np.concatenate((fitness, fitness.max(initial=0) + 1 + np.arange(len(others))))
    return pick(rows, parents, children), rows, fitness


def pick(rows: Ints, first: Population, second: Population) -> Population:
    """The `rows` of two populations, counting the second after the first."""
    if first.outputs is not None or second.outputs is not None:
        return Population.join([first, second]).take(rows)
    return Population(*pick_members(rows, first.arrays(), second.arrays()))
