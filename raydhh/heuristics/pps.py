"""Push and pull search (Fan, Li, Cai, Li, Wei, Zhang, Deb and Goodman 2019)."""

import numpy as np

from raydhh.components.snapshot import recall, store
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import pick
from raydhh.heuristics.moead import MOEADDE, Neighbours
from raydhh.kernels.push_pull import PUSHING, offer_within
from raydhh.kernels.rows import extent

_WINDOW = 20  # generations
_SETTLED = 0.1
_LAST_TOLERANT = 0.9  # T_c, as a share of the generations


def has_settled(corners: Floats) -> bool:
    """`corners` has the ideal and the nadir point of each generation so far."""
    if len(corners) <= _WINDOW or not np.isfinite(corners[[-1 - _WINDOW, -1]]).all():
        return False
    then, now = corners[-1 - _WINDOW], corners[-1]
    return bool((np.abs(now - then) <= _SETTLED * np.maximum(np.abs(then), 1e-6)).all())


def next_tolerance(tolerance: float, first: float, feasible: float, progress: float) -> float:
    """`feasible` is a share of the population, and `progress` is t / T_c."""
    if progress >= 1:
        return 0.0
    return 0.95 * tolerance if feasible < 0.95 else first * (1 - progress) ** 2


class PPS(MOEADDE):
    """MOEA/D-DE that first ignores the constraints, and then tolerates less and less. Its population is an archive."""

    name = "pps"
    neighbours: Neighbours = 0.1

    def start(self, population: Population, rng: Stream) -> None:
        super().start(population, rng)
        store(self.memory, "members", self.population)
        self.memory.update(ideal=extent(population.F)[0], corners=np.empty((0, 2, self.setting.n_obj)))
        self.memory.update(tolerances=np.array([PUSHING, PUSHING]), made=np.array([0, self.horizon]))
        self.keep_best(self.setting.empty_population(), population, rng)

    def members(self) -> Population:
        return recall(self.memory, "members")

    def tell(self, children: Population, rng: Stream) -> None:
        memory, before, size = self.memory, self.members(), len(self.weights)
        owners = offer_within(
            (before.F, before.violation),
            (children.F, children.violation),
            (memory["homes"], memory["local"]),
            (self.weights, self.neighbourhoods, memory["ideal"], self.penalty_or_none),
            self.most_replaced,
            float(memory["tolerances"][0]),
            rng.state,
        )
        store(memory, "members", pick(owners, before, children))
        self.keep_best(self.population, children.take(np.unique(owners[owners >= size]) - size), rng)
        memory["made"][0] += len(children)
        if memory["made"][0] % size < len(children):
            self._end_generation()

    def _end_generation(self) -> None:
        memory, members = self.memory, self.members()
        (tolerance, first), (made, horizon) = memory["tolerances"], memory["made"]
        progress = made / (_LAST_TOLERANT * horizon)
        if tolerance == PUSHING and progress < 1:
            corners = np.array([[memory["ideal"], extent(members.F)[1]]])
            memory["corners"] = np.concatenate((memory["corners"][-_WINDOW:], corners))
            if has_settled(memory["corners"]):
                memory["tolerances"][:] = members.violation[np.isfinite(members.violation)].max(initial=0)
        else:
            memory["tolerances"][0] = next_tolerance(tolerance, first, np.mean(members.violation == 0), progress)
