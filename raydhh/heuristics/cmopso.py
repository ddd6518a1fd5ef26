"""CMOPSO (Zhang, Zheng, Cheng, Qiu and Jin 2018)."""

import numpy as np

from raydhh.components.parameters import Count
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import by_crowding, survivors
from raydhh.heuristics.genetic import Mutating
from raydhh.kernels.density import thin_by_density
from raydhh.kernels.mating import partners
from raydhh.kernels.random_draws import draws, uniforms
from raydhh.kernels.rows import extent, pick_rows, scale_to
from raydhh.kernels.sorting import front_ranks, split_at
from raydhh.kernels.spreading import unit_rows
from raydhh.kernels.swarm import move
from raydhh.measuring.fronts import known_objectives


def nearer_in_angle(F: Floats, particles: Ints, pairs: Ints) -> Ints:
    """Of each pair of rows, the one whose objectives make the smaller angle with the particle's."""
    units = unit_rows(F)
    cosines = np.einsum("ik,ijk->ij", units[particles], units[pairs])
    return np.where(cosines[:, 0] >= cosines[:, 1], pairs[:, 0], pairs[:, 1])


class CMOPSO(Mutating):
    """A swarm without bests or archive: each particle follows the winner of a contest between two of the elite."""

    name = "cmopso"
    elite: Count = 10

    def start(self, population: Population, rng: Stream) -> None:
        super().start(population, rng)
        self.memory["velocity"] = np.zeros_like(self.population.X)

    def ask(self, count: int, rng: Stream) -> Floats:
        swarm, memory = self.population, self.memory
        particles, elite = draws(count, len(swarm), rng.state), memory["fitness"].argsort(kind="stable")[: self.elite]
        pairs = partners(np.empty((0, 0), np.int64), np.zeros(count, bool), len(elite), 2, rng.state)
        X, winners = swarm.X[particles], swarm.X[nearer_in_angle(known_objectives(swarm), particles, elite[pairs])]
        first, second = (uniforms(count, X.shape[1], rng.state) for _ in range(2))
        velocity = memory["new_velocity"] = first * memory["velocity"][particles] + second * (winners - X)
        return self.mutated(move(X, velocity, winners, False, self.setting.space.box, rng.state), rng)

    def tell(self, children: Population, rng: Stream) -> None:
        memory, size = self.memory, self.setting.population
        self.population, rows, memory["fitness"] = survivors(self.population, children, size, self.survive, rng)
        memory["velocity"] = pick_rows(rows, memory["velocity"], memory["new_velocity"])

    def survive(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        ranks = front_ranks(F)
        rows, cut = split_at(ranks, count)
        if len(cut):
            scaled = scale_to(F[cut], extent(F[ranks == 0]))
            rows = np.concatenate((rows, cut[thin_by_density(scaled.clip(max=1e100), count - len(rows))]))
        order, fitness = by_crowding(F[rows], count)
        return rows[order], fitness
