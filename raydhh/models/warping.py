"""Rising transforms that make values with a heavy tail, or over many orders of magnitude, fit a Gaussian process."""

from typing import NamedTuple

import numpy as np

from raydhh.core.arrays import Floats

# How far beyond the last value a logarithm's pole lies, as a multiple of the way from that value to the median.
_POLES = (3, 1, 0.3, 0.1, 0.03, 0.01)
_POLES_ABOVE = 4
_GULF = 1e4


class Warp(NamedTuple):
    """side * log(side * (y - pole)); or y itself if `side` is 0."""

    side: int = 0
    pole: float = 0.0

    def forward(self, values: Floats) -> Floats:
        return self.side * np.log(np.maximum(self.side * (values - self.pole), 1e-300)) if self.side else values

    def backward(self, warped: Floats) -> Floats:
        return self.pole + self.side * np.exp(np.minimum(self.side * warped, 250)) if self.side else warped


def warps_for(values: Floats) -> list[Warp]:
    """The candidates for values that are not all equal. The list always has the same length, and begins with none."""
    least, middle, most = values.min(), np.median(values), values.max()
    below, above = (middle - least) or (most - least), (most - middle) or (most - least)
    return [
        Warp(),
        Warp(1, 0.0) if least > 0 else Warp(),
        *(Warp(1, np.nextafter(least - pole * below, -np.inf)) for pole in _POLES),
        *(Warp(-1, np.nextafter(most + pole * above, np.inf)) for pole in _POLES[:_POLES_ABOVE]),
    ]


def without_penalties(values: Floats) -> Floats:
    """Values that stand far above all others, as the 1e30 of a failed solver does, become a little worse than those."""
    rises = np.unique(values) - values.min()
    gulfs = np.flatnonzero(rises[3:] > _GULF * rises[2:-1]) + 2
    # Points that have converged also lie far below the others, but then the others differ among themselves.
    gulfs = gulfs[(len(rises) - 1 - gulfs <= 2) | (rises[-1] < rises[gulfs + 1] * (1 + 1 / _GULF**0.25))]
    if not len(gulfs):
        return values
    worst = values.min() + rises[gulfs[-1]]
    return np.minimum(values, max(worst, 0.0 if worst < 0 < values.max() else worst) + 0.5 * rises[gulfs[-1]])
