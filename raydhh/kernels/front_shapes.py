"""The front shapes that several test suites share."""

import math

from raydhh.core.arrays import Floats
from raydhh.kernels.compiler import inline


@inline
def place_on_sphere(position: Floats, radius: float, f: Floats) -> None:
    """Write the point of a sphere whose angles are the first len(f) - 1 `position` values, in quarter turns."""
    last = len(f) - 1
    for k in range(last):
        angle = position[k] * math.pi / 2
        f[last - k] = radius * math.sin(angle)
        radius *= math.cos(angle)
    f[0] = radius


@inline
def place_on_simplex(position: Floats, total: float, f: Floats) -> None:
    """Write the point whose coordinates sum to `total`."""
    last = len(f) - 1
    for k in range(last):
        f[last - k] = total * (1 - position[k])
        total *= position[k]
    f[0] = total
