"""The true region of interest. Outranking counts points, so the region depends on how the front is sampled."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.core.problem import Problem
from raydhh.preferences.region_of_interest import DISTANCES
from raydhh.problems.benchmark import Benchmark

FRONT_POINTS = 100_000  # Rivera et al. 2023, section 5.1
# For each indicator, its place among `DISTANCES` and the random sampling; without one, the reference front serves.
REGION_INDICATORS = {
    f"{distance}_{sampling}".rstrip("_"): (place, sampling)
    for sampling in ("", "uniform", "positions")
    for place, distance in enumerate(DISTANCES)
}
_SAMPLED = ("dtlz1", "dtlz2", "dtlz3", "dtlz4", "wfg4", "wfg5", "wfg6", "wfg7")


def check_indicator(name: str, problem: Problem, has_preferences: bool) -> None:
    if name in REGION_INDICATORS and not has_preferences:
        raise InputError(f"{name} is a distance to the region of interest; give 'preferences' or 'synthetic'")
    if REGION_INDICATORS.get(name, (0, ""))[1] and not (isinstance(problem, Benchmark) and problem.name in _SAMPLED):
        raise InputError(f"{name} needs a front that can be sampled at random, as those of {', '.join(_SAMPLED)} can")


def random_front(problem: Benchmark, sampling: str, points: int, position_variables: int | None = None) -> Floats:
    """Points of the true front, uniform in its area or in the variables that set the position on it."""
    rng, n_obj = np.random.default_rng(0), problem.n_obj
    if sampling == "positions":
        is_wfg = problem.name.startswith("wfg")
        free = position_variables or (max(4, 2 * (n_obj - 1)) if is_wfg else n_obj - 1)
        X = np.full((points, problem.n_var), 0.35 if is_wfg else 0.5)
        X[:, :free] = rng.random((points, free))
        return problem.call_batch(X * problem.space.box[1]).F
    if problem.name == "dtlz1":
        return rng.dirichlet(np.ones(n_obj), points) * problem.nadir
    # Stretching a sphere along its axes multiplies the area at u in proportion to |u / axes|.
    axes = problem.nadir
    sphere = np.abs(rng.normal(size=(round(points * axes.max() / axes.min()), n_obj)))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    kept = rng.random(len(sphere)) < np.linalg.norm(sphere * axes.min() / axes, axis=1)
    return sphere[kept][:points] * axes
