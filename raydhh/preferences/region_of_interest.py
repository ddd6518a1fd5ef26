"""The region of interest: the points that best suit a decision maker (Rivera et al. 2023, Eq. 7)."""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.outranking import standings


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
