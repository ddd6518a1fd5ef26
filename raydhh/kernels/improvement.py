"""The hypervolume that uncertain points would add to a front, measured along rays from the reference point.

A point's room is the reference point less its scaled objectives. Along a ray it reaches min_k(room_k * ray_k), and
the hypervolume is the mean over rays of the longest reach to the power M (Golovin and Zhang 2020).
"""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.arithmetic import greater, lesser
from raydhh.kernels.compiler import inline, vector_kernel
from raydhh.kernels.hypervolume import Singles

UNSCORED, _OUT = 1e30, -1e30
NO_GAIN = -21.0
_BELIEF = 0.3  # a chosen point counts as this much likelier to be feasible, or a batch would repeat one gamble


@inline
def _trace(room: Singles, rays: Singles, reach: Singles) -> None:
    for ray in range(len(reach)):
        reach[ray] = room[0] * rays[0, ray]
    for k in range(1, len(rays)):
        for ray in range(len(reach)):
            reach[ray] = lesser(reach[ray], room[k] * rays[k, ray])


@vector_kernel
def longest_reach(rooms: Singles, rays: Singles) -> Singles:
    longest, reach = np.zeros(rays.shape[1], np.float32), np.empty(rays.shape[1], np.float32)
    for i in range(len(rooms)):
        _trace(rooms[i], rays, reach)
        for ray in range(len(reach)):
            longest[ray] = greater(longest[ray], reach[ray])
    return longest


@inline
def _log_gain(rooms: Singles, rays: Singles, weights: Singles, longest: Singles, reach: Singles) -> float:
    """Where no sample gains anything, a very low score that still rises towards the front."""
    total, nearest = 0.0, -1e30
    for sample in range(len(rooms)):
        _trace(rooms[sample], rays, reach)
        gain, held = np.float32(0), longest[sample]
        for ray in range(len(reach)):
            gain += max(reach[ray] - held[ray], np.float32(0)) * (reach[ray] + held[ray]) * weights[ray]
        total += np.float64(gain)
        if total <= 0 and sample == 0:
            for ray in range(0, len(reach), 4):
                nearest = max(nearest, reach[ray] - held[ray])
    return np.log(total) if total > 1e-9 else NO_GAIN + 10 * min(nearest, 0.0)


@inline
def _extend(rooms: Singles, log_chance: float, rays: Singles, longest: Singles, reach: Singles) -> None:
    share = np.float32(min(1.0, np.exp(log_chance) + _BELIEF))
    for sample in range(len(longest)):
        _trace(rooms[sample], rays, reach)
        for ray in range(len(reach)):
            longest[sample, ray] += share * max(reach[ray] - longest[sample, ray], np.float32(0))


@vector_kernel
def extend_reach(rooms: Singles, log_chance: Floats, rays: Singles, longest: Singles) -> None:
    """Raise `longest`, which has a row for each sample, to what these points would reach."""
    reach = np.empty(rays.shape[1], np.float32)
    for i in range(len(rooms)):
        _extend(rooms[i], log_chance[i], rays, longest, reach)


@inline
def _is_within(one: Floats, other: Floats, distance: float) -> bool:
    largest = 0.0
    for j in range(len(one)):
        largest = max(largest, abs(one[j] - other[j]))
    return largest < distance


@vector_kernel
def choose_greedily(
    rooms: Singles,
    log_chance: Floats,
    bounds: Floats,
    rays: Singles,
    front: Singles,
    held: Singles,
    spacings: Floats,
    points: Floats,
) -> Ints:
    """A candidate for each of the `spacings`, with the largest expected gain given those before it. Any whose `points`
    lie within that spacing of its own drop out. If all have, fewer are returned.

    `rooms` has a matrix of samples for each candidate, and `held` the reach without any, in each sample. `bounds`
    holds each one's score on its own, and gets it here where it is `UNSCORED`. A gain only shrinks as others are
    chosen, so most need measuring just once (Minoux 1978).
    """
    longest, reach = np.empty((rooms.shape[1], len(front)), np.float32), np.empty(len(front), np.float32)
    # The gain a^M - b^M along a ray is taken as (a^2 - b^2) * c^(M - 2), for a typical reach c: exact as a nears b.
    weights, least = np.empty(len(front), np.float32), 0.5 * front.max() + 1e-6
    for ray in range(len(front)):
        weights[ray] = (max(front[ray], least) / (2 * least)) ** max(0, len(rays) - 2)
    for sample in range(len(longest)):
        for ray in range(len(front)):
            longest[sample, ray] = held[sample, ray]
    for i in range(len(rooms)):
        if bounds[i] == UNSCORED:
            bounds[i] = _log_gain(rooms[i], rays, weights, longest, reach) + log_chance[i]
    scores, measured, chosen = bounds.copy(), np.zeros(len(rooms), np.int64), np.empty(len(spacings), np.int64)
    for turn in range(len(spacings)):
        best = scores.argmax()
        if scores[best] == _OUT:
            return chosen[:turn]
        while measured[best] < turn:
            scores[best] = min(scores[best], _log_gain(rooms[best], rays, weights, longest, reach) + log_chance[best])
            measured[best], best = turn, scores.argmax()
        chosen[turn], scores[best] = best, _OUT
        for i in range(len(points) if spacings[turn] else 0):
            if _is_within(points[i], points[best], spacings[turn]):
                scores[i] = _OUT
        _extend(rooms[best], log_chance[best], rays, longest, reach)
    return chosen
