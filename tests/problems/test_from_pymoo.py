"""pymoo's problems."""

import numpy as np
import pytest
from functions import curved
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.problems import get_problem as pymoo_problem

import raydhh
from raydhh import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")
QUICK = {"evaluations": 200, "population": 10}


class Circle(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=1)

    def _evaluate(self, x, out):
        out["F"], out["G"], out["H"] = x, 0.2 - x[0], (x @ x - 1) / 100


class Mixed(ElementwiseProblem):
    def __init__(self):
        kinds = {
            "b": variable.Binary(),
            "c": variable.Choice(options=["x", "yy"]),
            "i": variable.Integer(bounds=(0, 3)),
        }
        super().__init__(vars={**kinds, "r": variable.Real(bounds=(0, 5))}, n_obj=2)

    def _evaluate(self, x, out):
        assert type(x["b"]) is bool and type(x["i"]) is int
        out["F"] = [x["r"] + x["b"] + len(x["c"]), x["i"] - x["r"]]


def test_pymoo_problems():
    circle = raydhh.minimize(Circle(), evaluations=2000, population=20)
    assert circle.feasible and circle.X[:, 0].min() >= 0.2 and np.abs(np.square(circle.X).sum(axis=1) - 1).max() <= 0.01
    mixed = raydhh.minimize(Mixed(), evaluations=1000, population=10)
    assert not mixed.failures and {(row["b"], row["c"], row["i"]) for row in mixed.front.to_pylist()} == {
        (False, "x", 0)
    }
    beam = pymoo_problem("welded_beam")
    result = raydhh.minimize(beam, **QUICK)
    np.testing.assert_allclose(np.hstack(beam.evaluate(result.X)), np.hstack([result.F, result.G]))


@pytest.mark.parametrize("scramble", [np.transpose, np.ndarray.tolist])
def test_what_pymoo_would_scramble_silently_is_an_error(scramble):
    class Scrambled(PymooProblem):
        def _evaluate(self, X, out):
            out["F"] = scramble(curved(X))

    with pytest.raises(InputError, match=r"shape \(10, 2\), got shape \(2, 10\)"):
        raydhh.minimize(Scrambled(n_var=3, n_obj=2, xl=0, xu=1), **QUICK)
    with pytest.raises(InputError, match="upper bound of 'x1' is missing"):
        raydhh.minimize(Scrambled(n_var=3, n_obj=2, xl=0))
