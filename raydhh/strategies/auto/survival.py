"""Who survives under `auto`: by fronts and hypervolume, with allowances that end as the budget runs down."""

import functools

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import by_crowding, pick, survivors
from raydhh.kernels.credit import rescue_sectors
from raydhh.kernels.hypervolume import thin_by_rays
from raydhh.kernels.margins import thin_by_margin
from raydhh.kernels.rows import extent, scale_to
from raydhh.kernels.sorting import front_ranks, non_dominated, split_at
from raydhh.measuring.hypervolume import REFERENCE, rays, thin_by_volume
from raydhh.measuring.weight_vectors import directions, unit_columns

# Stages are shares of the budget; sizes are shares of `population`.
EXPLORING_UNTIL = 0.5
POLISHING_FROM = 0.8
_EARLY_SIZE = 0.4
_SMALLEST_SIZE = 16
_SECTORS = 0.2
_INFEASIBLE_SHARE = 0.2
# Beyond three objectives, points that are good in all but one and far off in that one are never dominated, and
# the rims of the front add too little volume to stay. So at first trade-offs are bounded and the reference is wide.
_MANY_TRADE_OFF = 0.1
_MANY_REFERENCE = 1.5
_RAYS = 1024


@functools.lru_cache(maxsize=16)
def _sector_rays(n_obj: int, count: int) -> Floats:
    return unit_columns(directions(n_obj, count))


class StagedSurvival:
    """One generation's survival. `box` is the extent of the fronts that competed: last time, and afterwards now."""

    def __init__(self, population: int, progress: float, box: Floats | None, sectors_until: float) -> None:
        self.population, self.progress, self.box, self.sectors_until = population, progress, box, sectors_until

    def select(self, parents: Population, children: Population, rng: Stream) -> tuple[Population, Ints, Floats]:
        chosen, rows, fitness = survivors(parents, children, self._size(), self._among_feasible, rng)
        if self.progress >= POLISHING_FROM or not children.G.shape[1]:
            return chosen, rows, fitness
        rows, fitness = self._with_infeasible(Population.join([parents, children]), rows, fitness)
        return pick(rows, parents, children), rows, fitness

    def _size(self) -> int:
        """A small population converges faster; the whole one is needed only at the end."""
        growth = min(1.0, max(0.0, (self.progress - EXPLORING_UNTIL) / (POLISHING_FROM - EXPLORING_UNTIL)))
        size = round(self.population * (_EARLY_SIZE + (1 - _EARLY_SIZE) * growth))
        return max(size, min(self.population, _SMALLEST_SIZE))

    def _among_feasible(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        is_many, judged = F.shape[1] > 3, F
        if is_many and self.progress < POLISHING_FROM:
            scaled = scale_to(F, extent(F) if self.box is None else self.box)
            bound = _MANY_TRADE_OFF * (1 - self.progress / POLISHING_FROM)
            judged = scaled + bound * scaled.mean(axis=1, keepdims=True)
        ranks = front_ranks(judged)
        rows, cut = split_at(ranks, count)
        self.box = _with_widths(extent(F.take(np.concatenate((rows, cut)), 0)), F)
        if len(cut):
            rows = np.concatenate((rows, cut[self._thin(scale_to(F.take(cut, 0), self.box), count - len(rows))]))
        fitness = ranks[rows].astype(float)
        if is_many:  # nearly all share the first rank, so those with the smaller sums are the likelier parents
            fitness += scale_to(F.take(rows, 0), self.box).sum(axis=1).argsort(kind="stable").argsort() / len(rows)
        if self.progress >= self.sectors_until:
            return rows, fitness
        return rescue_sectors(F, rows, fitness, _sector_rays(F.shape[1], max(2, round(_SECTORS * self.population))))

    def _thin(self, scaled: Floats, count: int) -> Ints:
        if scaled.shape[1] <= 3:
            return thin_by_volume(scaled, count, REFERENCE)
        # Where a few points hold nearly all the volume, as early in a run, the estimate is both blind and slow.
        by_volume = (len(scaled) - count) // 2 if self.progress >= EXPLORING_UNTIL else 0
        rows = thin_by_margin(scaled, count + by_volume)
        if not by_volume:
            return rows
        reference = _MANY_REFERENCE if self.progress < POLISHING_FROM else REFERENCE
        return rows[thin_by_rays(scaled[rows], count, reference, rays(scaled.shape[1], _RAYS))]

    def _with_infeasible(self, everyone: Population, rows: Ints, fitness: Floats) -> tuple[Ints, Floats]:
        """Keep a few infeasible points that nothing dominates, with violation as one more objective (after Ray et al.
        2009). They lead across infeasible gaps and along the boundaries, where optima lie."""
        candidates = np.flatnonzero(everyone.violation < np.inf)
        trade_offs = np.column_stack([everyone.F[candidates], everyone.violation[candidates]])
        promising = non_dominated(trade_offs) & (trade_offs[:, -1] > 0)
        if not promising.any():
            return rows, fitness
        infeasible = candidates[promising][
            by_crowding(trade_offs[promising], max(1, round(_INFEASIBLE_SHARE * self.population)))[0]
        ]
        scores = np.full(len(everyone), np.inf)
        scores[rows], scores[infeasible] = fitness, 0.0
        rows = np.flatnonzero(scores < np.inf)
        return rows, scores[rows]


def _with_widths(box: Floats, F: Floats) -> Floats:
    """Where the best points all agree, the others set the scale, so that the units of an objective never matter."""
    flat = box[1] <= box[0]
    if flat.any():
        box[1, flat] = extent(F)[1, flat]
    return box
