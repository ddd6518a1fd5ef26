"""The variation operators with which `auto` makes children. Each also runs alone, with NSGA-II survival."""

from typing import Annotated

import numpy as np
from pydantic import Field

from raydhh.components.parameters import NonNegative, Positive, Share, Whole
from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import Heuristic
from raydhh.heuristics.genetic import Genetic, Mutating
from raydhh.kernels.mating import tournament
from raydhh.kernels.operators import blend_weights, families, follow_drift, hold_back
from raydhh.kernels.variation import combine, redraw


class Operator(Heuristic):
    """Each child stems from one member of the population. After `ask`, `members` has their rows."""

    family = "ranked"

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        self.members: Ints = np.empty(0, dtype=np.int64)


class Mating(Operator):
    """Mates come from a member's nearest `neighbours` in objective space or, if that is 0, from everyone."""

    neighbours: Whole = 0

    def families(self, count: int, mates: int, rng: Stream) -> tuple[Ints, Ints]:
        self.members, rows = families(
            self.population.F, self.memory["fitness"], count, mates, self.neighbours, rng.state
        )
        return self.members, rows


class SBX(Mating, Genetic):
    """SBX with any mate, then mutation."""

    name = "sbx"
    crossover_rate: Share = 1.0

    def ask(self, count: int, rng: Stream) -> Floats:
        return self.breed(self.families(count, 1, rng)[1].ravel(), count, rng)


class LocalSBX(SBX):
    """SBX with a neighbour, then mutation."""

    name = "sbx-local"
    neighbours: Whole = 10


class SparseDE(Mating, Mutating):
    """A few variables are taken from a DE/rand/1 trial, then mutation."""

    name = "de-sparse"
    step: Positive = 0.5
    crossover_rate: Share = 0.1

    def ask(self, count: int, rng: Stream) -> Floats:
        (members, donors), weights = self.families(count, 3, rng), np.array([[0.0, 1.0, self.step, -self.step]])
        X, box = self.population.X, self.setting.space.box
        return self.mutated(combine(X, members, donors, weights, self.crossover_rate, box, rng.state), rng)


class LocalDE(Mating):
    """A step by the difference of two neighbours, in all variables. So it follows valleys, however they are turned."""

    name = "de-local"
    neighbours: Whole = 10
    step: Positive = 1.0

    def ask(self, count: int, rng: Stream) -> Floats:
        (members, donors), weights = self.families(count, 2, rng), np.array([[1.0, self.step, -self.step]])
        X, box = self.population.X, self.setting.space.box
        children = combine(X, members, donors, weights, 1.0, box, rng.state)
        self.move_on(children, rng)
        hold_back(children, X, members, box)
        return children

    def move_on(self, children: Floats, rng: Stream) -> None:
        """A subclass's further step, in place."""


class Stride(LocalDE):
    """A step along the difference of two neighbours, and on in the direction in which the population is drifting."""

    name = "stride"
    step: Positive = 0.5
    length: NonNegative = 3.0
    inertia: Share = 0.7

    def move_on(self, children: Floats, rng: Stream) -> None:
        X, box = self.population.X, self.setting.space.box
        if "trail" not in self.memory:
            self.memory["trail"] = X.mean(axis=0)
        follow_drift(children, X, self.memory["trail"], self.length, self.inertia, box, rng.state)


class Blend(Mating):
    """A point drawn about the mean of several neighbours, in which their separate errors cancel."""

    name = "blend"
    neighbours: Whole = 8
    mates: Annotated[int, Field(ge=1, le=100)] = 5
    spread: NonNegative = 1.0

    def ask(self, count: int, rng: Stream) -> Floats:
        members, donors = self.families(count, self.mates, rng)
        X, box = self.population.X, self.setting.space.box
        weights = blend_weights(count, 1 + self.mates, self.spread, rng.state)
        children = combine(X, members, donors, weights, 1.0, box, rng.state)
        hold_back(children, X, members, box)
        return children


class Redraw(Operator):
    """One variable gets a uniformly drawn value."""

    name = "redraw"

    def ask(self, count: int, rng: Stream) -> Floats:
        self.members = tournament(self.memory["fitness"], count, rng.state)
        X = self.population.X.take(self.members, 0)
        redraw(X, self.setting.space.box, rng.state)
        return X


OPERATORS: list[type[Heuristic]] = [SBX, LocalSBX, SparseDE, Stride, Blend, Redraw]
