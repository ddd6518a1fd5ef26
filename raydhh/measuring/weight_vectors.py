"""Evenly spread weight vectors on the unit simplex."""

import functools
import math
from itertools import combinations

import numpy as np

from raydhh.core.arrays import Floats


def lattice(n_obj: int, divisions: int) -> Floats:
    """Every vector of multiples of 1 / divisions that sums to 1 (Das and Dennis 1998)."""
    slots = divisions + n_obj - 1
    cuts = np.array(list(combinations(range(slots), n_obj - 1)), dtype=float)
    return (np.diff(cuts, prepend=-1, append=slots, axis=1) - 1) / divisions


def lattice_of_at_most(n_obj: int, count: int) -> Floats:
    """The finest lattice of at most `count` points. One with no interior gets an inner layer (Deb and Jain 2014)."""
    divisions = _most_divisions(n_obj, count)
    if not divisions:
        return np.full((1, n_obj), 1 / n_obj)
    outer = lattice(n_obj, divisions)
    inner = _most_divisions(n_obj, count - len(outer)) if divisions < n_obj else 0
    return np.vstack([outer, lattice(n_obj, inner) / 2 + 1 / (2 * n_obj)]) if inner else outer


@functools.lru_cache(maxsize=16)
def directions(n_obj: int, count: int) -> Floats:
    """Exactly `count` vectors: the finest lattice that fits, then whatever point lies in the widest gap."""
    if n_obj == 1:
        return np.ones((count, 1))
    chosen = lattice_of_at_most(n_obj, count)
    if len(chosen) == count:
        return chosen
    candidates = np.random.default_rng(0).dirichlet(np.ones(n_obj), 2 * count + 1000)
    gaps = np.full(len(candidates), np.inf)
    rows = list(chosen)
    for index in range(count):
        if index == len(rows):
            rows.append(candidates[gaps.argmax()])
        gaps = np.minimum(gaps, np.square(candidates - rows[index]).sum(axis=1))
    return np.array(rows)


def lattice_for(n_obj: int, population: int) -> Floats:
    """The finest lattice that a population can fill, or a vector for each member if there is none."""
    return lattice_of_at_most(n_obj, population) if population >= n_obj > 1 else directions(n_obj, population)


def unit_columns(vectors: Floats) -> Floats:
    """Each row as a column of length 1, as the niching kernels take their rays."""
    return np.ascontiguousarray((vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).T)


def _most_divisions(n_obj: int, count: int) -> int:
    divisions = 0
    while divisions < count and math.comb(divisions + n_obj, n_obj - 1) <= count:
        divisions += 1
    return divisions


def even_points(dimensions: int, numbers: Floats) -> Floats:
    """Those points of a series that fills the unit cube evenly (the R_d sequence, Roberts 2018), as columns."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(ratio ** -np.arange(1.0, dimensions + 1), numbers)) % 1
