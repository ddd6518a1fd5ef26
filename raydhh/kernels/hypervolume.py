"""Thinning a front by hypervolume contribution, and a quick estimate of hypervolume in many objectives."""

import numpy as np
from numpy.typing import NDArray

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.arithmetic import greater, index_of_smallest, lesser, lowest_bit
from raydhh.kernels.compiler import inline, kernel, vector_kernel
from raydhh.kernels.sorting import argsort

Singles = NDArray[np.float32]


@inline
def _exclusive_volume(columns: Floats, px: float, py: float, pz: float, reference: float, stairs: Floats) -> float:
    """The volume that p dominates and no column does. `columns` has three rows, and is sorted by the third.

    Points that are no worse than p in two objectives bound that volume by a box; few points reach into it.
    """
    x_end = y_end = z_end = reference
    for j in range(columns.shape[1]):
        x, y, z = columns[0, j], columns[1, j], columns[2, j]
        x_end = lesser(x_end, x if (y <= py) & (z <= pz) else reference)
        y_end = lesser(y_end, y if (x <= px) & (z <= pz) else reference)
        z_end = lesser(z_end, z if (x <= px) & (y <= py) else reference)
    if x_end <= px or y_end <= py or z_end <= pz:
        return 0.0
    inside = 0
    for block in range((columns.shape[1] + 63) // 64):
        found = np.uint64(0)
        for bit in range(min(64, columns.shape[1] - 64 * block)):
            q = np.uint64(64 * block + bit)  # unsigned, or numba would test each index for a minus sign
            within = (columns[0, q] < x_end) & (columns[1, q] < y_end) & (columns[2, q] < z_end)
            found |= np.uint64(within) << np.uint64(bit)
        while found:
            stairs[2, inside], inside = 64 * block + lowest_bit(found), inside + 1
            found &= found - np.uint64(1)
    # Sweep upwards from p, keeping the staircase of what covers the box from the side. Those below p all count at
    # once; taking the nearest of them first lets most of the others be passed over.
    below = 0
    while below < inside and columns[2, int(stairs[2, below])] <= pz:
        below += 1
    volume, area, level, steps = 0.0, (x_end - px) * (y_end - py), pz, 0
    for turn in range(inside):
        q = np.uint64(stairs[2, below - 1 - turn if turn < below else turn])
        x, y, z = max(columns[0, q], px), max(columns[1, q], py), max(columns[2, q], pz)
        place = 0
        while place < steps and stairs[0, place] <= x:
            place += 1
        top = stairs[1, place - 1] if place else y_end
        if top <= y:
            continue
        volume, level, left, end = volume + area * (z - level), z, x, place
        while end < steps and stairs[1, end] >= y:
            area -= (stairs[0, end] - left) * (top - y)
            left, top, end = stairs[0, end], stairs[1, end], end + 1
        area -= ((stairs[0, end] if end < steps else x_end) - left) * (top - y)
        shift = place + 1 - end
        for moved in range(steps - end):
            step = steps - 1 - moved if shift > 0 else end + moved
            stairs[0, step + shift], stairs[1, step + shift] = stairs[0, step], stairs[1, step]
        stairs[0, place], stairs[1, place], steps = x, y, steps + shift
    return max(0.0, volume + area * (z_end - level))


@kernel
def thin_exactly(points: Floats, count: int, reference: float) -> Ints:
    """Keep `count` rows, each time dropping the least contributor. Up to 3 objectives.

    Dropping a point never lowers another's contribution, so an old value is a lower bound, and only the
    smallest ever needs measuring again.
    """
    n, n_obj = points.shape
    padded = (n + 31) // 32 * 32  # whole vectors; the padding, like dropped points, lies at infinity
    order, columns = argsort(points[:, n_obj - 1].copy()), np.full((3, padded), np.inf)
    stairs, volumes, measured_at = np.empty((3, n + 1)), np.full(padded, np.inf), np.full(n, -1)
    for place in range(n):
        volumes[place] = -1.0
        for k in range(3):
            columns[k, place] = points[order[place], k] if k < n_obj else 0.0
    left, turn = n, 0
    while left > count:
        i = turn if turn < n else index_of_smallest(volumes)
        x, y, z, turn = columns[0, i], columns[1, i], columns[2, i], turn + 1
        columns[0, i] = columns[1, i] = columns[2, i] = np.inf
        bound = volumes[i]
        if measured_at[i] != left:
            volumes[i], measured_at[i] = _exclusive_volume(columns, x, y, z, reference, stairs), left
        if volumes[i] <= bound:
            volumes[i], left = np.inf, left - 1
        else:
            columns[0, i], columns[1, i], columns[2, i] = x, y, z
    return order[np.flatnonzero(volumes < np.inf)]


@vector_kernel
def _two_longest(
    points: Floats, reference: float, rays: Singles, alive: Ints, leaders: NDArray[np.int32], lengths: Singles
) -> None:
    """For each ray from the reference point: the two points in whose dominated region it runs longest, and how far.

    A column of `rays` holds the reciprocals of a direction whose largest component is 1.
    """
    reach = np.empty(rays.shape[1], np.float32)
    longest, second, leading, following = lengths[0], lengths[1], leaders[0], leaders[1]
    for ray in range(len(reach)):
        longest[ray], second[ray], leading[ray], following[ray] = 0.0, 0.0, -1, -1
    for i in alive:
        point, room = np.int32(i), np.float32(max(reference - points[i, 0], 0.0))
        for ray in range(len(reach)):
            reach[ray] = room * rays[0, ray]
        for k in range(1, len(rays)):
            room = np.float32(max(reference - points[i, k], 0.0))
            for ray in range(len(reach)):
                reach[ray] = lesser(reach[ray], room * rays[k, ray])
        for ray in range(len(reach)):
            length, leader = reach[ray], leading[ray]
            leads, follows = np.int32(-np.int32(length > longest[ray])), np.int32(-np.int32(length > second[ray]))
            following[ray] = (leader & leads) | (point & follows & ~leads) | (following[ray] & ~follows)
            leading[ray] = (point & leads) | (leader & ~leads)
        for ray in range(len(reach)):
            second[ray] = greater(second[ray], lesser(longest[ray], reach[ray]))
            longest[ray] = greater(longest[ray], reach[ray])


@kernel
def volume_along(points: Floats, reference: float, rays: Singles) -> float:
    """For rays towards uniform points of the cube, the mean of (longest run)^M is the hypervolume."""
    leaders, lengths = np.empty((2, rays.shape[1]), np.int32), np.empty((2, rays.shape[1]), np.float32)
    _two_longest(points, reference, rays, np.arange(len(points)), leaders, lengths)
    total = 0.0
    for length in lengths[0]:
        total += np.float64(length) ** len(rays)
    return total / rays.shape[1]


@kernel
def thin_by_rays(points: Floats, count: int, reference: float, rays: Singles) -> Ints:
    """`thin_exactly` for any number of objectives, with contributions estimated along `rays` (Shang et al. 2020).

    A ray whose leader or runner-up is dropped goes stale. Stale rays are traced again together, as soon as the
    least contributor is the other point on one of them. The number of rays must be a multiple of 64.
    """
    (n, n_obj), n_rays = points.shape, rays.shape[1]
    leaders, shares = np.full((2, n_rays), -1, np.int32), np.zeros(n_rays)
    volumes, stale = np.zeros(n + 1), np.arange(n_rays)  # the last volume is that of no point
    alive, left = np.arange(n), n
    while left > count:
        directions = np.empty((n_obj, (len(stale) + 15) // 16 * 16), np.float32)
        for k in range(n_obj):
            for place in range(directions.shape[1]):
                directions[k, place] = rays[k, stale[min(place, len(stale) - 1)]]
        found, lengths = np.empty((2, directions.shape[1]), np.int32), np.empty((2, directions.shape[1]), np.float32)
        _two_longest(points, reference, directions, alive, found, lengths)
        for place in range(len(stale)):
            ray = stale[place]
            volumes[leaders[0, ray]] -= shares[ray]
            leaders[0, ray], leaders[1, ray] = found[0, place], found[1, place]
            shares[ray] = np.float64(lengths[0, place]) ** n_obj - np.float64(lengths[1, place]) ** n_obj
            volumes[leaders[0, ray]] += shares[ray]
        left -= _drop_unrelated(volumes, leaders, left - count)
        alive, stale = np.flatnonzero(volumes[:n] < np.inf), _stale_rays(volumes, leaders)
    return alive


@inline
def _drop_unrelated(volumes: Floats, leaders: NDArray[np.int32], most: int) -> int:
    """Drop least contributors until one is met that shares a ray with one just dropped. Returns how many."""
    related = np.zeros(len(volumes), np.bool_)
    for dropped in range(most):
        i = index_of_smallest(volumes[:-1])
        if related[i]:
            return dropped
        volumes[i] = np.inf
        for block in range(leaders.shape[1] // 64):
            found = np.uint64(0)
            for bit in range(64):
                ray = np.uint64(64 * block + bit)
                found |= np.uint64((leaders[0, ray] == i) | (leaders[1, ray] == i)) << np.uint64(bit)
            while found:
                ray = np.uint64(64 * block + lowest_bit(found))
                related[leaders[0, ray]] = related[leaders[1, ray]] = True
                found &= found - np.uint64(1)
    return most


@inline
def _stale_rays(volumes: Floats, leaders: NDArray[np.int32]) -> Ints:
    stale, count = np.empty(leaders.shape[1] + 1, np.int64), 0
    for ray in range(leaders.shape[1]):
        stale[count] = ray
        count += (volumes[leaders[0, ray]] == np.inf) | (volumes[leaders[1, ray]] == np.inf)
    return stale[:count]
