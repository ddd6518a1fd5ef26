"""The default strategy."""

import numpy as np

from raydhh.components.parameters import Share, components_in, is_built_in
from raydhh.components.setting import Setting
from raydhh.components.snapshot import Snapshot
from raydhh.core.arrays import Flags, Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import Heuristic, Pool
from raydhh.heuristics.base import pick
from raydhh.heuristics.bit_climb import EFFECTS, learnt
from raydhh.heuristics.variable_groups import groups_of
from raydhh.measuring.fronts import front_of
from raydhh.models.observations import as_memory, candidates_among
from raydhh.preferences.focus import FOCUS, focus_on, in_focus
from raydhh.preferences.goals import Goals
from raydhh.strategies.assignments import RANDOM, Assignment, Outcome
from raydhh.strategies.auto.credit import Credit, credit_of
from raydhh.strategies.auto.local_searches import CMA, Coordinate, WholeGenerations
from raydhh.strategies.auto.member import Member, Stage, Wishes
from raydhh.strategies.auto.model_budget import FADING_FROM
from raydhh.strategies.auto.models import Models
from raydhh.strategies.auto.operators import Operators, default_operators
from raydhh.strategies.auto.survival import EXPLORING_UNTIL, POLISHING_FROM, StagedSurvival
from raydhh.strategies.base import Revision, Strategy, Verdict, best_starting_points
from raydhh.strategies.portfolio import FEWEST_PARENTS, Portfolio, surviving, tally

MEMBERS: list[type[Member]] = [Operators, WholeGenerations, Models, Coordinate, CMA]  # the last claims first
_FOCUSED_SIZE = 16  # near the goals only one design is sought, and a small population gets there sooner
_SMALLEST_SIZE, _GENERATIONS = 16, 20
_EVALUATIONS_PER_VARIABLE = 20  # with fewer, a local search cannot find its steps


class Auto(Portfolio):
    """The default: operators, models and local searches share one population, and the budget by their recent gains."""

    name = "auto"
    hears_of_known_designs = True

    heuristics: Pool | None = None  # type: ignore[assignment]
    floor: Share = 0.04
    learning: bool = True
    archive: bool = True
    model: bool | None = None
    local_search: bool | None = None

    members = list[Member]()

    def for_run(self, setting: Setting) -> Strategy:
        wishes = Wishes(self.heuristics, self.model, self.local_search, self.floor, self.learning)
        strategy = self.replace({})
        strategy.members = [member for kind in MEMBERS for member in kind.suited(wishes, setting)]
        return strategy

    def pool(self) -> list[Heuristic]:
        own = [heuristic for member in self.members for heuristic in member.heuristics]
        return own or self.heuristics or default_operators()

    def sharing_an_actor(self) -> list[int]:
        """The built-in heuristics: they only make children, all of one population."""
        return [
            index
            for index, heuristic in enumerate(self.pool())
            if all(map(is_built_in, components_in(heuristic))) and not heuristic.reads_problem
        ]

    def why_synchronous(self) -> str | None:
        return None

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.member_of: list[int] = []  # for each heuristic of the pool
        for number, member in enumerate(self.members):
            member.start(setting, len(self.member_of))
            self.member_of += [number] * len(member.heuristics)
        self.credit = Credit()
        self.credit.start(self.pool(), np.array([self.members[number].earns_credit for number in self.member_of]))
        self.box: Floats | None = None
        self.levels: Floats | None = None  # the goals and the acceptable values
        self.plain_for = self.proposed = 0
        self.opening_ends = max(setting.population, setting.batch)  # in evaluations, if no models are at work

    def take_goals(self, goals: Goals, plain_for: int) -> None:
        self.levels, self.plain_for = np.array([goals.goal, goals.acceptable]), plain_for

    def uses_archive(self) -> bool:
        """A population that has turned to goals no longer shows what else there is."""
        return self.archive or self.levels is not None

    def take_starting_points(self, points: Population, spent: int, rng: Stream) -> None:
        self.opening_ends -= int(np.count_nonzero(points.violation < np.inf)) - spent
        if models := self._models():
            points = models.learn_of(candidates_among(points, rng), None, rng)
        if len(points):
            self._breed_from(best_starting_points(points, self.setting), 0, rng)

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        """One rule shares out the budget: each member in turn claims part of what the ones before it have left."""
        count = min(count, max(self.setting.population, self.setting.batch))
        if opening := self._opening(spent, count):
            return [opening]
        facts = self.credit.merits, self.credit.interaction, self._is_left_to_models(), self.levels is not None
        for _ in range(2):
            stage = Stage(spent, self.proposed, count, *facts, self._focus())
            assignments, left = list[Assignment](), count
            for member in reversed(self.members):
                claims = member.claim(max(0, left), stage, rng)
                left -= sum(claims)
                pairs = zip(member.indices, claims, strict=True)
                assignments[:0] = [self._assignment(member, index, points) for index, points in pairs if points]
            if assignments:
                return assignments
            for member in self.members:  # a pool without operators has nobody to take over while the others rest
                member.stop_resting()
        self.proposed += count  # all wait for answers, and must not do so for ever
        return [Assignment(RANDOM, None, points=count, children_only=True)]

    def _opening(self, asked: int, count: int) -> Assignment | None:
        """Points that only fill the space: until there are enough for models, or without those for a population."""
        if models := self._models():
            return self._assignment(models, models.indices[0], count, True) if models.is_filling_space(asked) else None
        missing = self.opening_ends - asked
        if np.count_nonzero(self.parents().violation < np.inf) < FEWEST_PARENTS and missing <= 0:
            missing = count
        points = min(count, missing)
        return Assignment(0, None, points=points, children_only=True, is_random=True) if missing > 0 else None

    def _assignment(self, member: Member, heuristic: int, points: int, is_random: bool = False) -> Assignment:
        assignment = self.children_from(heuristic, member.memory_of(heuristic), points)
        assignment.is_random, assignment.to_review = is_random, member.to_review()
        return assignment

    def note_proposal(self, heuristic: int, end: Snapshot, places: range) -> None:
        self.members[self.member_of[heuristic]].note_proposal(heuristic, self.own_memory(end), places)
        self.proposed = places.stop

    def fewest_answers(self) -> int:
        """Children earn by comparison with each other. But models that choose every batch should know all there is."""
        models = self._models()
        return 1 if models and models.share_of_batches() == 1 else max(1, self.setting.batch // 4)

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        is_first, children = self.current is None, Population.join(outcome.end.population for outcome in outcomes)
        survived, credit = self._breed_from(children, spent, rng)
        for member in self.members:
            member.hear(outcomes, self._focus(), rng)
        working, made, earned, accepted = tally(outcomes, survived, credit)
        if self.learning and not is_first:
            batches = min(1.0, len(children) / self.setting.batch)
            self.credit.learn(working, earned, made, batches, spent / self.setting.evaluations)
        models = self._models()
        rewards = models.rewards if models and models.rewards else (earned / made).tolist()
        verdicts = zip(working.tolist(), map(Verdict, accepted.tolist(), rewards), strict=True)
        return [Verdict() if author < 0 or is_first else verdict for author, verdict in verdicts]

    def kept(self) -> Population:
        if models := self._models():
            return front_of(Population.join([models.known(), self.parents()]), self.setting.population)
        return self.parents()

    def modelled_points(self) -> Population | None:
        models = self._models()
        return in_focus(models.known(), self._focus()) if models and self._is_left_to_models() else None

    def revise(self, estimated: Revision, averaged: Revision) -> None:
        """The models must see the noise, or they would be too sure."""
        super().revise(estimated, averaged)
        if models := self._models():
            models.knowledge = models.knowledge | as_memory(averaged(models.known()))

    def _models(self) -> Models | None:
        """That member, unless there is none or the budget has been raised beyond its reach."""
        for member in self.members:
            if isinstance(member, Models) and member.share_of_batches():
                return member
        return None

    def _is_left_to_models(self) -> bool:
        most = max(FADING_FROM, _EVALUATIONS_PER_VARIABLE * self.setting.n_var)
        return self.setting.evaluations <= most and self._models() is not None

    def _focus(self) -> Floats | None:
        return self.current.memory.get(FOCUS) if self.current else None

    def _breed_from(self, newcomers: Population, spent: int, rng: Stream) -> tuple[Flags, Floats]:
        """Let them compete with the population. Returns which of them survive, and what each earns if it does."""
        given = self.parents(), newcomers
        focus = self._focus_for(newcomers, spent)
        parents, children = (in_focus(points, focus) for points in given)
        size = self._population_size() if focus is None else min(self._population_size(), _FOCUSED_SIZE)
        # A local search can get far ahead in one place, and the rest of the front needs time to follow.
        searches_locally = isinstance(self.members[-1], CMA) and not self._is_left_to_models()
        sectors_until = POLISHING_FROM if searches_locally else EXPLORING_UNTIL
        survival = StagedSurvival(size, spent / self.setting.evaluations, self.box, sectors_until)
        population, rows, fitness = survival.select(parents, children, rng)
        self.box, survived, memory = survival.box, surviving(rows, parents, children), {"fitness": fitness}
        if self.box is not None and not parents.violation.all():
            credit = credit_of(children, survived, parents, self.box)
        else:
            credit = (children.violation < np.median(population.violation)).astype(float)
        if self.heuristics is None and len(groups_of(self.setting.space).bits):  # from the children of all operators
            memory[EFFECTS] = learnt(self.current.memory[EFFECTS] if self.current else None, *given, self.setting.space)
        if focus is not None:
            population, memory[FOCUS] = pick(rows, *given), focus
        self.current = Snapshot(population, memory)
        return survived, credit

    def _population_size(self) -> int:
        """Ordinary children need some generations to gain anything, so a budget for models breeds from few."""
        size = self.setting.population
        return min(size, max(_SMALLEST_SIZE, self.setting.evaluations // _GENERATIONS)) if self._models() else size

    def _focus_for(self, newcomers: Population, spent: int) -> Floats | None:
        """It is fixed once the plain search is over and something is feasible."""
        if self.levels is None or spent < self.plain_for or self._focus() is not None:
            return self._focus()
        everyone = Population.join([self.kept(), self.parents(), newcomers])
        if everyone.violation.all():
            return None
        self.box = None
        return focus_on(Goals(list(self.setting.objectives), self.setting.signs, *self.levels), everyone)
