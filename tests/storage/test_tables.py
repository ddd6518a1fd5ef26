"""Populations as stored tables."""

import warnings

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


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_a_front_of_skipped_points_is_stored_reported_and_loaded(objectives, tmp_path):
    directions = {f"f{index}": "max" if index % 2 else "min" for index in range(objectives)}
    problem = raydhh.Problem(
        lambda x: ([np.nan] * objectives, [1 + x[0]]), bounds=[(0, 1)] * 2, objectives=directions, constraints=1
    )
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        result = raydhh.minimize(problem, "nsga2", output=tmp_path, **QUICK)
    opened = raydhh.load(tmp_path)
    assert len(result.F) and not result.feasible and not result.failures
    np.testing.assert_array_equal(np.hstack([opened.F, opened.G]), np.hstack([result.F, result.G]))
    np.testing.assert_array_equal(opened.G[:, 0], 1 + opened.X[:, 0])
    assert np.isnan(opened.front["f1"]).all() and "No feasible point" in (tmp_path / "report.html").read_text()
