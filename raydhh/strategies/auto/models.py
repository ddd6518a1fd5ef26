"""The member of `auto` that is guided by models."""

from typing import Self

import numpy as np

from raydhh.components.setting import Setting
from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import MODEL_GUIDED
from raydhh.heuristics.model_guided import is_filling_space
from raydhh.kernels.credit import gains
from raydhh.kernels.rows import extent, scale_to
from raydhh.kernels.sorting import non_dominated
from raydhh.models.observations import as_memory, observe, stored_in
from raydhh.preferences.focus import in_focus
from raydhh.strategies.assignments import Outcome
from raydhh.strategies.auto.member import Member, Stage, Wishes
from raydhh.strategies.auto.model_budget import default_model_share

_MEMORY = 0.87  # for each batch
_PRIOR_POINTS = 6.0
_ORDINARY_SUCCESS = 0.15  # the share of ordinary children that is expected to gain anything
_SHARPNESS = 3.0
_LEAST_ORDINARY, _LEAST_GUIDED = 0.02, 0.15


class Models(Member):
    """One of its heuristics shares a batch with the operators, by how far the points of each lay ahead of the front.

    Attributes:
        knowledge: What its heuristics have in common: the points seen, and the models' hyperparameters.
        gained, succeeded, tried: A column for each of its heuristics, and a last for all the operators.
    """

    earns_credit = False

    by_name: bool
    learning: bool

    @classmethod
    def suited(cls, wishes: Wishes, setting: Setting) -> list[Self]:
        given = [one for one in wishes.pool or () if one.uses_model]
        if given and wishes.model is False:
            raise InputError(f"model is false, but the pool holds {given[0].label}, which is guided by a model")
        by_name = bool(given or wishes.model)
        if not (by_name or (wishes.model is None and wishes.pool is None and default_model_share(setting))):
            return []
        return [cls(heuristics=given or [kind() for kind in MODEL_GUIDED], by_name=by_name, learning=wishes.learning)]

    def start(self, setting: Setting, first: int) -> None:
        super().start(setting, first)
        self.knowledge = as_memory(setting.empty_population())
        self.gained, self.succeeded, self.tried = np.zeros((3, len(self.heuristics) + 1))
        self.rewards: list[float] = []  # of the last outcomes

    def share_of_batches(self) -> float:
        return 1.0 if self.by_name else default_model_share(self.setting)

    def known(self) -> Population:
        return stored_in(self.knowledge)

    def learn_of(self, points: Population, focus: Floats | None, rng: Stream) -> Population:
        """Returns all that it knows now."""
        self.knowledge = dict(self.knowledge)  # snapshots share it
        return observe(self.knowledge, points, rng, focus)

    def is_filling_space(self, asked: int) -> bool:
        return is_filling_space(self.known(), asked, self.setting)

    def claim(self, count: int, stage: Stage, rng: Stream) -> list[int]:
        points = [0] * len(self.heuristics)
        if rng.uniform() < self.share_of_batches():
            merits = self._merits()
            chosen = rng.roulette(merits[:-1])
            share = merits[chosen] / (merits[chosen] + merits[-1])
            share = min(max(share, _LEAST_GUIDED), 1 - _LEAST_ORDINARY) if self.indices[0] else 1.0
            points[chosen] = int(share * min(count, self.setting.evaluations - stage.asked) + rng.uniform())
            stage.room *= 1 - share
        return points

    def memory_of(self, heuristic: int) -> Memory:
        return self.knowledge

    def note_proposal(self, heuristic: int, memory: Memory, places: range) -> None:
        self.knowledge = memory

    def hear(self, outcomes: list[Outcome], focus: Floats | None, rng: Stream) -> None:
        self.rewards = []
        if not self.share_of_batches():
            return
        before, children = self.known(), Population.join(outcome.end.population for outcome in outcomes)
        self.learn_of(children, focus, rng)
        if not len(before) or all(outcome.heuristic < 0 for outcome in outcomes):
            return
        ends = np.cumsum([len(outcome.end.population) for outcome in outcomes])
        rewards = np.split(_rewards(in_focus(children, focus), in_focus(before, focus)), ends[:-1])
        self.rewards = [own.mean() for own in rewards]
        if self.learning:
            self._learn([outcome.heuristic for outcome in outcomes], rewards)

    def _learn(self, working: list[int], rewards: list[Floats]) -> None:
        memory = _MEMORY ** (sum(map(len, rewards)) / self.setting.batch)
        self.gained *= memory
        self.succeeded *= memory
        self.tried *= memory
        for heuristic, own in zip(working, rewards, strict=True):
            if 0 <= heuristic <= self.indices[-1]:  # those that it is compared with come before it in the pool
                column = max(-1, heuristic - self.indices[0])
                self.gained[column] += own.sum()
                self.succeeded[column] += np.count_nonzero(own)
                self.tried[column] += len(own)

    def _merits(self) -> Floats:
        """Each column's mean reward over that of all, drawn towards what is expected of it while it has made few.

        The more seldom the models succeed, the more is expected of ordinary children beside them, so they get tried.
        """
        success = (self.succeeded[:-1].sum() + _PRIOR_POINTS) / (self.tried[:-1].sum() + _PRIOR_POINTS)
        expected = np.append(np.ones(len(self.heuristics)), _ORDINARY_SUCCESS / success)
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
