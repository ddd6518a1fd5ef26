"""AR-MOEA's indicator, IGD-NS (Tian et al. 2018). Objectives are measured from the ideal point."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.arithmetic import index_of_smallest, lesser
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.rows import columns_of
from raydhh.kernels.spreading import unit_rows


@kernel
def slid_distances(F: Floats, points: Floats) -> Floats:
    """From each reference point (rows) to each member (columns), once the point has slid along its ray to the foot
    of the member that is nearest to that ray."""
    n, columns, rays = len(F), columns_of(F), unit_rows(points)
    distances, along, across = np.zeros((len(points), n)), np.empty(n), np.empty(n)
    for r in range(len(points)):
        along[:], across[:] = 0.0, 0.0
        for k in range(len(columns)):
            for i in range(n):
                along[i] += rays[r, k] * columns[k, i]
        for k in range(len(columns)):
            for i in range(n):
                across[i] += (columns[k, i] - along[i] * rays[r, k]) ** 2
        foot = along[index_of_smallest(across)]
        for i in range(n):
            distances[r, i] = np.sqrt(across[i] + (along[i] - foot) ** 2)
    return distances


@inline
def _two_nearest(row: Floats) -> tuple[int, int]:
    first = index_of_smallest(row)
    least, row[first] = row[first], np.inf
    second, row[first] = index_of_smallest(row), least
    return first, second


@kernel
def _changes(distances: Floats, nearest: Ints, own: Floats) -> Floats:
    """How IGD-NS changes without each member. `nearest` has each point's two nearest, `own` each member's distance."""
    changes, latest, before = -own, np.full(len(own), -1), np.empty(len(nearest), np.int64)
    for r in range(len(nearest)):  # each member's points, as a linked list
        before[r], latest[nearest[r, 0]] = latest[nearest[r, 0]], r
    counted_for = np.full(len(own), -1)
    for i in range(len(own)):
        r = latest[i]
        changes[i] = changes[i] if r < 0 else 0.0
        while r >= 0:
            heir = nearest[r, 1]
            changes[i] += distances[r, heir] - distances[r, i]
            if latest[heir] < 0 and counted_for[heir] != i:  # it begins to contribute
                changes[i], counted_for[heir] = changes[i] - own[heir], i
            r = before[r]
    return changes


@kernel
def thin_by_igd_ns(distances: Floats, count: int) -> tuple[Ints, Floats]:
    """Keep `count` members, each time dropping the one without which IGD-NS is least. Overwrites `distances`.

    Also returns how much IGD-NS would grow without each of those kept.
    """
    n = distances.shape[1]
    nearest, own, absent = np.empty((len(distances), 2), np.int64), np.full(n, np.inf), np.zeros(n)
    for r in range(len(distances)):
        nearest[r, 0], nearest[r, 1] = _two_nearest(distances[r])
        for i in range(n):
            own[i] = lesser(own[i], distances[r, i])
    for _ in range(n - count):
        dropped = index_of_smallest(_changes(distances, nearest, own) + absent)
        absent[dropped] = np.inf
        for r in range(len(distances)):
            distances[r, dropped] = np.inf
            if nearest[r, 0] == dropped or nearest[r, 1] == dropped:
                nearest[r, 0], nearest[r, 1] = _two_nearest(distances[r])
    kept = np.flatnonzero(absent == 0)
    return kept, _changes(distances, nearest, own)[kept] if len(kept) > 1 else np.zeros(1)
