import numpy as np
import pytest

from raydhh.kernels.margins import thin_by_margin


def slowly(points, count):
    rows = list(range(len(points)))
    while len(rows) > count:
        margins = [min(np.linalg.norm(np.maximum(points[j] - points[i], 0)) for j in rows if j != i) for i in rows]
        del rows[int(np.argmin(margins))]
    return rows


@pytest.mark.parametrize(("n", "n_obj", "count"), [(40, 4, 10), (33, 10, 32), (20, 2, 1), (7, 5, 7)])
def test_it_keeps_what_the_definition_keeps(n, n_obj, count):
    points = np.random.default_rng(n).dirichlet(np.ones(n_obj), n)
    assert thin_by_margin(points, count).tolist() == slowly(points, count)


def test_of_equal_points_one_stays():
    points = np.repeat(np.eye(4), 5, axis=0)
    assert sorted(points[thin_by_margin(points, 4)].argmax(axis=1)) == [0, 1, 2, 3]
    assert len(thin_by_margin(points, 0)) == 0
