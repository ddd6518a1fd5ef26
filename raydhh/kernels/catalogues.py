"""Moves among the rows of a catalogue."""

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints, Words
from raydhh.kernels.compiler import kernel
from raydhh.kernels.random_draws import below, uniform

_MOST_TRIES = 10_000


@kernel
def rows_near(rows: Ints, descriptors: Floats, labels: Flags, state: Words) -> Ints:
    """For each another row: the nearest of some that are drawn at random. Their number is uniform in its logarithm,
    so steps of every length are made, from one to the next neighbour to one across the whole catalogue."""
    count, found = len(descriptors), rows.copy()
    for i in range(len(rows)):
        least = np.inf
        for _ in range(int(min(count, _MOST_TRIES) ** uniform(state))):
            other, distance = (rows[i] + 1 + below(state, count - 1)) % count, 0.0
            for j in range(len(labels)):
                gap = descriptors[other, j] - descriptors[rows[i], j]
                distance += 0.25 * (gap != 0) if labels[j] else gap * gap
            if distance < least:
                least, found[i] = distance, other
    return found
