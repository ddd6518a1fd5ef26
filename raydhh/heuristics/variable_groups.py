"""The three groups of variables that need operators of their own: orders, bits, and numbers, which are all the rest."""

import functools
from typing import NamedTuple

import numpy as np

from raydhh.core.arrays import Ints
from raydhh.core.variables import CHOICE, INTEGER, ORDER, Space


class VariableGroups(NamedTuple):
    """What can vary: the first column and the length of each order; the columns of orders, of bits and of numbers."""

    spans: Ints
    orders: Ints
    bits: Ints
    numbers: Ints

    def present(self) -> tuple[str, ...]:
        return tuple(group for group in ("orders", "bits", "numbers") if len(getattr(self, group)))


@functools.lru_cache(maxsize=4)
def groups_of(space: Space) -> VariableGroups:
    """Bits are the Booleans. Where most variables have two values, all those are bits, however they are declared."""
    varying, in_order = space.upper > space.lower, space.kinds == ORDER
    bits = np.isin(space.kinds, (INTEGER, CHOICE)) & (space.upper - space.lower == 1)
    if 2 * np.count_nonzero(bits) <= np.count_nonzero(varying & ~in_order):
        bits = np.isin(np.arange(len(space)), space.bits)
    columns = (np.flatnonzero(varying & group) for group in (in_order, bits, ~in_order & ~bits))
    return VariableGroups(space.orders[space.orders[:, 1] > 1], *columns)
