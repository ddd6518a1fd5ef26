"""The members of `auto` that learn from whole generations: CMA-ES and coordinate search.

They pay only after many generations, so credit alone would starve them. Each claims a share by a schedule instead.
"""

from typing import Self

import numpy as np

from raydhh.components.setting import Setting
from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Floats
from raydhh.core.errors import warn
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics import CoordinateSearch, NichedCMA
from raydhh.heuristics.local_search import LocalSearch, scaled_columns
from raydhh.heuristics.variable_groups import groups_of
from raydhh.strategies.assignments import Outcome
from raydhh.strategies.auto.member import Member, Stage, Wishes

_FEWEST_CHILDREN = 8
_ENOUGH_ANSWERS, _MOST_BATCHES = 0.8, 20  # when a generation's last answers are no longer waited for
_FEW_VARIABLES = 40  # a covariance matrix of more is not learnt within a run
_CMA_SHARE, _CMA_UNTIL = 0.85, 0.65
_CMA_GENERATIONS = (50, 120)  # with the first it gets nothing, and from the second on its whole share
_COORDINATE_SHARE, _COORDINATE_UNTIL = 0.3, 0.9
_COORDINATE_FROM = 0.4  # with few variables; sooner, it would lead the population into the nearest local optimum


def _scaled_part(setting: Setting) -> float:
    """The share of the variables that are numbers with a scale."""
    space = setting.space
    scaled = np.intersect1d(scaled_columns(space), groups_of(space).numbers)
    return len(scaled) / max(1, int(np.count_nonzero(space.upper > space.lower)))


def suits_local_search(wishes: Wishes, setting: Setting) -> bool:
    """It needs a scale. It also trusts each comparison, so under noise it must be asked for by name."""
    by_default = wishes.pool is None and not setting.noisy
    return (by_default if wishes.local_search is None else wishes.local_search) and _scaled_part(setting) > 0


class WholeGenerations(Member):
    """One heuristic that proposes a generation, and reviews its answers together. Its share follows its credit.

    If fewer points are wanted, the rest of a generation is queued. It then rests until its share is down again.

    Attributes:
        places, answers, answered: Of the generation that is out: its first and last place and one more, and what is
            known of it. An answer that is given up on counts as a failure.
        due_at: The number of proposals at which it goes on.
    """

    floor: float
    by_name: bool

    @classmethod
    def suited(cls, wishes: Wishes, setting: Setting) -> list[Self]:
        given = (one for one in wishes.pool or () if one.learns_from_batches)
        return [cls(heuristics=[one], floor=wishes.floor, by_name=True) for one in given]

    @classmethod
    def added(cls, heuristic: LocalSearch, wishes: Wishes, setting: Setting) -> list[Self]:
        if not suits_local_search(wishes, setting) or type(heuristic) in map(type, wishes.pool or ()):
            return []
        heuristic.breeds_others = False
        return [cls(heuristics=[heuristic], floor=wishes.floor, by_name=bool(wishes.local_search))]

    def start(self, setting: Setting, first: int) -> None:
        super().start(setting, first)
        self.places, self.answers, self.answered = [0, 0], setting.empty_population(), np.empty(0, dtype=bool)
        self.due_at, self.weight = 0.0, min(1.0, 1.25 * _scaled_part(setting))

    def share(self, stage: Stage) -> float:
        """Of what the members before have left."""
        return max(self.floor, stage.merits[self.indices[0]] / stage.merits[: self.indices[0] + 1].sum())

    def claim(self, count: int, stage: Stage, rng: Stream) -> list[int]:
        """A generation fits into what is left of a batch. If it was asked for by name, it may exceed a small batch."""
        batch, share = self.setting.batch, stage.room * self.share(stage)
        most = batch if self.setting.asynchronous else count
        stage.room -= share
        if not share or (most < _FEWEST_CHILDREN and not (self.by_name and batch < _FEWEST_CHILDREN)):
            return [0]
        if stage.proposed + stage.count / 2 < self.due_at or self.is_waiting(stage.proposed):
            return [0]
        size = max(_FEWEST_CHILDREN, min(most, round(share * batch)))
        self.due_at = stage.proposed + size / share
        return [size]

    def stop_resting(self) -> None:
        self.due_at = 0.0

    def is_waiting(self, proposed: int) -> bool:
        if self.answered.all():
            return False
        batches = (proposed - self.places[1]) / self.setting.batch
        return bool(batches < (1 if self.answered.mean() >= _ENOUGH_ANSWERS else _MOST_BATCHES))

    def to_review(self) -> Population | None:
        return self.answers

    def note_proposal(self, heuristic: int, memory: Memory, places: range) -> None:
        super().note_proposal(heuristic, memory, places)
        shapes = (array.shape[1:] for array in self.setting.empty_population().parts())
        self.answers = Population(*(np.full((len(places), *shape), np.inf) for shape in shapes))
        self.places, self.answered = [places.start, places.stop], np.zeros(len(places), dtype=bool)

    def hear(self, outcomes: list[Outcome], focus: Floats | None, rng: Stream) -> None:
        for outcome in outcomes:
            if outcome.heuristic == self.indices[0]:
                rows = np.asarray(outcome.places) - self.places[0]
                own = (rows >= 0) & (rows < len(self.answered))
                for array, values in zip(self.answers.parts(), outcome.end.population.parts(), strict=False):
                    array[rows[own]] = values[own]
                self.answered[rows[own]] = True


class CMA(WholeGenerations):
    """It works if a few variables interact, and the budget holds enough generations."""

    earns_credit = False

    @classmethod
    def suited(cls, wishes: Wishes, setting: Setting) -> list[Self]:
        return cls.added(NichedCMA(), wishes, setting)

    def share(self, stage: Stage) -> float:
        setting, (fewest, enough) = self.setting, _CMA_GENERATIONS
        if setting.n_var > _FEW_VARIABLES or stage.asked >= _CMA_UNTIL * setting.evaluations or stage.focus is not None:
            return 0.0
        generations = setting.evaluations / max(setting.batch, _FEWEST_CHILDREN)
        time = min(1.0, max(0.0, (generations - fewest) / (enough - fewest)))
        return _CMA_SHARE * self.weight * time * stage.interaction * (self.by_name or not stage.is_left_to_models)


class Coordinate(WholeGenerations):
    """It has a fixed share for part of the run, and more by its credit."""

    @classmethod
    def suited(cls, wishes: Wishes, setting: Setting) -> list[Self]:
        if wishes.local_search and not _scaled_part(setting):
            warn("local_search is true, but no local search can run: it needs a real or an integer that can vary")
        return cls.added(CoordinateSearch(), wishes, setting)

    def share(self, stage: Stage) -> float:
        setting, has_few = self.setting, self.setting.n_var <= _FEW_VARIABLES
        # The small population that turns to the goals could not leave a local optimum that it had been led into.
        waits = has_few and stage.has_goals and stage.focus is None
        is_on = _COORDINATE_FROM * has_few <= stage.asked / setting.evaluations < _COORDINATE_UNTIL and not waits
        if (stage.is_left_to_models and not self.by_name) or (has_few and not is_on):
            return 0.0
        fixed = _COORDINATE_SHARE * is_on
        return self.weight * (fixed + (1 - fixed) * super().share(stage))
