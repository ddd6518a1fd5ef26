"""The public indicators, against worked values and plain definitions."""

import doctest
import sys

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from raydhh import InputError, indicators

F, FRONT = [[1, 3], [3, 1], [3, 3]], [[0, 3], [2, 2], [4, 0]]


def test_worked_values():
    assert doctest.testmod(sys.modules[indicators.hypervolume.__module__]) == (0, 1)
    assert indicators.d_metric(F, [[2, 2]], [4, 4]) == 2 and indicators.d_metric([[2, 2]], F, 4) == 1
    assert indicators.igd(F, FRONT) == pytest.approx((1 + 2 * 2**0.5) / 3)
    assert indicators.igd_plus(F, FRONT) == indicators.epsilon(F, FRONT) == 1
    assert indicators.rni(F) == 2 / 3 and indicators.rni([[1, 1], [1, 1]]) == 1
    assert indicators.r2(F, 0, [[1, 0], [0.5, 0.5]]) == 1.25
    assert indicators.spacing([[0, 0], [1, 0], [3, 1]]) == pytest.approx(np.std([1, 1, 3], ddof=1))
    assert indicators.ud([[0, 1], [0.001, 0.999], [1, 0]]) == pytest.approx(1 / (1 + np.std([1, 1, 0], ddof=1)))


@pytest.mark.parametrize("seed", range(5))
def test_distances_against_their_definitions(seed):
    points, front = np.random.default_rng(seed).random((2, 30, 4)) * [1, 10, 100, 1]
    assert indicators.gd(points, front) == pytest.approx(cdist(points, front).min(axis=1).mean())
    widths = np.ptp(front, axis=0)
    assert indicators.convergence(points, front) == pytest.approx(
        cdist(points / widths, front / widths).min(axis=1).mean()
    )


def test_hypervolume_beyond_five_objectives_is_a_repeatable_approximation():
    points = np.random.default_rng(1).random((25, 8)) * np.arange(1, 9)
    exact, approximate = moocore.hypervolume(points, ref=9), indicators.hypervolume(points, 9)
    assert approximate == indicators.hypervolume(points, 9) != exact == indicators.hypervolume(points, 9, exact=True)
    assert approximate == pytest.approx(exact, rel=0.002)


def test_an_empty_set_is_the_worst_and_nan_is_refused():
    assert indicators.hypervolume([], 1) == 0
    assert {
        measure([], FRONT) for measure in (indicators.igd, indicators.igd_plus, indicators.gd, indicators.epsilon)
    } == {np.inf}
    with pytest.raises(InputError, match="row 1"):
        indicators.hypervolume([[0, 0], [np.nan, 1]], 2)
    with pytest.raises(InputError, match="2 columns"):
        indicators.igd(F, [[1, 2, 3]])


@pytest.mark.parametrize("n_obj", [8, 10])
def test_an_estimated_hypervolume_never_exceeds_its_box(n_obj):
    F = np.eye(n_obj) * 1e-3
    assert 0.99 < indicators.hypervolume(F, 1.0) <= 1
