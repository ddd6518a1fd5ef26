"""Several CMA-ES at once, each after another part of the front, and each begun anew when it has done what it can."""

import numpy as np

from raydhh.components.parameters import Positive
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.local_search import LocalSearch
from raydhh.kernels.evolution_strategy import adapt, draw_steps
from raydhh.kernels.rows import extent
from raydhh.measuring.fronts import known_objectives
from raydhh.measuring.weight_vectors import even_points

MOST_SEARCHES = 8
_FEWEST_CHILDREN = 4  # below that, a search learns nothing
_CHILDREN = 10
_CONVERGED = 1e-4
_HOPELESS = 30.0  # a search ends when it lags the population by this many times the spread of its own costs


class NichedCMA(LocalSearch):
    """CMA-ES with restarts, on several weighted sums at once. It learns how variables interact."""

    name = "cma"
    step: Positive = 0.25

    def search(self, X: Floats, count: int, rng: Stream) -> Floats:
        memory, searches = self.memory, max(1, min(MOST_SEARCHES, round(count / _CHILDREN)))
        for search in range(searches):
            if search == len(memory.get("sigmas", ())):
                self._add_search()
            if not memory["sigmas"][search]:
                self._restart(search, X)
        owners = memory["owners"] = np.arange(count) * searches // count
        memory["normals"], memory["steps"], children = draw_steps(
            owners, memory["means"], memory["sigmas"], memory["roots"], self.box, rng.state
        )
        return children

    def _add_search(self) -> None:
        n, n_obj = len(self.columns), self.setting.n_obj
        shapes = {"sigmas": (), "means": (n,), "paths": (2, n), "shapes": (n, n), "roots": (n, n)}
        for key, shape in (shapes | {"origins": (n_obj,), "weights": (n_obj,)}).items():
            self.memory[key] = np.concatenate([self.memory.get(key, np.zeros((0, *shape))), np.zeros((1, *shape))])

    def _restart(self, search: int, X: Floats) -> None:
        """With the next of a series of evenly spread weights, from the member that is best by them."""
        memory, population = self.memory, self.population
        number = memory["begun"] = memory.get("begun", np.zeros(1)) + 1
        F = np.nan_to_num(known_objectives(population), posinf=0)
        low, high = extent(F)
        widths = np.where(high > low, high - low, 1.0)
        cuts = np.sort(even_points(self.setting.n_obj - 1, number - 1).ravel())
        weights = np.maximum(np.diff([0, *cuts, 1]), 1e-6) ** 2  # even weights would crowd at the knee
        memory["origins"][search], memory["weights"][search] = low, weights / weights.sum() / widths
        best = np.lexsort((self._costs(F, search), population.violation))[0]
        memory["means"][search] = (X[best] - self.box[0]) / (self.box[1] - self.box[0])
        memory["sigmas"][search], memory["paths"][search] = self.step, 0.0
        memory["shapes"][search] = memory["roots"][search] = np.eye(X.shape[1])

    def _costs(self, F: Floats, search: int | slice | Ints) -> Floats:
        """Sums are as smooth as the objectives. Distances to a point have ridges, and did worse in trials."""
        with np.errstate(over="ignore"):
            return ((F - self.memory["origins"][search]) * self.memory["weights"][search]).sum(axis=-1)

    def review(self, children: Population) -> None:
        memory = self.memory
        if "owners" not in memory:
            return
        owners, Z, Y = memory.pop("owners")[: len(children)], memory.pop("normals"), memory.pop("steps")
        costs = self._costs(children.F[: len(owners)], owners)
        order, end = np.lexsort((costs, children.violation[: len(owners)], owners)), 0
        records = self._costs(self.population.feasible_objectives()[:, None], slice(None)).min(axis=0, initial=np.inf)
        for search, count in enumerate(np.bincount(owners).tolist()):
            rows, end = order[end : end + count], end + count
            if count < _FEWEST_CHILDREN:
                continue
            state = (memory[key][search] for key in ("sigmas", "means", "paths", "shapes", "roots"))
            sigma, best, middle = adapt(rows, Z, Y, *state), rows[0], rows[count // 2]
            is_over = not 1e-12 < sigma * memory["roots"][search].max() < 1e3
            if children.violation[middle] == 0 and costs[middle] < np.inf:
                spread = costs[middle] - costs[best]
                is_over |= spread < _CONVERGED or costs[best] - records[search] > _HOPELESS * spread
            memory["sigmas"][search] = 0.0 if is_over else sigma
