"""Moving rows about, and scaling them."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.compiler import inline, kernel

Members = tuple[Floats, Floats, Floats, Floats]


@inline
def copy_row(source: Floats, row: int, target: Floats, to: int) -> None:
    for j in range(source.shape[1]):
        target[np.uint64(to), j] = source[np.uint64(row), j]


@kernel
def take_rows(values: Floats, rows: Ints) -> Floats:
    taken = np.empty((len(rows), values.shape[1]))
    for to in range(len(rows)):
        copy_row(values, rows[to], taken, to)
    return taken


@kernel
def pick_rows(rows: Ints, first: Floats, second: Floats) -> Floats:
    """The `rows` of two matrices stacked, without stacking them."""
    picked = np.empty((len(rows), first.shape[1]))
    for to in range(len(rows)):
        if rows[to] < len(first):
            copy_row(first, rows[to], picked, to)
        else:
            copy_row(second, rows[to] - len(first), picked, to)
    return picked


@kernel
def pick_members(rows: Ints, first: Members, second: Members) -> Members:
    """`pick_rows` for all the arrays of two populations."""
    violation = np.empty(len(rows))
    for to in range(len(rows)):
        violation[to] = first[3][rows[to]] if rows[to] < len(first[3]) else second[3][rows[to] - len(first[3])]
    return (
        pick_rows(rows, first[0], second[0]),
        pick_rows(rows, first[1], second[1]),
        pick_rows(rows, first[2], second[2]),
        violation,
    )


@kernel
def columns_of(F: Floats) -> Floats:
    """The transpose, laid out so that loops over points vectorise."""
    columns = np.empty((F.shape[1], len(F)))
    for i in range(len(F)):
        for k in range(F.shape[1]):
            columns[k, i] = F[i, k]
    return columns


@kernel
def extent(F: Floats) -> Floats:
    """Two rows: the least and the greatest finite value of each column."""
    bounds = np.empty((2, F.shape[1]))
    for k in range(F.shape[1]):
        low, high = np.inf, -np.inf
        for i in range(len(F)):
            if F[i, k] < np.inf:
                low, high = min(low, F[i, k]), max(high, F[i, k])
        bounds[0, k], bounds[1, k] = low, high
    return bounds


@kernel
def scale_to(F: Floats, bounds: Floats) -> Floats:
    """Min-max scaling. A column without width is only shifted."""
    scaled = np.empty(F.shape)
    for k in range(F.shape[1]):
        low, high = bounds[0, k], bounds[1, k]
        width = high - low if high > low else 1.0
        for i in range(len(F)):
            scaled[i, k] = (F[i, k] - low) / width
    return scaled


@kernel
def scale(F: Floats) -> Floats:
    return scale_to(F, extent(F))


@kernel
def score(F: Floats, G: Floats, signs: Floats, largest: float) -> tuple[Floats, int]:
    """Turn `F` to minimisation in place. Returns the violations, and the number of rows that lack a value."""
    violation, failures = np.empty(len(F)), 0
    for i in range(len(F)):
        excess, finite = 0.0, True
        for k in range(F.shape[1]):
            F[i, k] *= signs[k]
            finite &= abs(F[i, k]) <= largest
        for k in range(G.shape[1]):
            excess += max(G[i, k], 0.0)
            finite &= abs(G[i, k]) < np.inf
        violation[i] = min(excess, 1e300) if finite else np.inf
        failures += not finite
    return violation, failures


@kernel
def scale_to_unit(F: Floats, bounds: Floats) -> Floats:
    """`scale_to`, held to at most 1. So a failed point counts as the worst in each objective."""
    scaled, held = scale_to(F, bounds), np.empty(F.shape)
    for i in range(len(F)):
        for k in range(F.shape[1]):
            held[i, k] = scaled[i, k] if scaled[i, k] < 1 else 1.0
    return held
