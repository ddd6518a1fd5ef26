"""Reading what the function returns."""

import collections
import warnings

import numpy as np
import pandas as pd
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


@pytest.mark.slow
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


Swapped = collections.namedtuple("Swapped", "stiffness mass")
Parts = collections.namedtuple("Parts", "constraints objectives")


def beam(function, **options):
    return unit_problem(function, objectives={"mass": "min", "stiffness": "max"}, **options)


@pytest.mark.parametrize(
    "answer",
    [
        pd.Series({"stress": 3, "stiffness": 2, "mass": 1}),
        pd.DataFrame([[3, 2, 1]], columns=pd.MultiIndex.from_product([["stress", "stiffness", "mass"], ["mean"]])),
        (Swapped(2, 1), [3]),
        ({"stress": 3}, Swapped(2, 1)),
        Parts([3], [1, 2]),
        {"F": Swapped(2, 1), "G": 3},
        ([[1], [2]], [[3]]),
        (np.array([1 + 0j, 2]), ["3"]),
    ],
)
def test_names_go_before_positions(answer):
    F, G = beam(lambda x: answer, constraints=["stress"]).evaluate([0, 0, 0])
    assert F.tolist() == [[1, 2]] and G.tolist() == [[3]]


def test_labels_that_do_not_match_are_mentioned():
    def read(answer, problem=beam):
        return problem(lambda x: answer).evaluate([0, 0, 0])[0].tolist()

    with pytest.raises(InputError, match="no value for 'mass'; it has 'stiffness', 'weight'"):
        read(pd.Series({"stiffness": 2, "weight": 1}))
    with pytest.raises(InputError, match="two values for 'mass'"):
        read(pd.Series([1, 2, 3], index=["mass", "mass", "stiffness"]))
    with pytest.warns(UserWarning, match=r"\('a', 'b'\) match none .* read by position"):
        assert read(pd.Series({"a": 1, "b": 2})) == [[1, 2]]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read(Swapped(1, 2), unit_problem) == [[1, 2]]  # the problem has no names of its own


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (None, "the function returned None"),
        (float("nan"), "the function returned nan"),
        ({}, "the function returned {}"),
        ({"error": "no mesh"}, "the function returned {'error': 'no mesh'}"),
        (([1, pd.NA], [-1]), "'stiffness' is <NA>"),
        (([1, 2j], [-1]), "'stiffness' is 2j"),
        ((np.ma.array([1, 2], mask=[1, 0]), [-1]), "'mass' is masked"),
        (([1, 2], None), "'g1' is None"),
    ],
)
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_bad_answer_costs_its_point_and_names_its_cause(bad, cause, vectorized):
    def one(x):
        return bad if x[0] > 0.8 else (curved(x), [-1])

    problem = beam((lambda X: list(map(one, X))) if vectorized else one, constraints=1, vectorized=vectorized)
    result = raydhh.minimize(problem, evaluations=50, population=10)  # the start fills the space, so some points fail
    assert result.status == "finished" and result.feasible and result.X[:, 0].max() <= 0.8
    assert min(result.failed["x1"].to_pylist()) > 0.8 and set(result.failed.column(-1).to_pylist()) == {cause}
