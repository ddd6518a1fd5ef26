"""Populations as stored tables."""

import numpy as np
import pytest

import raydhh
from raydhh import Choice, Real

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")
QUICK = {"evaluations": 200, "population": 10}


def test_options_of_any_type_survive_a_run_folder(tmp_path):
    options = {
        "how": Choice([min, max]),
        "size": Choice([1, 2.5]),
        "on": Choice([True, False]),
        "odd": Choice([None, "x", 3]),
    }
    problem = raydhh.Problem(
        lambda x: [x["how"](x["t"], x["size"]), -x["t"] * x["on"]], variables={"t": Real(0, 3), **options}, objectives=2
    )
    result = raydhh.minimize(problem, output=tmp_path, **QUICK)
    np.testing.assert_array_equal(raydhh.load(tmp_path).X, result.X)
    np.testing.assert_array_equal(problem.evaluate(result.X)[0], result.F)
    assert len(raydhh.minimize(problem, initial=result.X, evaluations=len(result.X), population=10).F) == len(result.F)
