"""The points with which a model begins."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.random_streams import Stream
from raydhh.core.variables import CHOICE, FIRST_SHARE, INTEGER, Space
from raydhh.kernels.variation import legalise, sample


def latin_hypercube(space: Space, count: int, rng: Stream) -> Floats:
    """Each variable's range is cut into `count` equal parts, and each part holds one point (McKay et al. 1979).

    The numbers of an order become their ranks, and mixtures are drawn at random.
    """
    random, whole = rng.numpy(), np.isin(space.kinds, (INTEGER, CHOICE))
    parts = random.permuted(np.tile(np.arange(count), (len(space), 1)), axis=1).T
    offsets = (parts + random.random(parts.shape)) / count * (space.upper - space.lower + whole)
    X = np.ascontiguousarray(space.lower + np.where(whole, np.floor(offsets), offsets))
    if (space.kinds > CHOICE).any():
        X = np.where(space.kinds >= FIRST_SHARE, sample(count, space.box, rng.state), X)
        legalise(X, space.box, rng.state)
    return X
