"""The region of interest: the points that best suit a decision maker (Rivera et al. 2023, Eq. 7)."""

import numpy as np
from scipy.spatial.distance import cdist

from raydhh.core.arrays import Floats, Ints
from raydhh.core.names import find
from raydhh.kernels.outranking import standings
from raydhh.preferences.choosing import decide
from raydhh.preferences.decision_maker import Preferences

DISTANCES = ("min_euclidean", "mean_euclidean", "min_chebyshev", "mean_chebyshev")
_FAR = 1e300  # the distance of a run that found nothing feasible


def region_of_interest(F: Floats, preferences: Floats) -> Ints:
    """The rows of least weakness and, among those, of greatest strength. Memory grows only with len(F).

    Counting for a row stops once it is weaker than another. So the rows go in the order of a score that is cheap
    to find: the good ones first, which sets a tight bound early and soon shows up the rest as weaker.
    """
    if not len(F):
        return np.empty(0, dtype=np.int64)
    weights = preferences[:, : F.shape[1]].mean(axis=0)
    order = np.argsort((F.argsort(axis=0).argsort(axis=0) * weights).sum(axis=1), kind="stable")
    weakness, strength = standings(F[order], preferences, True).T
    least = weakness == weakness.min()
    return np.sort(order[least & (strength == strength[least].max())])


def distances(F: Floats, region: Floats) -> Floats:
    """The four `DISTANCES` between one solution set and the region of interest, over all pairs of their points."""
    if not len(F) or not len(region):
        return np.full(4, _FAR)
    euclidean, chebyshev = cdist(F, region), cdist(F, region, "chebyshev")
    return np.array([euclidean.min(), euclidean.mean(), chebyshev.min(), chebyshev.mean()])


def nearest_first(rows: Ints, F: Floats, preferences: Floats) -> Ints:
    """These rows of a front by their weighted distance, with the middle of each weight's interval."""
    order = decide(F, preferences[:, : F.shape[1]].mean(axis=0)).order
    return order[np.isin(order, rows)]


def doubts_about(preferences: Preferences, tied: int, front: int, objectives: list[str]) -> str:
    """Why the best compromise may not be what the user expects; empty if there is no such reason."""
    doubts = []
    if front > 2 and tied > front / 2:
        doubts.append(f"outranking ties {tied:,} of the {front:,} designs, so the weighted distance decides")
    vetoed = {find(name, objectives) for name in preferences.vetoes}
    if front > 2 and (lacking := [repr(name) for name in objectives if name not in vetoed]):
        doubts.append(f"there is no veto for {', '.join(lacking)}, so a majority outweighs any loss there")
    return "; ".join([*doubts, "`choose` follows weights or goals smoothly"]) if doubts else ""
