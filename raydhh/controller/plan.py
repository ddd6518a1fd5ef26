"""A search, checked and ready to run."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from raydhh.components.setting import Setting
from raydhh.components.state import Packed
from raydhh.controller.repeats import search_setting
from raydhh.core.arrays import Floats
from raydhh.core.extras import Extras
from raydhh.core.options import SearchOptions
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.core.random_streams import derive
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.requests import Requests
from raydhh.measuring.samples import Samples
from raydhh.preferences.goals import Goals
from raydhh.strategies.base import Strategy

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Plan:
    """Everything that decides the result.

    Attributes:
        setting: The part of all this that strategies and heuristics may see.
        known, known_extras: Starting points that came with their values, and their extra outputs.
        known_spread: If any of those is a mean: the count of answers behind each, then its standard errors.
        other_code: Descriptions of the problems that gave those values, as far as they may not be this one.
        earlier_data: All that `initial` gave, for a later run. A resume does not read it.
        unknown: Starting points that are still to be evaluated.
        box: Ideal and nadir for the recorded hypervolume, where the problem has them. The strategy never sees it.
        spent_before: Evaluations from the budget that are among the earlier data, since the problem was changed.
        first_budget: The budget that the run began with, before any was added.
        batch_follows_budget: Whether the batch is the default, and grows if the budget is raised.
    """

    problem: Problem
    strategy: Strategy
    options: SearchOptions
    setting: Setting
    known: Population
    unknown: Floats
    box: Floats | None
    first_budget: int = 0
    batch_follows_budget: bool = False
    goals: Goals | None = None
    known_extras: Extras | None = None
    known_spread: Floats | None = None
    other_code: list[dict[str, Any]] = field(default_factory=list)
    earlier_data: "pa.Table | None" = None
    spent_before: int = 0

    @property
    def noise_seed(self) -> int:
        """Replicates may be an earlier run's. With its seeds, one of its answers could come again and count twice."""
        if self.known_spread is None:
            return self.options.seed
        return derive(self.options.seed, "after", int(self.known_spread[:, 0].sum()))

    def replicates(self) -> Samples:
        """The starting points that are means of complete answers, or came with their errors."""
        question = self.setting.question
        if (spread := self.known_spread) is None:
            return Samples.of_none(self.known.X[:0], self.setting.n_obj, self.setting.n_con, question)
        counts, errors, is_complete = spread[:, 0], spread[:, 1:], np.isfinite(self.known.F).all(axis=1)
        means, stated = is_complete & (counts > 1), (counts == 1) & ~np.isnan(errors).all(axis=1)
        samples = Samples.of_means(self.known.take(means), np.nan_to_num(spread[means]), question)
        samples.add(self.known.take(stated), new_designs=True, errors=errors[stated])
        return samples

    @property
    def search_setting(self) -> Setting:
        """What the strategy and the heuristics are told. A noisy problem keeps some of the budget from them."""
        return search_setting(self.setting, self.strategy) if self.problem.noisy else self.setting


@dataclass(frozen=True)
class Recovery:
    """What an earlier attempt left behind."""

    checkpoint: Packed | None = None
    journal: Evaluated | None = None
    under_way: Requests | None = None
