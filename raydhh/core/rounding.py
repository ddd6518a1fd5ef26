"""Telling a number that was only rounded, by a person or a spreadsheet, from one that was changed."""

import math
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.variables import LOG_REAL, Space

LAST_DIGIT = 1e-14  # spreadsheets keep 15
SINGLE_PRECISION = 1.2e-7
_SAVED_DIGIT = 1e-7
# A rounding is slight if it is below either of the first two shares. The third holds however large the value is.
_OF_THE_RANGE, _OF_THE_VALUE, _MOST_OF_THE_RANGE = 1e-4, 5e-4, 1e-3


def half_a_digit(number: float) -> float:
    """The most that rounding can have moved a number which is written as this one is."""
    return 0.5 * 10.0 ** min(0, int(Decimal(repr(number)).normalize().as_tuple().exponent))


def most_rounding(written: Floats) -> Floats:
    """How far each number may be from one that was rounded to the digits that it shows, or to single precision."""
    numbers, places = np.unique(np.where(np.isfinite(written), written, 0.0), return_inverse=True)
    digits = np.array(list(map(half_a_digit, numbers.tolist())))
    return np.maximum(digits * (1 + 1e-6), SINGLE_PRECISION * np.abs(numbers))[places].reshape(written.shape)


def slight_rounding(space: Space, written: Floats) -> Floats:
    """How far each of the user's values may be from the one that it stands for: too little to be meant."""
    (lower, upper), sizes = space.bounds.T, np.abs(np.where(np.isfinite(written), written, 0.0))
    is_log = space.kinds == LOG_REAL
    ratios = np.log(np.where(is_log, upper, 1)) - np.log(np.where(is_log, lower, 1))
    ranges = np.where(upper > lower, np.where(is_log, sizes * ratios, upper - lower), sizes)
    slight = np.maximum(_OF_THE_RANGE * ranges * ~is_log, _OF_THE_VALUE * sizes)
    return np.minimum(np.minimum(slight, _MOST_OF_THE_RANGE * ranges), most_rounding(written)) * space.continuous


def is_rounded_option(written: float, option: float) -> bool:
    """As a spreadsheet keeps it, with 15 digits, or saves a fraction in a CSV file, with about nine."""
    gap = abs(written - option)
    if gap <= LAST_DIGIT * abs(option):
        return math.isfinite(gap)
    return gap <= _SAVED_DIGIT * abs(option) < math.inf and option % 1 != 0 and gap <= half_a_digit(written)


class NearRows:
    """Finds the rows of a matrix that are near a given one quickly, since it has them sorted by a weighted sum."""

    def __init__(self, rows: Floats) -> None:
        self.rows = rows
        self.origin: Floats = rows.min(axis=0) if len(rows) else np.zeros(rows.shape[1])
        extents = (rows - self.origin).max(axis=0, initial=0)
        uneven = np.random.default_rng(0).uniform(1, 2, len(extents))  # so that the sums of mixtures differ
        self.weights = uneven / np.where(extents > 1e-300, extents, np.inf)
        sums = (rows - self.origin) @ self.weights
        self.order = sums.argsort(kind="stable")
        self.sums = sums[self.order]

    def near(self, written: Floats, tolerances: Floats) -> Iterator[Ints]:
        """For each written row, those from which no cell is further than its tolerance, the nearest first."""
        with np.errstate(all="ignore"):
            sums, reach = (written - self.origin) @ self.weights, tolerances @ self.weights + 1e-12 * len(self.origin)
            starts, ends = np.searchsorted(self.sums, sums - reach), np.searchsorted(self.sums, sums + reach, "right")
        for row, tolerance, start, end in zip(written, tolerances, starts.tolist(), ends.tolist(), strict=True):
            found = self.order[start:end]
            if len(found):
                gaps = np.abs(self.rows[found] - row)
                within = (gaps <= tolerance).all(axis=1)
                found = found[within][(gaps[within] @ self.weights).argsort(kind="stable")]
            yield found
