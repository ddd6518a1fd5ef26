"""What is too large is refused before it is listed."""

import itertools
import tracemalloc

import numpy as np
import pytest

import raydhh
from raydhh import Boolean, Choice, Fractions, Integer, Permutation, Real


def endless(item=0):
    """Fails the test, where a truly endless one would fill the memory."""
    yield from itertools.repeat(item, 1_000_010)
    pytest.fail("an endless iterator was read on and on")


@pytest.mark.parametrize(
    "arguments",
    [
        lambda: {"variables": {"v": Permutation(range(10**7))}},
        lambda: {"variables": {"v": Permutation(range(10**30))}},
        lambda: {"variables": {"v": Permutation(endless())}},
        lambda: {"variables": {"v": Permutation(10**12)}},
        lambda: {"variables": {"v": Choice(range(10**7))}},
        lambda: {"variables": {"v": Choice(np.broadcast_to(1.0, 10**9))}},
        lambda: {"variables": {"v": Choice(endless())}},
        lambda: {"variables": {"v": Boolean(size=10**12)}},
        lambda: {"variables": {"v": Real(endless(), 1, size=3)}},
        lambda: {"variables": {"v": Integer(0, range(10**7), size=3)}},
        lambda: {"variables": {"v": Fractions(3, np.broadcast_to(0.0, 10**9))}},
        lambda: {"bounds": endless((0, 1))},
        lambda: {"bounds": np.broadcast_to([0, 1], (10**7, 2))},
        lambda: {"bounds": [(0, 1)], "objectives": endless("f")},
        lambda: {"bounds": [(0, 1)], "constraints": range(10**7)},
    ],
)
def test_too_many_of_anything_are_refused_without_being_listed(arguments):
    tracemalloc.start()
    try:
        with pytest.raises(raydhh.InputError, match="must be at most"):
            raydhh.Problem(**{"objectives": 2, **arguments()})
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
