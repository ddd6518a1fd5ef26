"""State as plain data and arrays."""

from collections import deque

import numpy as np
import pytest
from helpers import population

import raydhh
from raydhh.components.state import pack, unpack


def test_state_comes_back_as_it_was():
    state = {"recent": deque([1.5], 3), 4: ({"a"}, [None]), "best": population([[0, 1]]), "counts": np.arange(3)}
    back = unpack(pack(state))
    assert back["recent"].maxlen == 3 and back[4] == state[4] and back["best"].F.tolist() == [[0, 1]]
    assert back["counts"].dtype == np.int64 and back["counts"] is not state["counts"]


def test_what_cannot_be_saved_is_named():
    with pytest.raises(raydhh.RunError, match="'generator' is a Generator, which cannot be saved"):
        pack({"generator": np.random.default_rng(1)})
