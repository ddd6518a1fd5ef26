"""NSGA-II's crowding distance and survival (Deb et al. 2002), and PESA-II's hyper-grid (Corne et al. 2001)."""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.kernels.compiler import kernel
from raydhh.kernels.random_draws import below
from raydhh.kernels.rows import columns_of, scale
from raydhh.kernels.sorting import argsort, dominator_sets, ranks_from, sort_columns, split_at


@kernel
def crowding_distances(columns: Floats, orders: Ints, ranks: Ints) -> Floats:
    """Each point's crowding distance within its own front."""
    n = len(ranks)
    distances = np.zeros(n)
    first, last, before = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    for k in range(len(columns)):
        for front in range(n):
            last[front] = -1
        for place in range(n):
            i = orders[k, place]
            before[i], last[ranks[i]] = last[ranks[i]], i
            first[ranks[orders[k, n - 1 - place]]] = orders[k, n - 1 - place]
        for i in range(n):
            low, high = first[ranks[i]], last[ranks[i]]
            width = columns[k, high] - columns[k, low]
            if low == high or (width > 0 and ((i == low) | (i == high))):
                distances[i] = np.inf
            if width > 0 and i != low:
                gap = (columns[k, i] - columns[k, before[i]]) / width
                distances[i] += gap
                distances[before[i]] += gap
    return distances


@kernel
def crowding_survival(F: Floats, count: int) -> tuple[Ints, Floats, bool]:
    """The best `count` rows by front, then distance; a fitness in that order; and whether a front was cut."""
    columns = columns_of(F)
    orders = sort_columns(columns)
    ranks = ranks_from(dominator_sets(columns, orders))
    distances = crowding_distances(columns, orders, ranks)
    whole, cut = split_at(ranks, count)
    closeness = np.empty(len(cut))
    for i in range(len(cut)):
        closeness[i] = -distances[cut[i]]
    order = argsort(closeness)
    kept = np.empty(min(count, len(F)), np.int64)
    fitness = np.empty(len(kept))
    for i in range(len(kept)):
        kept[i] = whole[i] if i < len(whole) else cut[order[i - len(whole)]]
        fitness[i] = ranks[kept[i]] + 1 / (2 + distances[kept[i]])
    return kept, fitness, len(cut) > 0


@kernel
def thin_by_grid(F: Floats, count: int, divisions: int, state: Words) -> Ints:
    """Keep `count` rows, each time dropping a random one of those in the fullest cells.

    Each objective's least row stays while there is any other: it may be all that dominates some far-off point.
    """
    scaled, cells = scale(F), np.zeros(len(F))
    for k in range(F.shape[1]):
        for i in range(len(F)):
            cells[i] = cells[i] * divisions + min(int(scaled[i, k] * divisions), divisions - 1)
        # Numbering only the occupied cells keeps the numbers small at any number of objectives.
        number, previous = -1, -1.0
        for i in argsort(cells):
            number += cells[i] != previous
            previous, cells[i] = cells[i], number
    squeeze, alive, fullest = np.zeros(len(F), np.int64), np.arange(len(F)), np.empty(len(F), np.int64)
    for cell in cells:
        squeeze[int(cell)] += 1
    is_least = np.zeros(len(F), np.bool_)
    for k in range(F.shape[1]):
        is_least[F[:, k].argmin()] = True
    for left in range(len(F), count, -1):
        most = tied = 0
        for place in range(left):
            crowd = 0 if is_least[alive[place]] else squeeze[int(cells[alive[place]])]
            most, tied = max(most, crowd), 0 if crowd > most else tied
            fullest[tied] = place
            tied += crowd == most
        place = fullest[below(state, tied)]
        squeeze[int(cells[alive[place]])] -= 1
        alive[place] = alive[left - 1]
    return alive[:count]
