"""AgMOPSO (Zhu, Lin, Chen, Wong, Coello Coello, Li, Chen and Zhang 2017)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from raydhh.components.parameters import NonNegative
from raydhh.components.setting import Setting
from raydhh.components.snapshot import recall, store
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.genetic import Genetic
from raydhh.heuristics.moead import neighbourhoods
from raydhh.heuristics.phased import Phased, length
from raydhh.kernels.archiving import CROWDING, admit
from raydhh.kernels.crowding import crowding_distances
from raydhh.kernels.decomposition import scalarise
from raydhh.kernels.random_draws import integers, uniforms
from raydhh.kernels.rows import columns_of, extent, scale
from raydhh.kernels.sorting import sort_columns
from raydhh.kernels.spreading import unit_rows
from raydhh.kernels.swarm import move
from raydhh.measuring.fronts import known_objectives
from raydhh.measuring.weight_vectors import directions

_IMMUNE, _SWARM = range(2)


def clones(F: Floats, count: int) -> Ints:
    """`count` copies of the loneliest rows, a fifth as many, each in proportion to its crowding distance."""
    columns = columns_of(F)
    distances = crowding_distances(columns, sort_columns(columns), np.zeros(len(F), np.int64))
    loneliest = (-distances).argsort(kind="stable")[: max(1, count // 5)]
    distances = distances[loneliest]
    distances[np.isinf(distances)] = 2 * distances[np.isfinite(distances)].max(initial=0) or 1.0
    shares = distances / distances.sum() if distances.any() else np.ones(len(distances))
    return np.repeat(loneliest, np.ceil(count * shares).astype(np.int64))[:count]


class AgMOPSO(Phased, Genetic):
    """A particle for each subproblem, led by an archive that an immune search improves between flights.

    Its population is that archive or, if `bests` are "remembered", the best point so far of each subproblem.
    """

    name = "agmopso"
    bests: Literal["archive", "remembered"] = "archive"
    penalty: NonNegative = 5.0
    neighbours: Annotated[int, Field(ge=2)] = 20

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        self.weights = unit_rows(directions(setting.n_obj, setting.population))
        self.neighbourhoods = neighbourhoods(setting.n_obj, setting.population, self.neighbours)

    def start(self, population: Population, rng: Stream) -> None:
        """Each subproblem in turn takes the best particle that is left."""
        super().start(population, rng)
        members, self.population = self.population, self.setting.empty_population()
        self.memory = {"ideal": np.full(self.setting.n_obj, np.inf)}
        store(self.memory, "archive", self.population)
        self._archive(members, rng)
        swarm = members.take(np.arange(len(self.weights)) % len(members))
        values, rows = self._values(swarm), []
        for own in values:
            rows.append(own.argmin())
            values[:, rows[-1]] = np.inf
        self.memory.update(X=swarm.X[rows], velocity=np.zeros_like(swarm.X))
        self._enter_immune_search()

    def propose(self, span: slice, rng: Stream) -> Floats:
        return self._crossed_clones(span, rng) if self.phase == _IMMUNE else self._flown(span, rng)

    def learn(self, span: slice, children: Population, rng: Stream) -> None:
        if self.phase == _SWARM:
            self.memory["X"][span] = children.X
        self._archive(children, rng)

    def go_on(self, rng: Stream) -> None:
        if self.phase == _SWARM:
            self._enter_immune_search()
            return
        best = self._values(self.population).argmin(axis=1)
        along = (self._from_ideal(self.population)[best] * self.weights).sum(axis=1)  # PBI's d1
        self.memory.update(bests=self.population.X[best], pulls=np.abs(along))
        self.enter(_SWARM, len(self.weights))

    def _enter_immune_search(self) -> None:
        archive = recall(self.memory, "archive")
        self.memory["clones"] = archive.X[clones(known_objectives(archive), len(self.weights))]
        self.enter(_IMMUNE, len(self.weights))

    def _crossed_clones(self, span: slice, rng: Stream) -> Floats:
        X, own = self.memory["clones"], np.arange(span.start, span.stop)
        pairs = np.column_stack([own, integers(len(own), len(X), rng.state)])
        return self.breed(pairs.ravel(), len(own), rng, X)

    def _flown(self, span: slice, rng: Stream) -> Floats:
        memory, count, archive = self.memory, length(span), self.memory["archive_X"]
        X, velocity, bests = memory["X"][span], memory["velocity"][span], memory["bests"][span]
        nearby = self.neighbourhoods[span][np.arange(count), integers(count, self.neighbourhoods.shape[1], rng.state)]
        difference = memory["bests"][nearby] - archive[integers(count, len(archive), rng.state)]
        velocity *= 0.1 + 0.4 * uniforms(count, 1, rng.state)
        velocity += memory["pulls"][span, None] * (bests - X) + 0.5 * difference
        return move(X, velocity, bests, True, self.setting.space.box, rng.state)

    def _from_ideal(self, members: Population) -> Floats:
        return known_objectives(members) - np.nan_to_num(self.memory["ideal"], posinf=0)

    def _values(self, members: Population) -> Floats:
        return scalarise(self._from_ideal(members), self.weights, np.zeros(self.setting.n_obj), self.penalty)

    def _archive(self, newcomers: Population, rng: Stream) -> None:
        self.memory["ideal"] = np.minimum(self.memory["ideal"], extent(newcomers.F)[0])
        both = Population.join([recall(self.memory, "archive"), newcomers])
        held, scaled = len(both) - len(newcomers), scale(known_objectives(both))
        rows, _ = admit(both.F, both.violation, scaled, held, len(self.weights), CROWDING, rng.state)
        store(self.memory, "archive", both.take(rows))
        if self.bests == "archive":
            self.population = recall(self.memory, "archive")
            return
        candidates = Population.join([self.population, newcomers])
        candidates = candidates.take(candidates.violation == candidates.violation.min())
        self.population = candidates.take(np.unique(self._values(candidates).argmin(axis=1)))
