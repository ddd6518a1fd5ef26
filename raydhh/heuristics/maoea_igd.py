"""MaOEA/IGD (Sun, Yen and Yi 2019)."""

import numpy as np

from raydhh.components.parameters import Share, Whole
from raydhh.components.snapshot import recall, store
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import survivors
from raydhh.heuristics.genetic import Genetic
from raydhh.heuristics.phased import Phased, length
from raydhh.kernels.density import thin_by_density
from raydhh.kernels.mating import tournament
from raydhh.kernels.proximity import proximity
from raydhh.kernels.random_draws import integers
from raydhh.kernels.rows import extent
from raydhh.kernels.sorting import non_dominated, split_at
from raydhh.kernels.spreading import distinct_rows
from raydhh.kernels.variation import crossover
from raydhh.measuring.weight_vectors import directions

_NADIR, _MAIN = range(2)
_LARGEST_SHARE = 0.25  # of the evaluations, for the search for the nadir point
_FEWEST_GENERATIONS = 10
_NADIR_CROSSOVER = 0.9


def distances_from_axes(F: Floats) -> Floats:
    """Column k is |f_k| + 100 x the sum of the other objectives' squares."""
    return np.abs(F) + 100 * np.square(F) @ (1 - np.eye(F.shape[1]))


def nearest_to_axes(F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
    best = distances_from_axes(F).argsort(axis=0, kind="stable")[: -(-count // F.shape[1])].ravel()
    return best, np.zeros(len(best))


class MaOEAIGD(Phased, Genetic):
    """It first searches for the nadir point, and then keeps the points nearest to a lattice below that."""

    name = "maoea-igd"
    crossover_rate: Share = 1.0
    nadir_generations: Whole = 100

    def start(self, population: Population, rng: Stream) -> None:
        size = self.setting.population
        generations = min(self.nadir_generations, int(_LARGEST_SHARE * self.horizon / size))
        super().start(population, rng)
        if generations < min(_FEWEST_GENERATIONS, max(1, self.nadir_generations)):
            self.enter(_MAIN, self.setting.evaluations)
        else:
            store(self.memory, "extremes", self.population)
            self.enter(_NADIR, generations * size)

    def propose(self, span: slice, rng: Stream) -> Floats:
        count = length(span)
        if self.phase == _MAIN:
            return self.breed(tournament(self.memory["fitness"], count + count % 2, rng.state), count, rng)
        X, box = self.memory["extremes_X"], self.setting.space.box
        parents = integers(count + count % 2, len(X), rng.state)
        return self.mutated(crossover(X, parents, count, box, _NADIR_CROSSOVER, self.crossover_eta, rng.state), rng)

    def learn(self, span: slice, children: Population, rng: Stream) -> None:
        if self.phase == _MAIN:
            self.keep_best(self.population, children, rng)
        else:
            before, size = recall(self.memory, "extremes"), self.setting.population
            store(self.memory, "extremes", survivors(before, children, size, nearest_to_axes, rng)[0])

    def go_on(self, rng: Stream) -> None:
        """The main search sets out from the population that the other did, which is as a rule a random one."""
        if self.phase == _NADIR:
            F, self.memory = recall(self.memory, "extremes").feasible_objectives(), {}
            if len(F):
                self.memory["box"] = np.array([F.min(axis=0), F[distances_from_axes(F).argmin(axis=0)].diagonal()])
            self.keep_best(self.setting.empty_population(), self.population, rng)
        self.enter(_MAIN, self.setting.evaluations)

    def survive(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        from scipy.optimize import linear_sum_assignment

        ideal, nadir = self.memory["box"] if "box" in self.memory else extent(F[non_dominated(F)])
        points = ideal + directions(F.shape[1], self.setting.population) * (nadir - ideal)
        distinct = distinct_rows(F)
        classes, distances = proximity(F[distinct], points)
        rows, cut = split_at(np.unique(classes, return_inverse=True)[1], count)
        if len(cut):
            served = thin_by_density(points, count - len(rows))
            rows = np.concatenate((rows, cut[linear_sum_assignment(distances[np.ix_(cut, served)])[0]]))
        rows = rows[np.lexsort((distances[rows].min(axis=1), classes[rows]))]
        return distinct[rows], np.arange(len(rows), dtype=float)
