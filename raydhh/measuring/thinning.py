"""Choosing, of many non-dominated points, some that have a large hypervolume."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.kernels.hypervolume import thin_by_rays
from raydhh.kernels.margins import thin_by_margin
from raydhh.kernels.random_draws import permutation
from raydhh.kernels.rows import extent, scale, scale_to
from raydhh.kernels.sorting import non_dominated
from raydhh.measuring.hypervolume import REFERENCE, rays, thin_by_volume, volume

_TRADE_OFF = 0.01
_SWEEPS = 2
_BATCH, _BATCH_OF_MANY = 100, 300  # up to three objectives, and beyond
_RAYS = 512
_NEARLY = 0.99


def front_from(last: Population, archive: list[Population], count: int) -> Population:
    """At most `count` points of the last population and the archive."""
    feasible = last.take(last.violation == 0)
    everything = Population.join([feasible, *archive])
    if not len(everything):
        return last
    distinct = np.sort(np.unique(everything.F, axis=0, return_index=True)[1])
    own = int(np.count_nonzero(distinct < len(feasible)))
    return everything.take(distinct[best_subset(everything.F[distinct], count, own, _SWEEPS)])


def front_box(F: Floats) -> Floats:
    """The extent of non-dominated rows, leaving out of it those that pay over 100 to 1 for what they gain."""
    box, scaled = extent(F), scale(F)
    worst = F[non_dominated(scaled + _TRADE_OFF * scaled.sum(axis=1, keepdims=True))].max(axis=0)
    box[1] = np.where(worst - box[0] > _TRADE_OFF * (box[1] - box[0]), worst, box[1])
    return box


def quick_subset(F: Floats, count: int, first: int) -> Ints:
    """`count` of these non-dominated rows, in one pass over the `first` and some of the last."""
    rows = np.delete(np.arange(len(F)), np.s_[first : max(first, len(F) - 5 * count // 2 + first)])
    scaled = scale_to(F[rows], front_box(F[rows]))
    if F.shape[1] <= 3:
        return rows[thin_by_volume(scaled, count, REFERENCE)]
    return rows[thin_by_rays(scaled, count, REFERENCE, rays(F.shape[1], _RAYS))]


def thinned_roughly(F: Floats, most: int) -> Ints:
    """At most `most` of these non-dominated rows. Random batches are thinned apart, so the cost grows linearly."""
    if len(F) <= most:
        return np.arange(len(F))
    scaled, share, size = scale(F), most / len(F), _BATCH if F.shape[1] <= 3 else _BATCH_OF_MANY
    batches = np.array_split(permutation(len(F), Stream(len(F)).state), max(1, len(F) // size))
    return np.concatenate([batch[_thin(scaled[batch], max(1, int(share * len(batch))))] for batch in batches])


def _thin(scaled: Floats, count: int) -> Ints:
    return thin_by_volume(scaled, count, REFERENCE) if scaled.shape[1] <= 3 else thin_by_margin(scaled, count)


def best_subset(F: Floats, count: int, first: int, sweeps: int = 1) -> Ints:
    """`count` non-dominated rows of large hypervolume.

    Starting from those among the `first` rows, the others are offered a few at a time; an exchange stays if it pays.
    """
    rows = np.flatnonzero(non_dominated(F))
    if len(rows) <= count:
        return rows
    scaled, estimated = scale_to(F[rows], front_box(F[rows])), F.shape[1] > 3
    chosen, rng = np.flatnonzero(rows < first)[:count], Stream(0)
    best = volume(scaled[chosen], estimated)
    for _ in range(sweeps):
        for batch in np.array_split(permutation(len(rows), rng.state), max(1, 3 * len(rows) // count)):
            offered = np.union1d(chosen, batch)
            offered = offered[thin_by_volume(scaled[offered], min(count, len(offered)), REFERENCE)]
            if (quality := volume(scaled[offered], estimated)) >= best:
                chosen, best = offered, quality
    if estimated:  # hypervolume can be all but full, and then tells little
        even = thin_by_margin(scaled, count)
        chosen = even if volume(scaled[even], estimated) >= _NEARLY * best else chosen
    return rows[chosen]
