"""Evaluations that fail or crash."""

import functools

import numpy as np
import pytest
from functions import curved
from helpers import assert_same, unit_problem

import raydhh

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")
QUICK = {"evaluations": 200, "population": 10}


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_first_batch_that_fails_stops_with_the_users_traceback(vectorized):
    calls = []

    def unlicensed(x):
        calls.append(x)
        return 1 / 0

    with pytest.raises(raydhh.RunError, match=r"(?s)first 10 .*in unlicensed.*1 / 0.*ZeroDivisionError"):
        raydhh.minimize(unit_problem(unlicensed, vectorized=vectorized), "nsga2", **QUICK)
    assert len(calls) == 10 + vectorized


def test_the_first_cause_is_shown_once():
    with pytest.warns(UserWarning, match=r"evaluations failed.*'f2' is nan") as warned:
        raydhh.minimize(unit_problem(lambda x: [x[0], np.nan if x[1] > 0.5 else 1 - x[0]]), **QUICK)
    assert len(warned) == 1


def test_workers_need_no_ray():
    def crashing(X):
        return curved(X) if (X[:, 1] < 0.95).all() else __import__("os").abort()

    def raising(X):
        return curved(X) if (X[:, 1] < 0.95).all() else 1 / 0

    run = functools.partial(raydhh.minimize, strategy="nsga2", backend="local", evaluations=40, population=20)
    isolated, plain = (
        run(unit_problem(crashing, vectorized=True), workers=2),
        run(unit_problem(raising, vectorized=True)),
    )
    assert_same(isolated, plain)
    assert "signal 6" in isolated.failed["(cause)"][0].as_py()
