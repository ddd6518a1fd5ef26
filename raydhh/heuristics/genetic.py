"""The variation that most heuristics share."""

from typing import Literal

from raydhh.components.parameters import NonNegative, Share
from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import Heuristic
from raydhh.kernels.mating import dominance_tournament, tournament
from raydhh.kernels.variation import crossover, mutate


class Mutating(Heuristic):
    """Polynomial mutation; by default of one variable in n."""

    mutation_rate: Share | None = None
    mutation_eta: NonNegative = 20.0

    def mutated(self, X: Floats, rng: Stream) -> Floats:
        rate = 1 / X.shape[1] if self.mutation_rate is None else self.mutation_rate
        mutate(X, self.setting.space.box, rate, self.mutation_eta, rng.state)
        return X


class Genetic(Mutating):
    """Simulated binary crossover, then mutation."""

    crossover_rate: Share = 0.9
    crossover_eta: NonNegative = 20.0

    def ask(self, count: int, rng: Stream) -> Floats:
        return self.breed(self.parents(count + count % 2, rng), count, rng)

    def parents(self, count: int, rng: Stream) -> Ints:
        raise NotImplementedError

    def breed(self, parents: Ints, count: int, rng: Stream, X: Floats | None = None) -> Floats:
        """`parents` are rows of `X`, by default of the population."""
        X, box = self.population.X if X is None else X, self.setting.space.box
        return self.mutated(crossover(X, parents, count, box, self.crossover_rate, self.crossover_eta, rng.state), rng)


class Tournament(Genetic):
    """Parents win binary tournaments: on the heuristic's own fitness, or on dominance alone as in jMetal."""

    mating: Literal["fitness", "dominance"] = "fitness"

    def parents(self, count: int, rng: Stream) -> Ints:
        if self.mating == "dominance":
            return dominance_tournament(self.population.F, self.population.violation, count, rng.state)
        return tournament(self.memory["fitness"], count, rng.state)
