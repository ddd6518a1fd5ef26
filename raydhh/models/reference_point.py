"""The box in which a model's gain of hypervolume is measured. The true front's extent must be guessed."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.measuring.thinning import front_box

# The reference point lies beyond the front by this many times its extent: at first far, so that its ends are found.
_FIRST_MARGIN, _LAST_MARGIN = 3.0, 0.15
_NEARLY_ALL, _WIDE = 0.9, 3.0


def guessed_extent(front: Floats, F: Floats) -> Floats:
    """The ideal and nadir of a front. Where it has too few points to span a range, all points `F` give the scale."""
    ideal, nadir = front_box(front)
    typical = np.median(F, axis=0) - ideal
    typical = np.where(typical > 0, typical, np.maximum(np.ptp(F, axis=0), 1e-6 * np.abs(ideal) + 1e-100))
    if len(front) <= front.shape[1] + 1:
        nadir = np.maximum(nadir, ideal + typical / 2)
    return np.array([ideal, np.where(nadir > ideal, nadir, ideal + typical)])


def with_reference(box: Floats, progress: float, F: Floats | None) -> Floats:
    """The ideal and the reference point. Given all points `F`, it also lies far beyond nearly all of those."""
    reference = box[1] + _FIRST_MARGIN * (_LAST_MARGIN / _FIRST_MARGIN) ** progress * (box[1] - box[0])
    if F is not None:
        reference = np.maximum(reference, box[0] + _WIDE * (np.quantile(F, _NEARLY_ALL, axis=0) - box[0]))
    return np.array([box[0], reference])
