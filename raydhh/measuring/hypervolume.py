"""Hypervolume during a search, at a bounded cost: exact while that is cheap, else a deterministic estimate."""

import functools

import moocore
import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.hypervolume import Singles, thin_by_rays, thin_exactly, volume_along
from raydhh.measuring.weight_vectors import even_points

REFERENCE = 1.1  # in every objective, once scaled to the unit box
RAYS = 4096


def is_estimated(n_obj: int, size: int) -> bool:
    return n_obj > 5 or (n_obj == 5 and size > 500)


@functools.lru_cache(maxsize=8)
def rays(n_obj: int, count: int) -> Singles:
    """Reciprocals of the directions of `count` evenly spread points of the cube."""
    points = even_points(n_obj, np.arange(1.0, count + 1))
    return (points.max(axis=0) / np.maximum(points, 1e-9)).astype(np.float32)


def volume(scaled: Floats, estimated: bool, reference: float = REFERENCE) -> float:
    """The hypervolume of scaled points."""
    if not len(scaled):
        return 0.0
    n_obj = scaled.shape[1]
    if n_obj == 1:
        return max(0.0, reference - float(scaled.min()))
    if not estimated:
        return float(moocore.hypervolume(scaled, ref=reference))
    return volume_along(scaled, reference, rays(n_obj, RAYS))


def thin_by_volume(scaled: Floats, count: int, reference: float) -> Ints:
    """The `count` rows left when the least contributor is dropped again and again."""
    if scaled.shape[1] <= 3:
        return thin_exactly(scaled, count, reference)
    return thin_by_rays(scaled, count, reference, rays(scaled.shape[1], RAYS))
