"""A bounded archive of good points, and choosing a front from it by hypervolume."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.kernels.margins import thin_by_margin
from raydhh.kernels.random_draws import permutation
from raydhh.kernels.rows import extent, scale, scale_to
from raydhh.kernels.sorting import non_dominated
from raydhh.measuring.hypervolume import REFERENCE, thin_by_volume, volume

_TRADE_OFF = 0.01
_SIZE = 5  # times the population
_LARGEST = 10_000
_SWEEPS = 2
_BATCH = 250
_NEARLY = 0.99


def archived_with(archive: list[Population], newcomers: Population, population: int, rng: Stream) -> list[Population]:
    """The archive is a list of feasible batches, merged and thinned whenever it has doubled."""
    archive, most = [*archive, newcomers], min(_SIZE * population, _LARGEST)
    if len(archive) <= 50 and sum(len(batch.X) for batch in archive) <= 2 * most:
        return archive
    everything = Population.join(archive)
    return [everything.take(_compact(everything.F, most, rng))]


def front_from(last: Population, archive: list[Population], count: int) -> Population:
    """At most `count` points of the last population and the archive."""
    feasible = last.take(last.violation == 0)
    everything = Population.join([feasible, *archive])
    if not len(everything):
        return last
    distinct = np.sort(np.unique(everything.F, axis=0, return_index=True)[1])
    own = int(np.count_nonzero(distinct < len(feasible)))
    return everything.take(distinct[_choose(everything.F[distinct], count, own, Stream(0))])


def front_box(F: Floats) -> Floats:
    """The extent of non-dominated rows, leaving out of it those that pay over 100 to 1 for what they gain."""
    box, scaled = extent(F), scale(F)
    worst = F[non_dominated(scaled + _TRADE_OFF * scaled.sum(axis=1, keepdims=True))].max(axis=0)
    box[1] = np.where(worst - box[0] > _TRADE_OFF * (box[1] - box[0]), worst, box[1])
    return box


def _compact(F: Floats, most: int, rng: Stream) -> Ints:
    """At most `most` non-dominated rows. Random batches are thinned apart, so the cost grows linearly."""
    rows = np.flatnonzero(non_dominated(F))
    if len(rows) <= most:
        return rows
    scaled, share = scale(F[rows]), most / len(rows)
    batches = np.array_split(permutation(len(rows), rng.state), max(1, len(rows) // _BATCH))
    return rows[np.concatenate([batch[_thin(scaled[batch], int(share * len(batch)))] for batch in batches])]


def _thin(scaled: Floats, count: int) -> Ints:
    return thin_by_volume(scaled, count, REFERENCE) if scaled.shape[1] <= 3 else thin_by_margin(scaled, count)


def _choose(F: Floats, count: int, first: int, rng: Stream) -> Ints:
    """`count` non-dominated rows of large hypervolume.

    Starting from those among the `first` rows, the others are offered a few at a time; an exchange stays if it pays.
    """
    rows = np.flatnonzero(non_dominated(F))
    if len(rows) <= count:
        return rows
    scaled, estimated = scale_to(F[rows], front_box(F[rows])), F.shape[1] > 3
    chosen = np.flatnonzero(rows < first)[:count]
    best = volume(scaled[chosen], estimated)
    for _ in range(_SWEEPS):
        for batch in np.array_split(permutation(len(rows), rng.state), max(1, 3 * len(rows) // count)):
            offered = np.union1d(chosen, batch)
            offered = offered[thin_by_volume(scaled[offered], min(count, len(offered)), REFERENCE)]
            if (quality := volume(scaled[offered], estimated)) >= best:
                chosen, best = offered, quality
    if estimated:  # hypervolume can be all but full, and then tells little
        even = thin_by_margin(scaled, count)
        chosen = even if volume(scaled[even], estimated) >= _NEARLY * best else chosen
    return rows[chosen]
