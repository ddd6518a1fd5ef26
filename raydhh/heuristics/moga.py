"""MOGA (Fonseca and Fleming 1993)."""

import numpy as np

from raydhh.components.parameters import Positive
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.genetic import Genetic
from raydhh.kernels.density import shared_fitness
from raydhh.kernels.mating import universal_sample
from raydhh.kernels.rows import scale
from raydhh.kernels.sorting import count_sets, dominators


class MOGA(Genetic):
    """Parents by rank and fitness sharing; children replace them all. No elitism."""

    name = "moga"
    radius: Positive = 0.01

    def parents(self, count: int, rng: Stream) -> Ints:
        return universal_sample(self._weights(), count, rng.state)

    def tell(self, children: Population, rng: Stream) -> None:
        if len(children) < len(self.population):  # a batch cut short replaces only the worst
            spared = np.argsort(-self._weights(), kind="stable")[: len(self.population) - len(children)]
            children = Population.join([children, self.population.take(spared)])
        self.population = children

    def _weights(self) -> Floats:
        F, violation = self.population.F, self.population.violation
        if not violation.any():
            return shared_fitness(scale(F), count_sets(dominators(F)), self.radius)
        feasible = violation == 0
        ranks = np.searchsorted(np.sort(violation), violation)
        ranks[feasible] = count_sets(dominators(F[feasible]))
        scaled = np.zeros_like(F)
        scaled[feasible] = scale(F[feasible])
        return shared_fitness(scaled, ranks, self.radius)
