"""WOF-SMPSO: the weighted optimisation framework (Zille, Ishibuchi, Mostaghim and Nojima 2018) around SMPSO."""

import contextlib
import dataclasses
from collections.abc import Iterator

import numpy as np

from raydhh.components.parameters import Count
from raydhh.components.setting import Setting
from raydhh.components.snapshot import recall, store
from raydhh.core.arrays import Floats, Ints
from raydhh.core.declarations import Real
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.core.variables import CHOICE, ORDER, Space
from raydhh.heuristics.phased import Phased, length
from raydhh.heuristics.smpso import SMPSO
from raydhh.kernels.random_draws import uniforms
from raydhh.kernels.rows import scale
from raydhh.kernels.spreading import distinct_rows, unit_rows
from raydhh.kernels.swarm import closest_members
from raydhh.kernels.weighting import weighted
from raydhh.measuring.fronts import known_objectives

_SWARM, _FIRST_WEIGHTS, _WEIGHTS, _APPLYING = range(4)
_PARTICLES = 10  # that search for weights


def pivots_of(members: Population) -> Ints:
    """The members nearest in angle to each axis, and to the diagonal."""
    n_obj = members.F.shape[1]
    rays = unit_rows(np.vstack([np.eye(n_obj), np.ones(n_obj)]))
    return closest_members(rays, unit_rows(scale(known_objectives(members))), True)


class WOFSMPSO(Phased):
    """For half of the run, SMPSO takes turns with searches for a few weights, each of which moves many variables."""

    name = "wof-smpso"
    groups: Count = 4
    swarm_evaluations: Count = 1000
    weight_evaluations: Count = 500

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        self.swarms = {"swarm": SMPSO(), "weights": SMPSO()}
        self.swarms["swarm"].prepare(setting)
        weights = Space({"weights": Real(0, 2, size=self.groups)})
        self.swarms["weights"].prepare(dataclasses.replace(setting, space=weights, population=_PARTICLES))
        self.numbers = np.flatnonzero(~np.isin(setting.space.kinds, (CHOICE, ORDER)))

    def start(self, population: Population, rng: Stream) -> None:
        """Where half of the evaluations would not pay for one round, its searches are shortened alike."""
        super().start(population, rng)
        pivots, half = self.setting.n_obj + 1, self.horizon // 2 if len(self.numbers) else 0
        searching = self.swarm_evaluations + pivots * self.weight_evaluations
        share = min(1.0, max(0.0, half - pivots * (pivots * self.setting.population + _PARTICLES)) / searching)
        lengths = [int(share * self.swarm_evaluations), int(share * self.weight_evaluations)]
        self.memory = {"lengths": np.array(lengths), "left": np.array([half if lengths[1] > _PARTICLES else 0])}
        self._enter_swarm(rng)

    def propose(self, span: slice, rng: Stream) -> Floats:
        memory, count = self.memory, length(span)
        if self.phase == _SWARM:
            with self._inner("swarm") as swarm:
                return swarm.ask(count, rng)
        if self.phase == _APPLYING:
            return self._weighted(memory["targets"][span], memory["chosen"][span])
        if self.phase == _FIRST_WEIGHTS:
            memory["asked"] = 2 * uniforms(count, self.groups, rng.state)
        else:
            with self._inner("weights") as swarm:
                memory["asked"] = swarm.ask(count, rng)
        return self._weighted(memory["pivots"][:1].repeat(len(memory["asked"])), memory["asked"])

    def learn(self, span: slice, children: Population, rng: Stream) -> None:
        memory = self.memory
        memory["left"] -= len(children)
        if self.phase == _SWARM:
            with self._inner("swarm") as swarm:
                swarm.tell(children, rng)
                self.population = swarm.population
        elif self.phase == _APPLYING:
            both = Population.join([self.population, children])
            self.keep_best(self.setting.empty_population(), both.take(distinct_rows(both.X)), rng)
        else:
            weights = Population(memory["asked"][: len(children)], children.F, children.G, children.violation)
            if self.phase == _FIRST_WEIGHTS:
                store(memory, "first", Population.join([recall(memory, "first"), weights]) if span.start else weights)
                return
            with self._inner("weights") as swarm:
                swarm.tell(weights, rng)

    def go_on(self, rng: Stream) -> None:
        memory = self.memory
        if self.phase == _FIRST_WEIGHTS:
            with self._inner("weights") as swarm:
                swarm.start(recall(memory, "first"), rng)
            self.enter(_WEIGHTS, memory["lengths"][1] - _PARTICLES)
        elif self.phase == _WEIGHTS:
            self._enter_applying()
        else:
            if self.phase == _SWARM:
                memory.update(members=self.population.X, pivots=pivots_of(self.population))
            else:
                memory["pivots"] = memory["pivots"][1:]
            if len(memory["pivots"]) and memory["left"] > 0:
                self.enter(_FIRST_WEIGHTS, _PARTICLES)
            else:
                self._enter_swarm(rng)

    def _enter_swarm(self, rng: Stream) -> None:
        with self._inner("swarm") as swarm:
            swarm.start(self.population, rng)
        self.enter(_SWARM, self.memory["lengths"][0] if self.memory["left"] > 0 else self.setting.evaluations)

    def _enter_applying(self) -> None:
        """A few of the weights go to every member, and all of them to the pivot."""
        memory, weights = self.memory, recall(self.memory, "weights")
        few, members = np.unique(pivots_of(weights)), np.arange(len(memory["members"]))
        memory["targets"] = np.concatenate((np.tile(members, len(few)), memory["pivots"][:1].repeat(len(weights))))
        memory["chosen"] = np.concatenate((weights.X[few.repeat(len(members))], weights.X))
        self.enter(_APPLYING, len(memory["targets"]))

    def _weighted(self, rows: Ints, weights: Floats) -> Floats:
        """The variables are grouped by their values in the pivot."""
        members = self.memory["members"]
        by_value = self.numbers[members[self.memory["pivots"][0], self.numbers].argsort(kind="stable")]
        groups = np.full(members.shape[1], -1)
        groups[by_value] = np.arange(len(by_value)) * self.groups // len(by_value)
        return weighted(members[rows], weights, groups, self.setting.space.box)

    @contextlib.contextmanager
    def _inner(self, name: str) -> Iterator[SMPSO]:
        """One of the two swarms. What it holds is kept in this heuristic's memory, under its name."""
        swarm, prefix = self.swarms[name], f"{name}/"
        swarm.memory = {key.removeprefix(prefix): held for key, held in self.memory.items() if key.startswith(prefix)}
        swarm.population = recall(self.memory, name) if swarm.memory else swarm.setting.empty_population()
        yield swarm
        self.memory.update({prefix + key: held for key, held in swarm.memory.items()})
        store(self.memory, name, swarm.population)
