"""SMPSO (Nebro et al. 2009), and its nine pairings of archiver and leader rule in H-MOPSO (Castro et al. 2018)."""

from typing import Literal

import numpy as np

from raydhh.components.parameters import NonNegative
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import pick
from raydhh.heuristics.genetic import Mutating
from raydhh.kernels.archiving import CROWDING, IDEAL, MGA, admit
from raydhh.kernels.random_draws import draws
from raydhh.kernels.rows import extent, scale_to_unit
from raydhh.kernels.swarm import closest_members, crowding_leaders, fly, remember, sigma_vectors

ARCHIVERS = {"crowding": CROWDING, "mga": MGA, "ideal": IDEAL}
LEADERS = ("crowding", "nwsum", "sigma")
_MUTATE_EVERY = 6
_PARTICLE_MEMORY = ("X", "F", "velocity", "best_X", "best_F", "best_violation")


class SMPSO(Mutating):
    """A speed-constrained particle swarm. Its population is the archive of leaders; the swarm is its memory."""

    name = "smpso"
    family = "swarm"
    archiver: Literal["crowding", "mga", "ideal"] = "crowding"
    leader: Literal["crowding", "nwsum", "sigma"] = "crowding"
    inertia: NonNegative = 0.1

    @property
    def label(self) -> str:
        return self.name if self.archiver == self.leader else f"{self.name}-{self.archiver}-{self.leader}"

    def start(self, population: Population, rng: Stream) -> None:
        """Particles start at rest on the members, each its own best so far."""
        super().start(population, rng)
        swarm = self.population.take(draws(self.setting.population, len(self.population), rng.state))
        self.memory = {
            "X": swarm.X,
            "F": swarm.F,
            "velocity": np.zeros_like(swarm.X),
            "best_X": swarm.X.copy(),
            "best_F": swarm.F.copy(),
            "best_violation": swarm.violation,
            "extent": extent(population.F),
            "full": np.array(False),
            "turn": np.array(0),
        }
        members, self.population = self.population, self.setting.empty_population()
        self._archive(members, rng)

    def ask(self, count: int, rng: Stream) -> Floats:
        memory, box = self.memory, self.setting.space.box
        leaders = self.population.X.take(self._leaders(min(count, len(memory["X"])), rng), 0)
        X = fly(memory["X"], memory["velocity"], memory["best_X"], leaders, self.inertia, box, rng.state)
        mutants = slice(-memory["turn"].item() % _MUTATE_EVERY, None, _MUTATE_EVERY)
        X[mutants] = self.mutated(X[mutants].copy(), rng)
        return X

    def tell(self, children: Population, rng: Stream) -> None:
        memory = self.memory
        bests = memory["best_X"], memory["best_F"], memory["best_violation"]
        remember((children.X, children.F, children.violation), (memory["X"], memory["F"]), bests, memory["extent"])
        self._archive(children, rng)
        if len(children) < len(memory["X"]):  # only part of the swarm has flown, so the others go first next time
            memory.update({key: np.roll(memory[key], -len(children), axis=0) for key in _PARTICLE_MEMORY})
            memory["turn"] = np.array((memory["turn"] + len(children)) % len(memory["X"]))

    def _scaled(self, F: Floats) -> Floats:
        return scale_to_unit(F, self.memory["extent"])

    def _leaders(self, count: int, rng: Stream) -> Ints:
        archive = self._scaled(self.population.F)
        if self.leader == "crowding":
            return crowding_leaders(archive, count, rng.state)
        particles = self._scaled(self.memory["F"][:count])
        if self.leader == "nwsum":  # dividing a particle's weights by their sum would not change its leader
            return closest_members(particles, archive, True)
        return closest_members(sigma_vectors(particles), sigma_vectors(archive), False)

    def _archive(self, newcomers: Population, rng: Stream) -> None:
        held = self.population
        F, violation = np.concatenate((held.F, newcomers.F)), np.concatenate((held.violation, newcomers.violation))
        capacity, archiver = self.setting.population, ARCHIVERS[self.archiver]
        rows, overflowed = admit(F, violation, self._scaled(F), len(held), capacity, archiver, rng.state)
        self.population = pick(rows, held, newcomers)
        if overflowed:
            self.memory["full"] = np.array(True)
