"""WOF's transformation of variables by a few weights (Zille et al. 2018)."""

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.compiler import kernel


@kernel
def weighted(X: Floats, weights: Floats, groups: Ints, box: Floats) -> Floats:
    """A weight of 0 takes its group's variables to their lower bounds, and 2 to their upper. Group -1 stays."""
    moved = X.copy()
    for i in range(len(X)):
        for j in range(X.shape[1]):
            x, weight = X[i, j], weights[i, groups[j]] if groups[j] >= 0 else 1.0
            moved[i, j] = x + (weight - 1) * (x - box[0, j] if weight <= 1 else box[1, j] - x)
    return moved
