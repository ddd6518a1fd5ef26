"""A search along each variable, with a step for each (after Rosenbrock 1960), of which a batch tries many at once."""

import numpy as np

from raydhh.components.parameters import Positive
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.local_search import LocalSearch
from raydhh.kernels.rows import extent

_AFTER_SUCCESS, _AFTER_FAILURE = 2.0, -0.5
_LONGEST = 0.5
_TRANSFERS = 0.15
_DONE = 1e-3  # the recent gain, in widths of the population, below which it begins elsewhere


class CoordinateSearch(LocalSearch):
    """Single variables of one point are probed, and all changes that dominate it are made together.

    A batch has that point, the probes, and transfers: members that take on its values, but for the variables that
    trade one objective for another. Those say where on the front a point lies.
    """

    name = "coordinate"
    step: Positive = 0.2

    def search(self, X: Floats, count: int, rng: Stream) -> Floats:
        memory, draws, (low, high) = self.memory, rng.numpy(), self.box[:2]
        if "centre" not in memory:
            self._restart(X, draws)
        if count == 1:  # no room for the point itself beside a probe
            return self.breed(self.parents(2, rng), 1, rng)[:, self.columns]
        probes = max(1, min(X.shape[1], count - 1 - int(_TRANSFERS * count)))
        probed = memory["probed"] = memory["queue"][:probes]
        memory["queue"] = np.concatenate((memory["queue"][probes:], probed))
        children = np.tile(memory["centre"], (count, 1))
        moves = memory["steps"][probed] * draws.uniform(0.7, 1.3, probes) * (high - low)[probed]
        children[np.arange(1, 1 + probes), probed] += moves
        transfers, own = children[1 + probes :], memory["dominates"] <= 0
        transfers[:, own] = X[draws.integers(len(X), size=len(transfers))][:, own]
        if len(trading := np.flatnonzero(memory["dominates"] < 0)):
            redrawn = draws.choice(trading, len(transfers) // 2)
            transfers[np.arange(len(redrawn)), redrawn] = draws.uniform(low[redrawn], high[redrawn])
        return children

    def _restart(self, X: Floats, draws: np.random.Generator) -> None:
        """`dominates` is 1 for a variable whose last change was for better or worse, and -1 if it was a trade."""
        memory, n = self.memory, X.shape[1]
        memory["centre"] = X[draws.choice(np.flatnonzero(memory["fitness"] < memory["fitness"].min() + 1))].copy()
        memory["steps"], memory["queue"] = self.step * draws.choice([-1.0, 1.0], n), draws.permutation(n)
        memory["gain"] = np.ones(1)
        memory.setdefault("dominates", np.zeros(n))
        memory.pop("fallback", None)

    def review(self, children: Population) -> None:
        memory = self.memory
        if "probed" not in memory or not len(probed := memory.pop("probed")[: len(children) - 1]):
            return
        low, high = extent(self.population.F)
        values = np.column_stack([children.F, children.violation])[: 1 + len(probed)]
        scales = np.append(np.where(high > low, high - low, 1.0), 1.0)
        if "fallback" in memory and self._merger_failed(values[0], scales):
            return
        changes = _changes(values[1:], values[0])
        better, worse = (changes < 0).any(axis=1), (changes > 0).any(axis=1)
        succeeded, steps = better & ~worse, memory["steps"]
        memory["dominates"][probed] = np.where(
            better & worse, -1, np.where(better | worse, 1, memory["dominates"][probed])
        )
        steps[probed] = np.clip(
            steps[probed] * np.where(succeeded, _AFTER_SUCCESS, _AFTER_FAILURE), -_LONGEST, _LONGEST
        )
        gains = np.minimum(1.0, -(np.where(np.reshape(succeeded, (-1, 1)), changes, 0.0) / scales).sum(axis=1))
        if succeeded.any():
            merged, best = probed[succeeded], 1 + gains.argmax()
            memory["centre"][merged] = children.X[1 + np.flatnonzero(succeeded), self.columns[merged]]
            memory.update(fallback=children.X[best, self.columns], fallback_values=values[best], merged=merged)
        memory["gain"] = memory["gain"] * np.exp(-len(probed) / len(steps)) + gains.sum()
        if memory["gain"][0] < _DONE:
            del memory["centre"]

    def _merger_failed(self, values: Floats, scales: Floats) -> bool:
        """Changes that each helped may do harm together. Then only the best is kept, and the steps are shortened."""
        memory, fallback = self.memory, self.memory.pop("fallback")
        changes = _changes(values[None], memory["fallback_values"])[0]
        if (changes / scales).sum() <= 0:
            return False
        memory["centre"] = fallback
        memory["steps"][memory["merged"]] /= 2
        return True


def _changes(values: Floats, before: Floats) -> Floats:
    """Rows of objectives and a violation, less `before`. Unless both are feasible, only the violation counts."""
    feasible = (values[:, -1] == 0) & (before[-1] == 0)
    changes = np.minimum(values, 1e300) - np.minimum(before, 1e300)
    changes[~feasible, :-1] = 0.0
    return changes
