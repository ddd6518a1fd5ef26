"""The points with which a model begins."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.random_streams import Stream
from raydhh.core.variables import REAL, Space


def latin_hypercube(space: Space, count: int, rng: Stream) -> Floats:
    """Each variable's range is cut into `count` equal parts, and each part holds one point (McKay et al. 1979)."""
    random, whole = rng.numpy(), space.kinds != REAL
    parts = random.permuted(np.tile(np.arange(count), (len(space), 1)), axis=1).T
    offsets = (parts + random.random(parts.shape)) / count * (space.upper - space.lower + whole)
    return np.ascontiguousarray(space.lower + np.where(whole, np.floor(offsets), offsets))
