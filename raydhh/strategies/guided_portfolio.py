"""`auto` with model-guided heuristics in its pool."""

import numpy as np

from raydhh.components.setting import Setting
from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import MODEL_GUIDED, CoordinateSearch, Heuristic
from raydhh.heuristics.model_guided import is_filling_space
from raydhh.kernels.credit import gains
from raydhh.kernels.rows import extent, scale_to
from raydhh.kernels.sorting import non_dominated
from raydhh.measuring.fronts import front_of
from raydhh.models.observations import as_memory, observe, stored_in
from raydhh.preferences.focus import in_focus
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Revision, Verdict
from raydhh.strategies.local_search_portfolio import children_for, coordinate_share
from raydhh.strategies.model_budget import FADING_FROM, default_model_share
from raydhh.strategies.operator_portfolio import OperatorPortfolio
from raydhh.strategies.portfolio import apportion

_MEMORY = 0.87  # for each batch
_FEWEST_PARENTS, _GENERATIONS = 16, 20
_PRIOR_POINTS = 6.0
_ORDINARY_SUCCESS = 0.15  # the share of ordinary children that is expected to gain anything
_SHARPNESS = 3.0
_EVALUATIONS_PER_VARIABLE = 20  # with fewer, coordinate search cannot find its steps
_LEAST_ORDINARY, _LEAST_GUIDED = 0.02, 0.15


class GuidedPortfolio(OperatorPortfolio):
    """Each batch is shared between one model-guided heuristic and the ordinary ones, by their recent gains.

    The ordinary heuristics count as one party in that, and share their part as they do without models. What the
    model-guided ones know (the points seen, the hyperparameters) is common to them, and kept here.
    """

    name = "auto"

    def pool(self) -> list[Heuristic]:
        members = super().pool()
        given = any(heuristic.uses_model for heuristic in members)
        added = [*MODEL_GUIDED, *[CoordinateSearch] * self.searches_locally]
        return members if given else [*members, *(kind() for kind in added)]

    def start(self, setting: Setting) -> None:
        super().start(setting)
        guided = np.array([heuristic.uses_model for heuristic in self.pool()])
        self.guided, self.ordinary = np.flatnonzero(guided), np.flatnonzero(~guided[: len(super().pool())])
        self.model_share = self._model_share()
        # One column for each model-guided heuristic, and a last for all ordinary ones.
        self.gained, self.succeeded, self.tried = np.zeros((3, len(self.guided) + 1))
        self.knowledge: Memory = as_memory(setting.empty_population())

    def _model_share(self) -> float:
        asked_for = self.model or any(heuristic.uses_model for heuristic in self.heuristics)
        return 1.0 if asked_for else default_model_share(self.setting)

    def take_larger_budget(self) -> None:
        self.model_share = self._model_share()

    def revise(self, estimated: Revision, averaged: Revision) -> None:
        """The models must see the noise, or they would be too sure."""
        super().revise(estimated, averaged)
        self.knowledge = self.knowledge | as_memory(averaged(stored_in(self.knowledge)))

    def take_starting_points(self, points: Population, rng: Stream) -> None:
        if len(known := observe(self.knowledge, points, rng)):
            self.current = self.next_generation(self.parents(), known, 0, rng)[0]

    def assign(self, spent: int, rng: Stream) -> list[Assignment]:
        """Where the budget is too large for models alone, part of a batch goes to coordinate search."""
        setting, aside = self.setting, 0
        has_time = setting.evaluations > max(FADING_FROM, _EVALUATIONS_PER_VARIABLE * setting.n_var)
        if self.searches_locally and has_time and not self._is_filling_space(spent):
            aside = children_for(coordinate_share(setting, spent / setting.evaluations), setting.batch)
        searching = self.assignments([0] * (len(self.merits) - 1) + [aside])
        return self.assign_points(setting.batch - aside, spent, rng) + searching

    def _is_filling_space(self, asked: int) -> bool:
        return is_filling_space(stored_in(self.knowledge), asked, self.setting)

    def fewest_answers(self) -> int:
        """The models should know all there is."""
        return 1 if self.model_share == 1 else super().fewest_answers()

    def assign_points(self, count: int, asked: int, rng: Stream) -> list[Assignment]:
        shares = np.zeros(len(self.pool()), dtype=np.int64)
        if self._is_filling_space(asked):
            shares[self.guided[0]] = count
            return self.assignments(shares.tolist(), is_random=True)
        batch = min(count, self.setting.evaluations - asked)
        if rng.uniform() < self.model_share:
            merits = self._merits()
            chosen = rng.roulette(merits[:-1])
            share = merits[chosen] / (merits[chosen] + merits[-1])
            share = min(max(share, _LEAST_GUIDED), 1 - _LEAST_ORDINARY) if len(self.ordinary) else 1.0
            shares[self.guided[chosen]] = int(share * batch + rng.uniform())
        if left := batch - int(shares.sum()):
            shares[self.ordinary] = apportion(self.merits[self.ordinary].tolist(), left, self.floor, rng)
        return self.assignments(shares.tolist())

    def memory_of(self, heuristic: int) -> Memory:
        return self.knowledge if heuristic in self.guided else self.memories[heuristic]

    def keep_memory(self, heuristic: int, memory: Memory) -> None:
        if heuristic in self.guided:
            self.knowledge = memory
        else:
            super().keep_memory(heuristic, memory)

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        before, children = stored_in(self.knowledge), Population.join(outcome.end.population for outcome in outcomes)
        verdicts = super().observe(outcomes, spent, rng)
        self.knowledge = dict(self.knowledge)  # snapshots share it
        observe(self.knowledge, children, rng, self.focus())
        if is_filling_space(before, spent - sum(outcome.evaluations for outcome in outcomes), self.setting):
            return [Verdict() for _ in outcomes]
        ends = np.cumsum([len(outcome.end.population) for outcome in outcomes])
        rewards = np.split(_rewards(in_focus(children, self.focus()), in_focus(before, self.focus())), ends)
        if self.learning:
            self._learn_parties([outcome.heuristic for outcome in outcomes], rewards[:-1])
        return [Verdict(verdict.accepted, own.mean()) for verdict, own in zip(verdicts, rewards, strict=False)]

    def kept(self) -> Population:
        known = stored_in(self.knowledge)
        return front_of(Population.join([known, self.parents()]), self.setting.population)

    def breeding_size(self) -> int:
        """Ordinary children need some generations to gain anything, so a small budget breeds from few."""
        return min(self.setting.population, max(_FEWEST_PARENTS, self.setting.evaluations // _GENERATIONS))

    def worth_archiving(self, children: Population, promising: Flags) -> Flags:
        return children.violation == 0

    def learn(self, working: Ints, earned: Floats, made: Ints) -> None:
        if (ordinary := np.isin(working, self.ordinary)).any():
            super().learn(working[ordinary], earned[ordinary], made[ordinary])

    def _learn_parties(self, working: list[int], rewards: list[Floats]) -> None:
        memory = _MEMORY ** (sum(map(len, rewards)) / self.setting.batch)
        self.gained *= memory
        self.succeeded *= memory
        self.tried *= memory
        for heuristic, own in zip(working, rewards, strict=True):
            if heuristic not in self.guided and heuristic not in self.ordinary:
                continue
            party = self.guided.tolist().index(heuristic) if heuristic in self.guided else -1
            self.gained[party] += own.sum()
            self.succeeded[party] += np.count_nonzero(own)
            self.tried[party] += len(own)

    def _merits(self) -> Floats:
        """Each party's mean reward over that of all, drawn towards what is expected of it while it has made few.

        The more seldom the models succeed, the more is expected of ordinary children beside them, so they get tried.
        """
        success = (self.succeeded[:-1].sum() + _PRIOR_POINTS) / (self.tried[:-1].sum() + _PRIOR_POINTS)
        expected = np.append(np.ones(len(self.guided)), _ORDINARY_SUCCESS / success)
        overall = (self.gained.sum() + 1e-12) / (self.tried.sum() + 1e-12)
        return ((self.gained / overall + _PRIOR_POINTS * expected) / (self.tried + _PRIOR_POINTS)) ** _SHARPNESS


def _rewards(children: Population, known: Population) -> Floats:
    """How far each child lies ahead of the front of all that was known; or, with none, whether it violates less."""
    F = known.feasible_objectives()
    if not len(F):
        return 0.2 * (children.violation < known.violation.min())
    front, feasible = F[non_dominated(F)], children.violation == 0
    box = extent(np.vstack([front, children.F[feasible]]) if len(front) <= F.shape[1] else front)
    return np.sqrt(np.minimum(0.1, gains(scale_to(children.F, box), scale_to(front, box))[1])) * feasible
