"""NSGA-III's normalisation and niching (Deb and Jain 2014)."""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.kernels.arithmetic import greater, index_of_smallest
from raydhh.kernels.compiler import kernel, vector_kernel
from raydhh.kernels.random_draws import permutation, shuffle
from raydhh.kernels.rows import columns_of, copy_row, extent


@kernel
def extreme_points(F: Floats, ideal: Floats) -> Floats:
    """For each axis, the row that minimises the achievement function along it."""
    n_obj = F.shape[1]
    extremes = np.empty((n_obj, n_obj))
    columns, achievement = columns_of(F), np.empty(len(F))
    for axis in range(n_obj):
        achievement[:] = 0.0
        for k in range(n_obj):
            best, weight = ideal[k], 1.0 if k == axis else 1e6
            for i in range(len(F)):
                achievement[i] = greater(achievement[i], (columns[k, i] - best) * weight)
        copy_row(F, index_of_smallest(achievement), extremes, axis)
    return extremes


@kernel
def intercepts(extremes: Floats, ideal: Floats, F: Floats) -> Floats:
    """Where the plane through the extremes cuts each axis, at most the extent of F; that extent if it does not."""
    n_obj = len(ideal)
    widths, system, worst = np.empty(n_obj), np.ones((n_obj, n_obj + 1)), extent(F)[1]
    for k in range(n_obj):
        widths[k] = worst[k] - ideal[k] if worst[k] > ideal[k] else 1.0
        for row in range(n_obj):
            system[row, k] = (extremes[row, k] - ideal[k]) / widths[k]
    # Gauss-Jordan. Each extreme lies along its own axis, so a small diagonal means a degenerate plane.
    for pivot in range(n_obj):
        if abs(system[pivot, pivot]) < 1e-9:
            return widths
        for row in range(n_obj):
            factor = 0.0 if row == pivot else system[row, pivot] / system[pivot, pivot]
            for k in range(n_obj + 1):
                system[row, k] -= factor * system[pivot, k]
    cuts = np.empty(n_obj)
    for k in range(n_obj):
        share = system[k, k] / system[k, n_obj]
        if not share > 1e-6:
            return widths
        cuts[k] = min(share, 1.0) * widths[k]
    return cuts


@vector_kernel
def associate(F: Floats, ideal: Floats, widths: Floats, rays: Floats) -> tuple[Ints, Floats]:
    """Each row's nearest ray (a column of `rays`, of unit length), and its squared distance from it."""
    columns, n = columns_of(F), len(F)
    niches, distances, along, longest = np.zeros(n, np.int64), np.zeros(n), np.empty(n), np.zeros(n)
    for k in range(len(rays)):
        best, width = ideal[k], widths[k]
        for i in range(n):
            columns[k, i] = (columns[k, i] - best) / width
            distances[i] += columns[k, i] ** 2
    for ray in range(rays.shape[1]):
        for i in range(n):
            along[i] = 0.0
        for k in range(len(rays)):
            component = rays[k, ray]
            for i in range(n):
                along[i] += component * columns[k, i]
        for i in range(n):
            niches[i] = niches[i] + (ray - niches[i]) * (along[i] > longest[i])
            longest[i] = greater(longest[i], along[i])
    for i in range(n):
        distances[i] -= longest[i] ** 2
    return niches, distances


@kernel
def fill_niches(niches: Ints, distances: Floats, settled: int, count: int, n_rays: int, state: Words) -> Ints:
    """The first `settled` rows, and then others from the emptiest niches until there are `count`."""
    kept, members = np.arange(count), np.zeros(n_rays, np.int64)
    for i in range(settled):
        members[niches[i]] += 1
    # Each niche queues its candidates at random; in an empty niche the nearest goes first.
    head, behind = np.full(n_rays, -1), np.full(len(niches), -1)
    for offset in permutation(len(niches) - settled, state):
        i = settled + offset
        first = head[niches[i]]
        if first >= 0 and not members[niches[i]] and distances[first] <= distances[i]:
            behind[i], behind[first] = behind[first], i
        else:
            behind[i], head[niches[i]] = first, i
    rays, level = np.arange(n_rays), 0
    while settled < count:
        shuffle(rays, state)
        for ray in rays:
            if members[ray] == level and head[ray] >= 0 and settled < count:
                kept[settled], head[ray] = head[ray], behind[head[ray]]
                members[ray] += 1
                settled += 1
        level += 1
    return kept
