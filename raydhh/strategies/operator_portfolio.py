"""The core of `auto`: a portfolio that learns which ways of making children pay."""

import numpy as np

from raydhh.components.parameters import Share, components_in, is_built_in
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import GDE3, OPERATORS, Heuristic, Pool
from raydhh.heuristics.base import pick
from raydhh.heuristics.bit_climb import EFFECTS, learnt
from raydhh.heuristics.fitting_operators import operators_for
from raydhh.kernels.credit import gains
from raydhh.kernels.rows import scale_to
from raydhh.measuring.archive import archived_with, front_from
from raydhh.measuring.fronts import front_of
from raydhh.preferences.focus import FOCUS, focus_on, in_focus
from raydhh.preferences.goals import Goals
from raydhh.strategies.portfolio import Portfolio
from raydhh.strategies.staged_survival import EXPLORING_UNTIL, StagedSurvival

# Filling a gap is easy and soon undone, so credit goes mostly to beating a parent.
_ADVANCE_WEIGHT = 0.8
_MEMORY = 0.9
_FOCUSED_SIZE = 16  # near the goals only one design is sought, and a small population gets there sooner


class OperatorPortfolio(Portfolio):
    """Seven ways to make children share each generation by their recent gains."""

    heuristics: Pool = [*(operator() for operator in OPERATORS), GDE3()]
    floor: Share = 0.04
    learning: bool = True
    archive: bool = True
    model: bool | None = None
    local_search: bool = True

    fitted_to = list[str]()  # the parts of the space, where the default pool gives way to operators for those
    searches_locally = False  # whether `local_search` is on, and suits the pool and the problem

    def pool(self) -> list[Heuristic]:
        return list(operators_for(tuple(self.fitted_to))) if self.fitted_to else self.heuristics

    def sharing_an_actor(self) -> list[int]:
        """The built-in members: they only make children, all of one population."""
        return [
            index
            for index, heuristic in enumerate(self.pool())
            if all(map(is_built_in, components_in(heuristic))) and not heuristic.reads_problem
        ]

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.earnings, self.costs = np.zeros((2, len(self.pool())))
        self.box: Floats | None = None
        self.archived: list[Population] = []
        self.levels: Floats | None = None  # the goals and the acceptable values
        self.plain_for = 0
        self.overview = setting.empty_population()  # the front when the search turned to the goals

    def take_goals(self, goals: Goals, plain_for: int) -> None:
        self.levels, self.plain_for = np.array([goals.goal, goals.acceptable]), plain_for

    def focus(self) -> Floats | None:
        return self.current.memory.get(FOCUS) if self.current else None

    def next_generation(
        self, parents: Population, children: Population, spent: int, rng: Stream
    ) -> tuple[Snapshot, Flags, Floats]:
        focus, given = self._focus_for(parents, children, spent), (parents, children)
        parents, children = in_focus(parents, focus), in_focus(children, focus)
        size = self.breeding_size() if focus is None else min(self.breeding_size(), _FOCUSED_SIZE)
        survival = StagedSurvival(size, spent / self.setting.evaluations, self.box, self.sectors_until())
        population, rows, fitness = survival.select(parents, children, rng)
        self.box, held = survival.box, parents.feasible_objectives()
        survived, feasible = self.surviving(rows, parents, children), children.violation == 0
        if len(held) and self.box is not None:
            advance, novelty = np.sqrt(gains(scale_to(children.F, self.box), scale_to(held, self.box))) * feasible
            # Early children that do not survive will be overtaken; late ones may yet belong in the front.
            promising = (novelty > 0) & (survived | (survival.progress >= EXPLORING_UNTIL))
            credit = _ADVANCE_WEIGHT * _shares(advance * survived) + (1 - _ADVANCE_WEIGHT) * _shares(novelty * survived)
        else:
            promising, credit = feasible, (children.violation < np.median(population.violation)).astype(float)
        if self.archive:
            newcomers = pick(self.worth_archiving(children, promising).nonzero()[0], given[1], given[1])
            self.archived = archived_with(self.archived, newcomers, self.setting.population, rng)
        memory = {"fitness": fitness}
        if "bits" in self.fitted_to:  # from the children of all operators
            memory[EFFECTS] = learnt(self.current.memory[EFFECTS] if self.current else None, *given, self.setting.space)
        if focus is None:
            return Snapshot(population, memory), survived, credit
        return Snapshot(pick(rows, *given), memory | {FOCUS: focus}), survived, credit

    def _focus_for(self, parents: Population, children: Population, spent: int) -> Floats | None:
        """It is fixed once the plain search is over and something is feasible."""
        if self.levels is None or spent < self.plain_for or self.focus() is not None:
            return self.focus()
        everyone = Population.join([self.kept(), parents, children])
        if everyone.violation.all():
            return None
        self.box, self.overview = None, front_of(everyone, self.setting.population)
        return focus_on(Goals(list(self.setting.objectives), self.setting.signs, *self.levels), everyone)

    def kept(self) -> Population:
        return Population.join([self.parents(), self.overview]) if len(self.overview) else self.parents()

    def breeding_size(self) -> int:
        return self.setting.population

    def sectors_until(self) -> float:
        return EXPLORING_UNTIL

    def worth_archiving(self, children: Population, promising: Flags) -> Flags:
        return promising

    def learn(self, working: Ints, earned: Floats, made: Ints) -> None:
        if self.learning:
            self.earnings *= _MEMORY
            self.costs *= _MEMORY
            self.earnings[working] += _shares(earned)
            self.costs[working] += made
            self.merits = (self.earnings + 1e-9) / (self.costs + 1e-3)

    def final(self) -> Population:
        return front_from(self.kept(), self.archived, self.setting.population)


def _shares(amounts: Floats) -> Floats:
    return amounts / (np.add.reduce(amounts) or 1.0)
