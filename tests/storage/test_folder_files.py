"""A folder is never overwritten, and one that cannot be opened says why."""

import numpy as np
import pytest
from helpers import (
    assert_same,
)

import raydhh

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")


def test_a_folder_is_never_overwritten_and_opens_as_it_was_returned(tmp_path):
    result = raydhh.minimize("cs1", evaluations=300, population=10, seed=2**70, output=tmp_path)
    with pytest.raises(raydhh.InputError, match="never overwritten"):
        raydhh.minimize("zdt1", output=tmp_path)
    for opened in (raydhh.load(tmp_path), raydhh.resume(tmp_path)):
        assert_same(opened, result)
        np.testing.assert_array_equal(
            np.hstack([opened.X, opened.F, opened.G]), np.hstack([result.X, result.F, result.G])
        )


def test_later_formats_are_named(tmp_path):
    raydhh.minimize("zdt1", evaluations=10**6, time_limit=0.01, output=tmp_path)
    (tmp_path / "run.json").write_text('{"format_version": 99}')
    with pytest.raises(raydhh.InputError, match="format version 99"):
        raydhh.load(tmp_path)
    with pytest.raises(raydhh.InputError, match="not a run folder"):
        raydhh.load(tmp_path / "nothing")
