"""What the heuristics of `auto` have earned lately, and what that says of the problem."""

import numpy as np

from raydhh.components.parameters import Component
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.population import Population
from raydhh.heuristics import Heuristic, LocalDE
from raydhh.heuristics.operators import Blend
from raydhh.kernels.credit import gains
from raydhh.kernels.rows import scale_to

# Filling a gap is easy and soon undone, so credit goes mostly to beating a parent.
_ADVANCE_WEIGHT = 0.8
_MEMORY = 0.9  # for each batch
_NO_INTERACTION, _INTERACTION = 0.3, 0.38
_JUDGED_BY = 0.2  # a CMA-ES that began later would not converge


def credit_of(children: Population, survived: Flags, parents: Population, box: Floats) -> Floats:
    """What each child earns. Some of the `parents` are feasible."""
    scaled = scale_to(children.F, box), scale_to(parents.feasible_objectives(), box)
    advance, novelty = np.sqrt(gains(*scaled)) * (survived & (children.violation == 0))
    return _ADVANCE_WEIGHT * _shares(advance) + (1 - _ADVANCE_WEIGHT) * _shares(novelty)


class Credit(Component):
    """Its arrays run over the pool.

    Attributes:
        earning: Which heuristics earn credit at all.
        on_numbers, on_all: The operators for numbers, and those of them that move all variables together.
        merits: Recent earnings for each point.
        together: The recent share of the second kind of operator in the merits of the first.
        interaction: From 0 to 1, by the most that this share was early in the run.
    """

    def start(self, pool: list[Heuristic], earning: Flags) -> None:
        kinds = [getattr(one, "operator", one) for one in pool]
        self.earning, self.on_all = earning, np.array([isinstance(one, LocalDE | Blend) for one in kinds])
        self.on_numbers = earning & [not (hasattr(one, "group") or one.learns_from_batches) for one in kinds]
        self.earnings, self.costs = np.zeros((2, len(pool)))
        self.merits: Floats = earning.astype(float)
        self.together = self.interaction = 0.0

    def learn(self, working: Ints, earned: Floats, made: Ints, batches: float, progress: float) -> None:
        """From what the heuristics at work earned and how many children they made, which came to so many `batches`."""
        counts = [row for row, heuristic in enumerate(working.tolist()) if heuristic >= 0 and self.earning[heuristic]]
        if not counts:
            return
        memory, working = _MEMORY**batches, working[counts]
        self.earnings *= memory
        self.costs *= memory
        self.earnings[working] += batches * _shares(earned[counts])
        self.costs[working] += made[counts]
        self.merits = (self.earnings + 1e-9) / (self.costs + 1e-3) * self.earning
        if progress < _JUDGED_BY and self.on_numbers.any():
            share = self.merits[self.on_all].sum() / self.merits[self.on_numbers].sum()
            self.together += (1 - memory) * (share - self.together)
            above = (self.together - _NO_INTERACTION) / (_INTERACTION - _NO_INTERACTION)
            self.interaction = min(1.0, max(self.interaction, above))


def _shares(amounts: Floats) -> Floats:
    return amounts / (np.add.reduce(amounts) or 1.0)
