"""The chance that an evaluation gives an answer."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.kernels.covariance import nearest_squares
from raydhh.models.gaussian_process import GaussianProcess

_STEEPNESS = 3.0


def log_chance_of_answer(labels: GaussianProcess, points: Floats) -> Floats:
    """`labels` is fitted to 1 for each failure and -1 for each answer.

    A sharp edge makes its length scales short, so away from known points it knows nothing, while the objectives' models
    go on hoping there, for a failure teaches them nothing. So it is joined by the odds that the distances to the
    nearest failure and the nearest answer give, measured in those same length scales.
    """
    unordered, inverse, *_ = labels.shape
    to_failure, to_answer = (
        np.log(nearest_squares(points, np.ascontiguousarray(labels.points[:, kind]), unordered, inverse) + 1e-300)
        for kind in (labels.values > 0, labels.values < 0)
    )
    return labels.log_chance_below_zero(points) - np.logaddexp(0, _STEEPNESS * (to_answer - to_failure))
