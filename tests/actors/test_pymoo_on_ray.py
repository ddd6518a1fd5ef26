"""What pymoo's problems and algorithms need reaches the actors, and what they change comes back."""

import numpy as np
import pytest
from helpers import assert_same
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair

import raydhh

pytestmark = [pytest.mark.services, pytest.mark.slow, pytest.mark.usefixtures("shared_ray")]


class Ordered(ElementwiseProblem):
    least = 0.25

    def _evaluate(self, x, out):
        out["X"] = np.sort(x)
        out["F"] = [x.max(), 1 - x.min()]


class AtLeast(Repair):
    def _do(self, problem, X, **_):
        return np.maximum(X, problem.least)


def test_a_repair_reads_the_problem_and_workers_return_changed_designs():
    search = Ordered(n_var=4, n_obj=2, xl=0, xu=1), NSGA2(10, repair=AtLeast())
    result = raydhh.minimize(*search, evaluations=50, population=10, backend="ray", workers=1)
    assert result.X.min() >= 0.25 and (np.diff(result.X) >= 0).all()
    assert_same(result, raydhh.minimize(*search, evaluations=50, population=10, backend="local"))
