"""The colony: its ranked archive of sequences, and how ants draw new ones from it (Algorithm 3)."""

from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.moead_outranking import VARIANTS
from raydhh.kernels.rows import extent
from raydhh.preferences.region_of_interest import DISTANCES, distances, region_of_interest
from raydhh.sequencing.prefix_cache import Sequence
from raydhh.sequencing.settings import Settings


def costs(runs: Floats, settings: Settings) -> Floats:
    """From the four distances of each run, the one that the search minimises."""
    if settings.order == "weighted":
        return (runs * settings.order_weights).sum(axis=1)
    return runs[:, DISTANCES.index(minimised(settings.order))]


def minimised(order: str) -> str:
    """The name of the distance that an order goes by. For the weighted one, that of the paper's greatest weight."""
    return {"mean": "mean_euclidean", "euclidean": "min_euclidean"}.get(order, "min_chebyshev")


def precedence(runs: Floats, settings: Settings) -> tuple[float, ...]:
    """A sort key from the distances of a sequence's runs.

    The paper's orders are Eqs. 13 to 16. By Eq. 1, Poss(A >= B) > 0.5 just when A has the larger midpoint.
    """
    if settings.order == "mean":
        return (float(costs(runs, settings).mean()),)
    middles = extent(runs).mean(axis=0)
    if settings.order == "weighted":
        return (float((middles * settings.order_weights).sum()),)
    return tuple(middles[:2] if settings.order == "euclidean" else middles[2:])


def pure_sequences(length: int) -> list[Sequence]:
    return [(variant,) * length for variant in range(VARIANTS)]


class Colony:
    def __init__(self, settings: Settings, preferences: Floats, empty: Population) -> None:
        self.settings, self.preferences = settings, preferences
        self.archive: list[Sequence] = []
        self.region = empty
        self.units = np.ones(empty.F.shape[1])
        self.sets: dict[Sequence, list[Floats]] = {}  # the feasible front of each run of every sequence so far

    def draw(self, rng: Stream) -> list[Sequence]:
        settings = self.settings
        if not self.archive:
            others = [
                tuple(rng.below(VARIANTS) for _ in range(settings.length)) for _ in range(settings.ants - VARIANTS)
            ]
            return [*pure_sequences(settings.length), *others]
        weights = np.arange(1.0, len(self.archive) + 1) ** -settings.exponent  # Eq. 8
        followed = [self.archive[rng.roulette(weights)] for _ in range(settings.ants)]
        return [  # Eq. 17
            tuple(variant if rng.uniform() < 1 - settings.rho else rng.below(VARIANTS) for variant in trail)
            for trail in followed
        ]

    def update(self, ants: list[Sequence], new_fronts: dict[Sequence, list[Population]]) -> None:
        fronts = [front.take(front.violation == 0) for runs in new_fronts.values() for front in runs]
        self.sets.update(
            {sequence: [front.feasible_objectives() for front in runs] for sequence, runs in new_fronts.items()}
        )
        candidates = Population.join([self.region, *fronts])
        candidates = candidates.take(np.sort(np.unique(candidates.F, axis=0, return_index=True)[1]))
        if self.settings.scaled and len(candidates) and not len(self.region):
            widths = np.diff(extent(candidates.F), axis=0)[0]
            self.units = np.where(widths > 0, widths, 1.0)
        self.region = candidates.take(region_of_interest(candidates.F, self.preferences))  # Algorithm 2
        joined = dict.fromkeys([*self.archive, *ants])
        self.archive = sorted(
            joined, key=lambda sequence: precedence(self.distances(self.sets[sequence]), self.settings)
        )
        del self.archive[self.settings.ants :]

    def distances(self, sets: list[Floats]) -> Floats:
        return np.array([distances(F / self.units, self.region.F / self.units) for F in sets])

    def intervals(self, sequence: Sequence) -> Floats:
        """Two rows: the least and the greatest of each distance over the sequence's runs (Eqs. 9 to 12)."""
        return extent(self.distances(self.sets[sequence]))

    def state(self) -> dict[str, Any]:
        """All but `sets`, which only grows and so is stored an iteration at a time."""
        return {"archive": self.archive, "region": self.region, "units": self.units}
