"""Which operators suit a space."""

import copy
import dataclasses
import functools

import numpy as np

from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.core.variables import Space
from raydhh.heuristics.base import Heuristic
from raydhh.heuristics.bit_climb import BitClimb
from raydhh.heuristics.discrete import BIT_OPERATORS, ORDER_OPERATORS
from raydhh.heuristics.operators import OPERATORS, Operator
from raydhh.heuristics.variable_groups import groups_of

_OTHERS = 0.15  # in a pool, the other variables have operators of their own


class OnNumbers(Heuristic):
    """An operator for numbers that sees only them. Each child keeps the orders and bits of its parent."""

    family = "ranked"
    operator: Operator

    @property
    def label(self) -> str:
        return self.operator.label

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        space, numbers = setting.space, groups_of(setting.space).numbers
        blocks = [(block.name, at) for block, at in space.blocks if np.isin(np.r_[at], numbers).any()]
        self.columns = np.concatenate([np.r_[at] for _, at in blocks])
        self.inner = copy.copy(self.operator)
        variables = {name: dataclasses.replace(space.variables[name], when=None) for name, _ in blocks}
        self.inner.prepare(dataclasses.replace(setting, space=Space(variables)))

    def ask(self, count: int, rng: Stream) -> Floats:
        X, *values = self.population.arrays()
        self.inner.population, self.inner.memory = Population(X.take(self.columns, 1), *values), self.memory
        numbers = self.inner.ask(count, rng)
        children = X.take(self.inner.members, 0)
        children[:, self.columns] = numbers
        return children


@functools.cache
def operators_for(groups: tuple[str, ...]) -> tuple[Heuristic, ...]:
    """For a space with these groups. They are shared, so copy one before preparing it."""
    discrete = ORDER_OPERATORS * ("orders" in groups) + [*BIT_OPERATORS, BitClimb] * ("bits" in groups)
    if not discrete:
        return tuple(operator() for operator in OPERATORS)
    for_numbers = [
        OnNumbers(operator=kind()) for kind in OPERATORS if issubclass(kind, Operator) and "numbers" in groups
    ]
    return (*for_numbers, *(operator(others=_OTHERS) for operator in discrete))
