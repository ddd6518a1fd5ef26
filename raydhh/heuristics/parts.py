"""The three parts of a space that need operators of their own: orders, bits, and numbers, which are all the rest."""

import functools
from typing import NamedTuple

import numpy as np

from raydhh.core.arrays import Ints
from raydhh.core.variables import CHOICE, INTEGER, ORDER, Space


class Parts(NamedTuple):
    """What can vary: the first column and the length of each order; the columns of orders, of bits and of numbers."""

    spans: Ints
    orders: Ints
    bits: Ints
    numbers: Ints

    def present(self) -> tuple[str, ...]:
        return tuple(part for part in ("orders", "bits", "numbers") if len(getattr(self, part)))


@functools.lru_cache(maxsize=4)
def parts_of(space: Space) -> Parts:
    """Bits are the Booleans. Where most variables have two values, all those are bits, however they are declared."""
    varying, in_order = space.upper > space.lower, space.kinds == ORDER
    bits = np.isin(space.kinds, (INTEGER, CHOICE)) & (space.upper - space.lower == 1)
    if 2 * np.count_nonzero(bits) <= np.count_nonzero(varying & ~in_order):
        bits = np.isin(np.arange(len(space)), space.bits)
    columns = (np.flatnonzero(varying & part) for part in (in_order, bits, ~in_order & ~bits))
    return Parts(space.orders[space.orders[:, 1] > 1], *columns)
