"""What children add to a population, and which sectors of objective space it has left empty."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.arithmetic import greater, smallest
from raydhh.kernels.compiler import kernel, vector_kernel
from raydhh.kernels.niching import associate
from raydhh.kernels.rows import columns_of, extent, scale_to


@vector_kernel
def gains(children: Floats, parents: Floats) -> Floats:
    """Two rows of numbers from 0 to 1, for scaled children.

    The first is advance: the greatest summed improvement on a parent that the child dominates. The second is
    novelty: how much worse it could be in every objective before a parent would cover it.
    """
    columns, found = columns_of(parents), np.empty((2, len(children)))
    sums, leads = np.empty(len(parents)), np.empty(len(parents))
    for i in range(len(children)):
        for j in range(len(parents)):
            sums[j] = leads[j] = 0.0
        for k in range(len(columns)):
            own = children[i, k]
            for j in range(len(parents)):
                sums[j] += own - columns[k, j] if own <= columns[k, j] else np.inf
                leads[j] = greater(leads[j], columns[k, j] - own)
        found[0, i], found[1, i] = min(1.0, max(0.0, -smallest(sums))), min(1.0, smallest(leads))
    return found


@kernel
def rescue_sectors(F: Floats, kept: Ints, fitness: Floats, rays: Floats) -> tuple[Ints, Floats]:
    """Add the best point of each sector in which no survivor has fitness below 1, and give it fitness 0."""
    bounds, n_obj = extent(F), F.shape[1]
    scaled = scale_to(F, bounds)
    sectors = associate(scaled, np.zeros(n_obj), np.ones(n_obj), rays)[0]
    best, least = np.full(rays.shape[1], -1), np.full(rays.shape[1], np.inf)
    for i in range(len(F)):
        total = 0.0
        for k in range(n_obj):
            total += scaled[i, k]
        if total < least[sectors[i]]:
            best[sectors[i]], least[sectors[i]] = i, total
    scores = np.full(len(F), np.inf)
    for place in range(len(kept)):
        scores[kept[place]] = fitness[place]
        if fitness[place] < 1:
            best[sectors[kept[place]]] = -1
    for i in best:
        if i >= 0:
            scores[i] = 0.0
    rows = np.flatnonzero(scores < np.inf)
    return rows, scores[rows]
