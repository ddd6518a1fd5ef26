"""Between a number as the user knows it, its value, and as the search holds it, its coordinate.

The cache and a resume know a point by its bytes, so a legal coordinate must come back from its value bit for bit.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from raydhh.core.arrays import Floats

LOG_GRID = 2.0**41  # logarithms are whole multiples of its inverse, which is far coarser than their rounding errors
LARGEST_LOG_INTEGER = 10**11  # beyond it, neighbours would share a logarithm
_KEPT_DIGITS = 10


@dataclass(frozen=True)
class Steps:
    """Coordinate k stands for (first + k * stride) / divisor. These are whole, so a value is rounded just once."""

    first: int
    stride: int
    divisor: int
    last: int

    @staticmethod
    def between(lower: float, upper: float, step: float) -> "Steps":
        """Numbers count as they are written: 0.1 is a tenth. A step such as 1/3 is stretched to reach `upper`."""
        low, high, stride = (Fraction(repr(number)) for number in (lower, upper, step))
        count = (high - low) / stride
        if not float(step).is_integer() and round(count) and abs(count - round(count)) < 1e-9:
            count = Fraction(round(count))
            stride = (high - low) / count
        divisor = math.lcm(low.denominator, stride.denominator)
        return Steps(int(low * divisor), int(stride * divisor), divisor, math.floor(count))

    @property
    def ends(self) -> tuple[float, float]:
        return 0, self.last

    def values(self, coordinates: Floats) -> Floats:
        if max(abs(self.first) + self.last * self.stride, self.divisor) <= 2**53:
            return (self.first + coordinates * self.stride) / self.divisor
        return np.array([(self.first + int(k) * self.stride) / self.divisor for k in coordinates.tolist()])

    def coordinates(self, values: Floats) -> Floats:
        """Of the nearest step."""
        steps = (values - self.first / self.divisor) / (self.stride / self.divisor)
        return np.rint(steps).clip(0, self.last) + 0.0


@dataclass(frozen=True)
class Logarithms:
    """A coordinate is the decimal logarithm, on a grid. It stands for the number of ten digits that has it, if there
    is one, so that a 0.003 which the user gives stays 0.003."""

    lower: float
    upper: float
    whole: bool

    @property
    def ends(self) -> tuple[float, float]:
        return _on_grid(self.lower), _on_grid(self.upper)

    def values(self, coordinates: Floats) -> Floats:
        values = np.array([10.0**coordinate for coordinate in coordinates.tolist()])
        if self.whole:
            return np.rint(values)
        digits = 10.0 ** (coordinates % 1 + (_KEPT_DIGITS - 1))
        for place in np.flatnonzero(np.abs(digits - np.rint(digits)) < 1e-12 * digits).tolist():
            short = float(f"{values[place]:.{_KEPT_DIGITS}g}")
            if _on_grid(short) == coordinates[place]:
                values[place] = short
        low, high = self.ends
        return np.where(coordinates <= low, self.lower, np.where(coordinates >= high, self.upper, values))

    def coordinates(self, values: Floats) -> Floats:
        values = np.fmin(self.upper, np.fmax(self.lower, np.rint(values) if self.whole else values))
        return np.array([_on_grid(value) for value in values.tolist()])


def _on_grid(value: float) -> float:
    # The kernels call the same C function; NumPy's own may round otherwise.
    return round(math.log10(value) * LOG_GRID) / LOG_GRID


Scale = Steps | Logarithms
