"""The quality indicators behind `raydhh.indicators`: hypervolume, distances to a front, and spread."""

import moocore
import numpy as np
from numpy.typing import ArrayLike

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.kernels.decomposition import mean_tchebycheff
from raydhh.kernels.density import city_block_gaps
from raydhh.kernels.rows import extent, scale, scale_to
from raydhh.measuring.weight_vectors import lattice_of_at_most

HIGHER_IS_BETTER = ("hypervolume", "rni", "ud")
MOST_EXACT_OBJECTIVES = 5
_SAMPLES = 65_536


def hypervolume(F: ArrayLike, reference: ArrayLike, *, exact: bool | None = None) -> float:
    """The volume between the points and `reference`; larger is better.

    Exact up to five objectives. Beyond, unless `exact` is true, moocore's deterministic approximation.

    >>> hypervolume([[1, 3], [3, 1]], [4, 4])
    5.0
    """
    points = _points(F)
    if not len(points):
        return 0.0
    corner = _vector(reference, points, "reference")
    points = points[(points < corner).all(axis=1)]
    if not len(points) or points.shape[1] == 1:
        return float(np.max(corner - points, initial=0))
    if points.shape[1] <= MOST_EXACT_OBJECTIVES if exact is None else exact:
        return float(moocore.hypervolume(points, ref=corner))
    # The approximation is best where the box is a cube.
    sides = corner - points.min(axis=0)
    share = moocore.hv_approx((points - corner) / sides + 1, ref=1.0, nsamples=_SAMPLES)
    return float(min(1.0, share) * sides.prod())  # in a box that is nearly full, it can overshoot


def d_metric(F: ArrayLike, other: ArrayLike, reference: ArrayLike) -> float:
    """The volume that `F` dominates and `other` does not (Zitzler 1999)."""
    points, others = _pair(F, other, "other", may_be_empty=True)
    return max(0.0, hypervolume(np.vstack([points, others]), reference) - hypervolume(others, reference))


def igd(F: ArrayLike, front: ArrayLike) -> float:
    """The mean distance from each point of the reference `front` to its nearest in `F`; infinite if `F` is empty."""
    points, front = _pair(F, front)
    return float(moocore.igd(points, ref=front)) if len(points) else np.inf


def igd_plus(F: ArrayLike, front: ArrayLike) -> float:
    """IGD that counts only the objectives in which a point is worse (Ishibuchi et al. 2015)."""
    points, front = _pair(F, front)
    return float(moocore.igd_plus(points, ref=front)) if len(points) else np.inf


def gd(F: ArrayLike, front: ArrayLike) -> float:
    """The mean distance from each point of `F` to its nearest in the reference `front`."""
    points, front = _pair(F, front)
    return float(moocore.igd(front, ref=points)) if len(points) else np.inf


def convergence(F: ArrayLike, front: ArrayLike) -> float:
    """GD with objectives scaled by the extent of `front` (Deb and Jain 2002)."""
    points, front = _pair(F, front)
    return gd(scale_to(points, extent(front)), scale(front))


def epsilon(F: ArrayLike, front: ArrayLike) -> float:
    """The least amount by which `F` must improve in every objective to cover `front`."""
    points, front = _pair(F, front)
    return float(moocore.epsilon_additive(points, ref=front)) if len(points) else np.inf


def r2(F: ArrayLike, ideal: ArrayLike, weights: ArrayLike | None = None) -> float:
    """The best weighted Tchebycheff distance to `ideal`, averaged over `weights` (a lattice of up to 300)."""
    points = _points(F)
    if not len(points):
        return np.inf
    _, vectors = _pair(points, lattice_of_at_most(points.shape[1], 300) if weights is None else weights, "weights")
    return mean_tchebycheff(points - _vector(ideal, points, "ideal"), vectors)


def spacing(F: ArrayLike) -> float:
    """The standard deviation of city-block distances to the nearest neighbour (Schott 1995); 0 is even."""
    points = _points(F)
    return float(city_block_gaps(points).std(ddof=1)) if len(points) > 1 else 0.0


def rni(F: ArrayLike) -> float:
    """The share of rows that no other dominates (Tan, Lee and Khor 2002)."""
    points = _points(F)
    return len(_non_dominated(points)) / max(len(points), 1)


def ud(F: ArrayLike, radius: float = 0.01) -> float:
    """Uniform distribution (Tan, Lee and Khor 2002) of the non-dominated rows, scaled by their extent; 1 is best."""
    front = scale(_non_dominated(_points(F)))
    if len(front) < 2:
        return 1.0
    counts = [np.count_nonzero(np.square(front - point).sum(axis=1) < radius**2) for point in front]
    return float(1 / (1 + np.std(counts, ddof=1)))


def _non_dominated(points: Floats) -> Floats:
    if points.shape[1] < 2 or not len(points):
        return points[(points == points.min(initial=np.inf)).all(axis=1)]
    return points[moocore.is_nondominated(points, keep_weakly=True)]


def _points(values: ArrayLike, name: str = "F") -> Floats:
    points = np.array(values, dtype=float, order="C")
    if points.ndim == 1 and not points.size:
        return np.empty((0, 0))
    if points.ndim != 2:
        raise InputError(f"{name} must have one row for each point, got shape {points.shape}")
    if not np.isfinite(points).all():
        raise InputError(f"{name} must be finite, but row {np.flatnonzero(~np.isfinite(points).all(axis=1))[0]} is not")
    return points


def _pair(F: ArrayLike, second: ArrayLike, name: str = "front", may_be_empty: bool = False) -> tuple[Floats, Floats]:
    points, others = _points(F), _points(second, name)
    if not len(others) and not may_be_empty:
        raise InputError(f"{name} is empty")
    width = points.shape[1] if len(points) else others.shape[1]
    if len(others) and others.shape[1] != width:
        raise InputError(f"{name} must have {width} columns as F does, got {others.shape[1]}")
    return points.reshape(len(points), width), others.reshape(len(others), width)


def _vector(values: ArrayLike, points: Floats, name: str) -> Floats:
    vector = np.array(values, dtype=float)
    if vector.shape not in ((), points.shape[1:]) or not np.isfinite(vector).all():
        raise InputError(f"{name} must be one finite number, or one for each of {points.shape[1]} objectives")
    return np.broadcast_to(vector, points.shape[1:]).copy()
