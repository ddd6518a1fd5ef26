"""What was built a hair beyond a bound, as a pump that doses 0.498 for 0.5, counts as built at that bound."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.errors import warn
from raydhh.core.legal_points import Where
from raydhh.core.rounding import LAST_DIGIT
from raydhh.core.variables import LOG_INTEGER, LOG_REAL, Space

_MOST_BEYOND = 0.01 * (1 + 1e-9)  # as a share of the range


def onto_bounds(space: Space, values: Floats, where: Where) -> Floats:
    """The user's values, with those that are so near at their bounds, and a note of it. All others are left alone."""
    (lower, upper), is_log = space.bounds.T, np.isin(space.kinds, (LOG_REAL, LOG_INTEGER))
    inside = values.clip(lower, upper)
    with np.errstate(all="ignore"):
        gaps = np.abs(values - inside)
        is_near = (gaps > LAST_DIGIT * np.abs(inside)) & (gaps <= _MOST_BEYOND * (upper - lower))
        is_near &= ~is_log | (np.abs(np.log(values / inside)) <= _MOST_BEYOND * np.log(upper / lower))
    is_near &= ~space.unordered & (~space.whole | (np.floor(values) == values))
    for row, column in np.argwhere(is_near)[:1]:
        more = int(is_near.sum()) - 1
        warn(
            f"{where(row)}: {space.names[column]!r} is {values[row, column]:.15g}, which is within 1 % of the range "
            f"beyond its bound, and is taken as {inside[row, column]:.15g}" + f" (and {more:,} more such)" * bool(more)
        )
    return np.where(is_near, inside, values)
