"""Reading what the function returns."""

import numpy as np
import pytest
from functions import curved
from helpers import assert_same, unit_problem

import raydhh
from raydhh import InputError, Real

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")
QUICK = {"evaluations": 200, "population": 10}


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda x: [1, 2, 3], {}, r"shape \(2,\), got shape \(3,\)"),
        (lambda X: curved(X).T, {"vectorized": True}, r"shape \(10, 2\), got shape \(2, 10\); it looks transposed"),
        (lambda x: [1, 2, 3], {"constraints": 1}, r"\(objectives, constraints\)"),
        (lambda x: ([1, 2], [1, 2]), {"constraints": 1}, r"constraints of shape \(1,\), got shape \(2,\)"),
        (lambda x: ([1, 2], [3]), {}, r"shape \(2,\)"),
        (lambda x: {"f1": 1}, {}, "no value for 'f2'"),
    ],
)
def test_a_wrong_shape_is_an_error(function, options, message):
    with pytest.raises(InputError, match=message):
        raydhh.minimize(unit_problem(function, **options), **QUICK)


def test_every_form_of_a_function_gives_the_same_run():
    def spoiler(x):
        values = curved(x)
        x[:] = 0
        return values

    named = {name: Real(0, 1) for name in ("x1", "x2", "x3")}
    forms = [
        unit_problem(spoiler),
        unit_problem(lambda x: tuple(curved(x))),
        unit_problem(lambda x: (curved(x), [])),
        unit_problem(lambda x: dict(zip(("f1", "f2"), curved(x), strict=True))),
        raydhh.Problem(lambda x: curved(list(x.values())), variables=named, objectives=2),
    ]
    for problem in forms:
        assert_same(raydhh.minimize(problem, **QUICK), raydhh.minimize(unit_problem(), **QUICK))
    columns = raydhh.Problem(
        lambda X: curved(np.column_stack(list(X.values()))), variables=named, objectives=2, vectorized=True
    )
    assert_same(raydhh.minimize(columns, **QUICK), raydhh.minimize(unit_problem(spoiler, vectorized=True), **QUICK))
