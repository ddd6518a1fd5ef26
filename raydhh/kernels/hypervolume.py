"""Thinning a front by hypervolume contribution, and a quick estimate of hypervolume in many objectives."""

import numpy as np
from numpy.typing import NDArray

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.arithmetic import index_of_smallest
from raydhh.kernels.compiler import kernel, vector_kernel
from raydhh.kernels.sorting import argsort

Singles = NDArray[np.float32]


@vector_kernel
def exclusive_volume(columns: Floats, px: float, py: float, pz: float, reference: float, stairs: Floats) -> float:
    """The volume that p dominates and no column does. `columns` has three rows, and is sorted by the third.

    Points that are no worse than p in two objectives bound that volume by a box; few points reach into it.
    """
    x_end = y_end = z_end = reference
    for j in range(columns.shape[1]):
        x, y, z = columns[0, j], columns[1, j], columns[2, j]
        x = x if (y <= py) & (z <= pz) else reference
        x_end = x if x < x_end else x_end
        y = y if (columns[0, j] <= px) & (z <= pz) else reference
        y_end = y if y < y_end else y_end
        z = z if (columns[0, j] <= px) & (columns[1, j] <= py) else reference
        z_end = z if z < z_end else z_end
    if x_end <= px or y_end <= py or z_end <= pz:
        return 0.0
    inside = 0
    for j in range(columns.shape[1]):
        stairs[2, inside] = j
        inside += (columns[0, j] < x_end) & (columns[1, j] < y_end) & (columns[2, j] < z_end)
    volume, area, level = 0.0, (x_end - px) * (y_end - py), pz
    for steps in range(inside):
        j = int(stairs[2, steps])
        x, y, z = max(columns[0, j], px), max(columns[1, j], py), max(columns[2, j], pz)
        volume, level = volume + area * (z - level), z
        place = steps
        while place and stairs[0, place - 1] > x:
            stairs[0, place], stairs[1, place] = stairs[0, place - 1], stairs[1, place - 1]
            place -= 1
        stairs[0, place], stairs[1, place] = x, y
        area, left, top = 0.0, px, y_end
        for step in range(steps + 1):
            area += (stairs[0, step] - left) * (top - py)
            left, top = stairs[0, step], min(top, stairs[1, step])
        area += (x_end - left) * (top - py)
    return volume + area * (z_end - level)


@kernel
def sorted_columns(points: Floats) -> tuple[Floats, Ints]:
    """Up to three objectives as `exclusive_volume` wants them, and the row that each column came from."""
    n, n_obj = points.shape
    order, columns = argsort(points[:, n_obj - 1].copy()), np.zeros((3, n))
    for place in range(n):
        for k in range(n_obj):
            columns[k, place] = points[order[place], k]
    return columns, order


@kernel
def thin_exactly(points: Floats, count: int, reference: float) -> tuple[Ints, Floats]:
    """Keep `count` rows, each time dropping the least contributor; also their contributions. Up to 3 objectives.

    Dropping a point never lowers another's contribution, so an old value is a lower bound, and only the
    smallest ever needs measuring again.
    """
    n = len(points)
    columns, order = sorted_columns(points)
    stairs, volumes, measured_at = np.empty((3, n + 1)), np.full(n, -1.0), np.full(n, -1)
    left, turn = n, 0
    while left > count or turn < n:
        i = index_of_smallest(volumes) if left > count else turn
        turn += left <= count
        if volumes[i] == np.inf:
            continue
        x, y, z = columns[0, i], columns[1, i], columns[2, i]
        columns[0, i] = columns[1, i] = columns[2, i] = np.inf
        if measured_at[i] == left and left > count:
            volumes[i], left = np.inf, left - 1
        else:
            volumes[i], measured_at[i] = exclusive_volume(columns, x, y, z, reference, stairs), left
            columns[0, i], columns[1, i], columns[2, i] = x, y, z
    kept = np.flatnonzero(volumes < np.inf)
    return order[kept], volumes[kept]


@vector_kernel
def reaches(points: Floats, reference: float, rays: Singles) -> Singles:
    """For each point and ray from the reference point: how far the ray runs in what the point dominates.

    A column of `rays` holds the reciprocals of a direction whose largest component is 1. Where the directions
    are those of uniform points in the cube, the mean of (longest reach)^M is the hypervolume.
    """
    reach = np.empty((len(points), rays.shape[1]), np.float32)
    for i in range(len(points)):
        for k in range(len(rays)):
            room = np.float32(max(reference - points[i, k], 0.0))
            if k == 0:
                for ray in range(rays.shape[1]):
                    reach[i, ray] = room * rays[k, ray]
            else:
                for ray in range(rays.shape[1]):
                    reach[i, ray] = min(reach[i, ray], room * rays[k, ray])
    return reach


@vector_kernel
def _two_longest(reach: Singles, alive: Ints, leaders: NDArray[np.int32], lengths: Singles) -> None:
    for i in alive:
        point = np.int32(i)
        for ray in range(reach.shape[1]):
            length, first, second = reach[i, ray], lengths[0, ray], lengths[1, ray]
            leader, runner_up = leaders[0, ray], leaders[1, ray]
            leaders[1, ray] = leader if length > first else point if length > second else runner_up
            leaders[0, ray] = point if length > first else leader
            lengths[1, ray] = max(second, min(first, length))
            lengths[0, ray] = max(first, length)


@kernel
def thin_by_rays(points: Floats, count: int, reference: float, rays: Singles) -> tuple[Ints, Floats]:
    """`thin_exactly` for any number of objectives, with contributions estimated along `rays` (Shang et al. 2020)."""
    (n, n_obj), n_rays = points.shape, rays.shape[1]
    reach, alive = reaches(points, reference, rays), np.arange(n)
    leaders, lengths = np.full((2, n_rays), n, np.int32), np.zeros((2, n_rays), np.float32)
    _two_longest(reach, alive, leaders, lengths)
    volumes, shares, touched = np.zeros(n + 1), np.empty(n_rays), np.empty(n_rays + 1, np.int64)
    for ray in range(n_rays):
        shares[ray] = (np.float64(lengths[0, ray]) ** n_obj - np.float64(lengths[1, ray]) ** n_obj) / n_rays
        volumes[leaders[0, ray]] += shares[ray]
    for left in range(n - 1, count - 1, -1):
        dropped = index_of_smallest(volumes[:n])
        volumes[dropped], found = np.inf, 0
        alive = np.flatnonzero(volumes[:n] < np.inf)
        for ray in range(n_rays):
            touched[found] = ray
            found += (leaders[0, ray] == dropped) | (leaders[1, ray] == dropped)
        for ray in touched[:found]:
            volumes[leaders[0, ray]] -= shares[ray]
            leader, runner_up, first, second = n, n, 0.0, 0.0
            for place in range(left):
                length = np.float64(reach[alive[place], ray])
                if length > first:
                    leader, runner_up, first, second = alive[place], leader, length, first
                elif length > second:
                    runner_up, second = alive[place], length
            leaders[0, ray], leaders[1, ray] = leader, runner_up
            shares[ray] = (first**n_obj - second**n_obj) / n_rays
            volumes[leader] += shares[ray]
    return alive, volumes[alive]
