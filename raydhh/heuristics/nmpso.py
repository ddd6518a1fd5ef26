"""NMPSO (Lin, Liu, Zhu, Tang, Song, Chen, Coello Coello, Wong and Zhang 2018)."""

import numpy as np

from raydhh.components.parameters import Share
from raydhh.core.arrays import Flags, Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.genetic import Genetic
from raydhh.heuristics.phased import Phased, length
from raydhh.kernels.balanced_fitness import admit_by_balance
from raydhh.kernels.random_draws import integers, uniforms
from raydhh.kernels.swarm import move
from raydhh.measuring.fronts import known_objectives

_SWARM, _CROSSING = range(2)


def new_velocity(velocity: Floats, X: Floats, bests: Floats, leaders: Floats, drawn: Floats) -> Floats:
    """`drawn` has seven uniform numbers for each particle: for the inertia, three for the c and three for the r."""
    own, social, third = ((1.5 + drawn[:, 1:4]) * drawn[:, 4:]).T[:, :, None]
    inertia = 0.1 + 0.4 * drawn[:, :1]
    return inertia * velocity + own * (bests - X) + social * (leaders - X) + third * (leaders - bests)


def is_better_anywhere(children: Population, F: Floats, violation: Floats) -> Flags:
    return (children.violation < violation) | ((children.violation == violation) & (children.F < F).any(axis=1))


class NMPSO(Phased, Genetic):
    """A swarm and a genetic search take turns on one archive, which weighs convergence against diversity."""

    name = "nmpso"
    crossover_rate: Share = 1.0

    def start(self, population: Population, rng: Stream) -> None:
        super().start(population, rng)
        members, self.population = self.population, self.setting.empty_population()
        swarm = members.take(np.arange(self.setting.population) % len(members))
        self.memory = {"X": swarm.X, "velocity": np.zeros_like(swarm.X)}
        self.memory.update(best_X=swarm.X.copy(), best_F=swarm.F, best_violation=swarm.violation)
        self._archive(members, rng)
        self.enter(_SWARM, len(swarm))

    def propose(self, span: slice, rng: Stream) -> Floats:
        memory, count, archive = self.memory, length(span), self.population.X  # the best first
        if self.phase == _CROSSING:
            mates = integers(count, -(-len(memory["parents"]) // 2), rng.state)
            pairs = np.column_stack([np.arange(span.start, span.stop), mates])
            return self.breed(pairs.ravel(), count, rng, memory["parents"])
        X, velocity = memory["X"][span], memory["velocity"][span]
        leaders = archive[integers(count, -(-len(archive) // 10), rng.state)]
        velocity[:] = new_velocity(velocity, X, memory["best_X"][span], leaders, uniforms(count, 7, rng.state))
        return move(X, velocity, leaders, False, self.setting.space.box, rng.state)

    def learn(self, span: slice, children: Population, rng: Stream) -> None:
        if self.phase == _SWARM:
            memory = self.memory
            memory["X"][span] = children.X
            better = is_better_anywhere(children, memory["best_F"][span], memory["best_violation"][span])
            for key, values in (("best_X", children.X), ("best_F", children.F), ("best_violation", children.violation)):
                memory[key][span][better] = values[better]
        self._archive(children, rng)

    def go_on(self, rng: Stream) -> None:
        if self.phase == _SWARM:
            self.memory["parents"] = self.population.X
            self.enter(_CROSSING, len(self.population))
        else:
            self.enter(_SWARM, self.setting.population)

    def _archive(self, newcomers: Population, rng: Stream) -> None:
        both, held, size = Population.join([self.population, newcomers]), len(self.population), self.setting.population
        self.population = both.take(admit_by_balance(known_objectives(both), both.violation, held, size, rng.state))
