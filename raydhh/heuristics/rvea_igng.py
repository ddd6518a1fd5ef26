"""RVEA-iGNG (Liu, Jin, Heiderich, Rodemann and Yu 2022)."""

import numpy as np

from raydhh.components.parameters import Share
from raydhh.components.snapshot import recall, store
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.genetic import Genetic
from raydhh.heuristics.vector_gas import VectorGas
from raydhh.kernels.density import nearest_neighbours
from raydhh.kernels.ibea import indicator_survival
from raydhh.kernels.random_draws import integers
from raydhh.kernels.rows import extent
from raydhh.kernels.sorting import non_dominated
from raydhh.kernels.spreading import add_farthest, distinct_rows, unit_rows
from raydhh.kernels.swarm import closest_members
from raydhh.measuring.weight_vectors import lattice_for

_KAPPA = 0.05


def _angle(chord: Floats) -> Floats:
    return 2 * np.arcsin(np.minimum(chord / 2, 1))


def angle_penalised_choice(F: Floats, vectors: Floats, progress: float) -> Ints:
    """Of the rows nearest in angle to each vector, the one with the least angle-penalised distance."""
    units, vectors = unit_rows(F), unit_rows(vectors)
    homes = closest_members(units, vectors, True)
    angles = _angle(np.linalg.norm(units - vectors[homes], axis=1))
    gaps = _angle(nearest_neighbours(vectors, np.arange(len(vectors)), 1)[1]).clip(1e-9)
    distances = (1 + F.shape[1] * progress**2 * angles / gaps[homes]) * np.linalg.norm(F, axis=1)
    order = np.lexsort((distances, homes))
    return order[np.unique(homes[order], return_index=True)[1]]


def _distinct_front(points: Population) -> Population:
    points = points.take(distinct_rows(points.F))
    return points.take(non_dominated(points.F))


class RVEAiGNG(Genetic):
    """One survivor for each reference vector. A growing neural gas learns the vectors from the front."""

    name = "rvea-igng"
    crossover_rate: Share = 1.0

    def parents(self, count: int, rng: Stream) -> Ints:
        return integers(count, len(self.population), rng.state)

    def keep_best(self, parents: Population, children: Population, rng: Stream) -> None:
        both, memory, size = Population.join([parents, children]), self.memory, self.setting.population
        if not len(feasible := both.take(both.violation == 0)):
            super().keep_best(parents, children, rng)
            return
        ideal = memory["ideal"] = np.minimum(memory.get("ideal", np.inf), extent(feasible.F)[0])
        gas, progress = VectorGas(memory, size), min(1.0, self.run_spent / self.setting.evaluations)
        if "scale" not in memory:
            memory.update(scale=np.ones(len(ideal)), tenths=np.array(0))
            gas.start(self._occupied_vectors(feasible.F - ideal))
            store(memory, "archive", self.setting.empty_population())
            if not len(parents):  # the first generation mates as it is
                super().keep_best(parents, children, rng)
                return
        front = _distinct_front(feasible)
        archive = self._archived(front, progress)
        candidates = Population.join([front, archive])
        candidates = candidates.take(distinct_rows(candidates.F))
        lengths = np.linalg.norm(candidates.F - ideal, axis=1)
        candidates = candidates.take(lengths <= 10 * lengths.mean())
        F = candidates.F - ideal
        vectors = gas.vectors(F, memory["scale"], archive.F - ideal, is_late=progress > 0.9)
        rows = angle_penalised_choice(F, vectors, progress)
        if len(rows) > size:
            extremes = np.unique([F[rows].argmin(axis=0), F[rows].argmax(axis=0)])
            rows = rows[add_farthest(F[rows], extremes[:size], size)]
        self.population = candidates.take(rows)

    def _occupied_vectors(self, F: Floats) -> Floats:
        lattice = lattice_for(F.shape[1], self.setting.population)
        return lattice[np.unique(closest_members(unit_rows(F), unit_rows(lattice), True))]

    def _archived(self, front: Population, progress: float) -> Population:
        """The archive with these points. Each tenth of the run, its extent becomes the scale."""
        archive, most = (
            _distinct_front(Population.join([recall(self.memory, "archive"), front])),
            self.setting.population,
        )
        if len(archive) > 2 * most:
            archive = archive.take(indicator_survival(archive.F, 2 * most, _KAPPA, True)[0])
        store(self.memory, "archive", archive)
        if int(10 * progress) > self.memory["tenths"]:
            widths = np.ptp(archive.F, axis=0)
            self.memory.update(scale=np.where(widths > 1e-100, widths, 1.0), tenths=np.array(int(10 * progress)))
        return archive
