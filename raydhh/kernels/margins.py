"""Thinning a front by how nearly each point is dominated. Its cost does not depend on the front's shape."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.arithmetic import greater, index_of_smallest
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.rows import columns_of


@inline
def _margin(columns: Floats, i: int, row: Floats) -> tuple[float, int]:
    """The square of a point's least margin, and over whom. Dropped points lie at infinity."""
    for j in range(len(row)):
        row[j] = 0.0
    for k in range(len(columns)):
        own = columns[k, i]
        for j in range(len(row)):
            lead = greater(columns[k, j] - own, 0.0)
            row[j] += lead * lead
    row[i] = np.inf
    nearest = index_of_smallest(row)
    return min(row[nearest], 1e300), nearest


@kernel
def thin_by_margin(points: Floats, count: int) -> Ints:
    """The `count` rows left when the point with the least margin is dropped again and again.

    A point's margin over another is the length of all by which it is better: the distance of IGD+, and that of
    shift-based density estimation (Li, Yang and Liu 2014). Its own margin is the least over all others.
    """
    n, columns = len(points), columns_of(points)
    row, margins, nearest = np.empty(n), np.full(n, -1.0), np.arange(n)
    left, measured_at = n, np.full(n, -1)
    while left > count:
        i = index_of_smallest(margins)
        # Margins only grow, so an old one is a lower bound.
        if margins[i] < 0 or (margins[nearest[i]] == np.inf and measured_at[i] != left):
            (margins[i], nearest[i]), measured_at[i] = _margin(columns, i, row), left
        else:
            margins[i], columns[0, i], left = np.inf, np.inf, left - 1
    return np.flatnonzero(margins < np.inf)
