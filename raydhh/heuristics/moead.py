"""MOEA/D with SBX (Zhang and Li 2007) and with differential evolution (Li and Zhang 2009)."""

import functools
import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from raydhh.components.parameters import Count, NonNegative, Positive, Share
from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import pick
from raydhh.heuristics.genetic import Genetic, Mutating
from raydhh.kernels.decomposition import offer, scalarise
from raydhh.kernels.density import nearest_neighbours
from raydhh.kernels.mating import coin_flips, partners
from raydhh.kernels.random_draws import draws
from raydhh.kernels.variation import combine
from raydhh.measuring.weight_vectors import directions

_LARGEST_MATCHING = 2000  # matching is cubic
_NO_PREFERENCE = (0, np.zeros((2, 0)))
_ShareOfPopulation = Annotated[float, Field(gt=0, lt=1)]
Neighbours = Annotated[int, Field(ge=2)] | _ShareOfPopulation
Replacements = Count | _ShareOfPopulation | None


@functools.lru_cache(maxsize=16)
def neighbourhoods(n_obj: int, size: int, count: int) -> Ints:
    own = np.arange(size)
    return np.column_stack([own, nearest_neighbours(directions(n_obj, size), own, count - 1)[0]])


def _count(number_or_share: float, population: int) -> int:
    return math.ceil(round(number_or_share * population, 9) if number_or_share < 1 else number_or_share)


class Decomposition(Mutating):
    """One member for each weight vector. A batch of children is made first, then offered in turn."""

    scalarizing: Literal["tchebycheff", "pbi"] = "tchebycheff"
    penalty: NonNegative = 5.0
    neighbours: Neighbours = 20
    locality: Share = 1.0
    replacements: Replacements = None

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        weights = directions(setting.n_obj, setting.population)
        pbi = self.scalarizing == "pbi"
        self.weights = weights / np.linalg.norm(weights, axis=1, keepdims=True) if pbi else np.maximum(weights, 1e-4)
        self.penalty_or_none = self.penalty if pbi else -1.0
        nearest = max(2, _count(self.neighbours, setting.population))
        self.neighbourhoods = neighbourhoods(setting.n_obj, setting.population, nearest)
        self.most_replaced = _count(self.replacements or setting.population, setting.population)
        self.preference: tuple[int, Floats] = _NO_PREFERENCE

    def start(self, population: Population, rng: Stream) -> None:
        """Match members to weights one to one, so that the sum of their scalar values is least."""
        from scipy.optimize import linear_sum_assignment

        super().start(population, rng)
        feasible = population.feasible_objectives()
        self.memory = {"ideal": feasible.min(axis=0, initial=np.inf)}
        members = self.population.take(np.arange(len(self.weights)) % len(self.population))
        if len(feasible):
            F = np.where(members.violation[:, None] == 0, members.F, feasible.max(axis=0))
            values = scalarise(F, self.weights, self.memory["ideal"], self.penalty_or_none)
            members = members.take(
                linear_sum_assignment(values)[1] if len(F) <= _LARGEST_MATCHING else values.argmin(1)
            )
        self.population = members

    def mates(self, homes: Ints, count: int, rng: Stream) -> Ints:
        """`count` partners for each subproblem. Its child will be offered to the pool that they came from."""
        self.memory["homes"] = homes
        local = self.memory["local"] = coin_flips(len(homes), self.locality, rng.state)
        return partners(self.neighbourhoods.take(homes, 0), local, len(self.weights), count, rng.state)

    def tell(self, children: Population, rng: Stream) -> None:
        self.replace_incumbents(children, rng)

    def replace_incumbents(self, children: Population, rng: Stream) -> Floats:
        owners, credit = offer(
            (self.population.F, self.population.violation),
            (children.F, children.violation),
            (self.memory["homes"], self.memory["local"]),
            (self.memory.get("weights", self.weights), self.neighbourhoods, self.memory["ideal"], self.penalty_or_none),
            self.most_replaced,
            *self.preference,
            rng.state,
        )
        self.population = pick(owners, self.population, children)
        return credit


class MOEAD(Decomposition, Genetic):
    """Decomposition into scalar subproblems, with SBX between neighbours."""

    name = "moead"
    crossover_rate: Share = 1.0

    def ask(self, count: int, rng: Stream) -> Floats:
        return self.breed(self.mates(draws(count, len(self.weights), rng.state), 2, rng).ravel(), count, rng)


class MOEADDE(Decomposition):
    """Decomposition with differential evolution, and few replacements for each child."""

    name = "moead-de"
    locality: Share = 0.9
    replacements: Replacements = 2
    step: Positive = 0.5
    crossover_rate: Share = 1.0

    def ask(self, count: int, rng: Stream) -> Floats:
        homes = draws(count, len(self.weights), rng.state)
        return self.trials(homes, self.mates(homes, 2, rng), np.array([[1.0, self.step, -self.step]]), rng)

    def members(self) -> Population:
        """One for each subproblem."""
        return self.population

    def trials(self, homes: Ints, mates: Ints, weights: Floats, rng: Stream) -> Floats:
        donors, box = np.concatenate((homes[:, None], mates), axis=1), self.setting.space.box
        return self.mutated(combine(self.members().X, homes, donors, weights, self.crossover_rate, box, rng.state), rng)
