"""Defining a problem."""

import numpy as np
import pytest
from functions import curved
from helpers import unit_problem

import raydhh
from raydhh import Choice, InputError, Integer, Real

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")
QUICK = {"evaluations": 200, "population": 10}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1), (0, None)]}, "upper bound of 'x2' must be a finite number"),
        ({"bounds": [(np.nan, 1)]}, "lower bound of 'x1'"),
        ({"bounds": [(0, np.inf)]}, "upper bound of 'x1'"),
        ({"bounds": [(0,)]}, "bounds of 'x1' must be a"),
        ({"bounds": []}, "number of variables must be at least 1"),
        ({"bounds": [(0, 1)] * 100_001}, "at most 100,000"),
        ({"variables": {"t": Real(3, 1)}}, r"lower bound of 't' \(3\) is above"),
        ({"variables": {"n": Integer(0.5, 3)}}, "'n' must be a whole number"),
        ({"variables": {"alloy": Choice([])}}, "'alloy' has no options"),
        ({"variables": {"alloy": Choice({"a", "b"})}}, "must be a list"),
        ({"variables": {"alloy": Choice(["a", "a"])}}, "two options"),
        ({"variables": {"t": (0, 1)}}, "'t' must be a raydhh.Real"),
        ({"variables": {"f1": Real(0, 1)}}, "used twice"),
        ({"bounds": [(0, 1)], "objectives": {"mass": "least"}}, "'min' or 'max'"),
        ({"bounds": [(0, 1)], "objectives": 31}, "at most 30"),
        ({}, "either variables or bounds"),
    ],
)
def test_a_bad_definition_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        raydhh.Problem(curved, **{"objectives": 2, **options})


def test_a_maximised_objective_is_the_mirror_image():
    mirrored = unit_problem(lambda x: curved(x) * [1, -1], objectives={"f1": "min", "f2": "max"})
    np.testing.assert_array_equal(
        raydhh.minimize(mirrored, **QUICK).F * [1, -1], raydhh.minimize(unit_problem(), **QUICK).F
    )
