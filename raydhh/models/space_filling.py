"""The points with which a search begins."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.random_streams import Stream
from raydhh.core.variables import CHOICE, FIRST_SHARE, INTEGER, Space
from raydhh.kernels.variation import legalise, sample
from raydhh.models.branches import share_branches

_TRACE = 1e-9


def random_points(space: Space, count: int, rng: Stream) -> Floats:
    return _by_the_rules(space, sample(count, space.box, rng.state), rng)


def latin_hypercube(space: Space, count: int, rng: Stream) -> Floats:
    """Each variable's range is cut into `count` equal parts, and each part holds one point (McKay et al. 1979).

    The numbers of an order become their ranks, and mixtures are drawn at random. A variable with a condition is
    spread in the same way over those points in which it exists.
    """
    X = _by_the_rules(space, _latin(space, count, rng), rng)
    exists, switches = space.exists(X), {switch for _, _, needs in space.conditions.variables for switch in needs}
    for block, at, _ in space.conditions.variables:
        rows = exists[:, at.start]
        if rows.any() and block.stated["type"] != "fractions" and switches.isdisjoint(range(at.start, at.stop)):
            X[rows, at] = _latin(space, int(rows.sum()), rng)[:, at]
    return X


def _by_the_rules(space: Space, X: Floats, rng: Stream) -> Floats:
    """Each branch gets its share, and a mixture keeps any of its shares, not just the largest."""
    if space.conditions:
        share_branches(space, X, rng)
    for block, at in space.sparse:
        dropped = rng.numpy().random(X[:, at].shape) * (space.lower[at] == 0)
        X[:, at] *= np.where(dropped.argsort(axis=1).argsort(axis=1) < block.stated["most"], 1, _TRACE)
        legalise(X, space.box, rng.state)
    return space.canonical(X) if space.has_rules else X


def _latin(space: Space, count: int, rng: Stream) -> Floats:
    random, whole = rng.numpy(), np.isin(space.kinds, (INTEGER, CHOICE))
    parts = random.permuted(np.tile(np.arange(count), (len(space), 1)), axis=1).T
    offsets = (parts + random.random(parts.shape)) / count * (space.upper - space.lower + whole)
    X = np.ascontiguousarray(space.lower + np.where(whole, np.floor(offsets), offsets))
    if (space.kinds > CHOICE).any():
        X = np.where(space.kinds >= FIRST_SHARE, sample(count, space.box, rng.state), X)
        legalise(X, space.box, rng.state)
    return X
