"""pymoo's problems."""

import multiprocessing
import os
import threading
from multiprocessing.pool import ThreadPool

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from functions import curved
from helpers import assert_same, lines_of
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.parallelization import StarmapParallelization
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


@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("hint", "kind"),
    [({"vtype": np.int32}, np.int32), ({"vtype": np.bool_}, bool), ({"type_var": bool}, bool), ({"vtype": "int"}, int)],
)
@pytest.mark.parametrize("elementwise", [False, True])
def test_whole_variables_stay_whole(hint, kind, elementwise):
    class Pick(PymooProblem):
        def _evaluate(self, x, out):
            assert x.dtype == kind
            out["F"] = np.stack([x @ np.arange(12), -(x @ np.arange(12)[::-1])], axis=-1)

    result = raydhh.minimize(Pick(12, 2, xl=0, xu=1, elementwise=elementwise, **hint), **QUICK)
    assert not result.failures and set(result.X.flat) == {0, 1}


def test_other_types_of_variable_are_refused():
    with pytest.raises(InputError, match="variables of type <class 'str'> are not supported"):
        raydhh.minimize(PymooProblem(3, 2, xl=0, xu=1, vtype=str))


@pytest.mark.parametrize("bad", [None, pd.NA, 1j, np.ma.masked])
@pytest.mark.parametrize("elementwise", [False, True])
@pytest.mark.slow
def test_a_bad_output_costs_its_point(bad, elementwise):
    class Spoilt(PymooProblem):
        def _evaluate(self, x, out):
            second = [bad if point[0] > 0.8 else curved(point)[1] for point in np.atleast_2d(x)]
            out["F"], out["G"] = [curved(x)[..., 0], second], -x[..., 0]

    result = raydhh.minimize(Spoilt(3, 2, 1, xl=0, xu=1, elementwise=elementwise), evaluations=50, population=10)
    assert result.X[:, 0].max() <= 0.8 < min(result.failed["x1"].to_pylist())


class Shares(PymooProblem):
    """Evaluates shares that sum to one, in place of those that it is given."""

    def __init__(self, **options):
        super().__init__(n_var=3, n_obj=2, xl=1e-9, xu=1, **options)

    def _evaluate(self, x, out):
        out["X"] = x / x.sum(axis=-1, keepdims=True)
        out["F"] = curved(out["X"])


@pytest.mark.parametrize("elementwise", [False, True])
def test_a_changed_design_is_what_is_returned(elementwise):
    size = {"strategy": "nsga2", "evaluations": 60, "population": 10}
    result = raydhh.minimize(Shares(elementwise=elementwise), **size, backend="local")
    np.testing.assert_allclose(result.X.sum(axis=1), 1)
    np.testing.assert_array_equal(result.F, curved(result.X))
    assert_same(result, raydhh.minimize(Shares(elementwise=elementwise), **size, backend="local", workers=1))


def test_changed_designs_are_paid_for_once_across_a_resume(tmp_path):
    calls, interrupt_at = [], [45]

    class Sorted(ElementwiseProblem):
        def _evaluate(self, x, out):
            if len(calls) in interrupt_at:
                raise KeyboardInterrupt
            calls.append(tuple(x))
            out["X"] = np.sort(x)
            out["F"] = curved(out["X"] / 6)

    problem, size = Sorted(n_var=3, n_obj=2, xl=0, xu=6, vtype=int), {"evaluations": 120, "population": 10}
    with pytest.raises(KeyboardInterrupt):
        raydhh.minimize(problem, **size, output=tmp_path / "run")
    interrupt_at.clear()
    resumed = raydhh.resume(tmp_path / "run", allow_changed_code=True)
    assert len(calls) == len(set(calls)) == 120
    stored = pq.read_table(tmp_path / "run" / "journal")
    assert (np.diff([stored[name].to_pylist() for name in ("x1", "x2", "x3")], axis=0) >= 0).all()
    assert_same(resumed, raydhh.minimize(problem, **size))


def test_a_changed_design_must_fit():
    class Changing(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["X"], out["F"] = self.data["change"](x), curved(x)

    shape = {"n_var": 3, "n_obj": 2, "xl": 0, "xu": 9, "vtype": int}
    with pytest.raises(InputError, match=r"out\['X'\] must have shape \(1, 3\)"):
        raydhh.minimize(Changing(**shape, change=lambda x: x[:2]), **QUICK)
    result = raydhh.minimize(Changing(**shape, change=lambda x: x / 2 if x[0] == 1 else x), **QUICK)
    assert set(result.failed.column(-1).to_pylist()) == {"the function changed 'x1' to 0.5"}


class Noted(ElementwiseProblem):
    def __init__(self, log, **options):
        super().__init__(n_var=3, n_obj=2, n_ieq_constr=1, xl=0, xu=1, **options)
        self.log = log

    def _evaluate(self, x, out):
        with open(self.log, "a") as file:
            print(os.getpid(), threading.get_ident(), file=file)
        if x[0] > 0.8:
            raise ValueError("no mesh")
        out["F"], out["G"] = curved(x), 0.1 - x[0]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("pool", [ThreadPool, multiprocessing.get_context("fork").Pool])
@pytest.mark.parametrize("wrap", [lambda problem: problem, ConstraintsAsObjective])
def test_a_runner_evaluates_the_points(pool, wrap, tmp_path):
    size, log = {"strategy": "nsga2", "evaluations": 50, "population": 10, "backend": "local"}, tmp_path / "log"
    alone = raydhh.minimize(wrap(Noted(tmp_path / "alone")), **size)
    with pool(2) as running:
        problem = wrap(Noted(log, elementwise_runner=StarmapParallelization(running.starmap)))
        assert_same(alone, raydhh.minimize(problem, **size))
        assert alone.failures and len(lines_of(log)) == 50
        assert f"{os.getpid()} {threading.get_ident()}" not in lines_of(log)
        if pool is ThreadPool and wrap is ConstraintsAsObjective:
            assert_same(alone, raydhh.minimize(problem, **size, workers=1))


@pytest.mark.parametrize("name", ["g1", "tnk"])
def test_constraints_as_an_objective_or_a_penalty(name):
    inner = pymoo_problem(name)
    for wrapped in (ConstraintsAsObjective(inner), ConstraintsAsPenalty(inner, penalty=5.0)):
        result = raydhh.minimize(wrapped, **QUICK)
        F, G = inner.evaluate(result.X)
        violation = np.maximum(G, 0).sum(axis=1, keepdims=True)
        expected = np.hstack([violation, F]) if wrapped.n_obj > inner.n_obj else F + 5 * violation
        np.testing.assert_allclose(result.F, expected)
