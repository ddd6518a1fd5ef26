"""LMEA's analysis of variables: which govern convergence, and which of those interact (Zhang et al. 2018)."""

import math

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints

MEMBERS, SAMPLES, TRIALS = 5, 50, 5
_FEWEST_SAMPLES = 4


def sampling_within(evaluations: int, n_var: int) -> tuple[int, int]:
    """How many members, and samples of each variable in each, so many evaluations pay for. No member if too few."""
    members = min(MEMBERS, evaluations // (n_var * _FEWEST_SAMPLES))
    return members, min(SAMPLES, evaluations // (n_var * max(1, members)))


def angles_to_diagonal(lines: Floats) -> Floats:
    """For each matrix of objectives, the angle in degrees between (1, ..., 1) and the line that fits its rows best."""
    centred = lines - lines.mean(axis=1, keepdims=True)
    _, spreads, axes = np.linalg.svd(centred, full_matrices=False)
    cosines = np.abs(axes[:, 0].sum(axis=1)) / math.sqrt(lines.shape[2])
    return np.where(spreads[:, 0] > 1e-12, np.degrees(np.arccos(cosines.clip(max=1))), 0.0)


def governs_convergence(angles: Floats) -> Flags:
    """Which rows are in the cluster of smaller angles, by 2-means from the rows of least and greatest mean."""
    means = angles.mean(axis=1)
    centres, first = angles[[means.argmin(), means.argmax()]], np.ones(len(angles), dtype=bool)
    for _ in range(100):
        nearer = np.square(angles[:, None] - centres).sum(axis=2).argmin(axis=1) == 0
        if (nearer == first).all() or not nearer.any():
            break
        first, centres = nearer, np.array([angles[nearer].mean(axis=0), angles[~nearer].mean(axis=0)])
    return first if first.all() or means[first].mean() <= means[~first].mean() else ~first


def nth_pairs(numbers: Ints) -> Ints:
    """The pairs (1, 0), (2, 0), (2, 1), (3, 0) and so on, by their numbers."""
    larger = ((1 + np.sqrt(1 + 8 * numbers)) // 2).astype(np.int64)
    return np.column_stack([larger, numbers - larger * (larger - 1) // 2])


def interact(before: Floats, first: Floats, second: Floats, both: Floats) -> Flags:
    """Whether changing the first variable has opposite effects, in any objective, at two values of the second."""
    return np.min(np.sign(first - before) * np.sign(both - second), axis=1) < 0
