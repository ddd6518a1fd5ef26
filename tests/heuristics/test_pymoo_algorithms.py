"""pymoo's algorithms as heuristics."""

import numpy as np
import pytest
from helpers import assert_same
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core import variable
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling

import raydhh


def test_a_pymoo_algorithm_joins_a_pool():
    for problem in ("cs2", raydhh.get_problem("zdt1", n_var=5)):
        runs = [
            raydhh.minimize(problem, "hh-all", heuristics=[NSGA2(), SMSEMOA()], evaluations=2010, population=20)
            for _ in "ab"
        ]
        assert runs[0].front.equals(runs[1].front) and runs[0].hypervolume > 0.6
        assert set(runs[0].trace["heuristic"].to_pylist()) == {"pymoo-nsga2", "pymoo-smsemoa"}
    with pytest.raises(raydhh.InputError, match="one child at a time"):
        raydhh.minimize("zdt1", MOEAD(np.eye(2)))


SIZE = {"evaluations": 150, "population": 10}


class Recorded(ElementwiseProblem):
    total = 1.5

    def __init__(self, n_var=4, xl=0, xu=2, **options):
        super().__init__(n_var=n_var, n_obj=2, xl=xl, xu=xu, **options)
        self.asked = []

    def _evaluate(self, x, out, **_):
        self.asked.append(x)
        out["F"] = [x @ np.arange(len(x)), x @ np.cos(np.arange(len(x)))]


class Tour(Recorded):
    pass


class ToTotal(Repair):
    def _do(self, problem, X, **_):
        return problem.total * X / X.sum(axis=1, keepdims=True)


def permuting():
    operators = {"sampling": PermutationRandomSampling(), "crossover": OrderCrossover()}
    return NSGA2(10, **operators, mutation=InversionMutation())


@pytest.mark.parametrize("strategy", [None, "auto", "hh-cf"])
def test_a_repair_holds_for_every_point_and_may_read_the_problem(strategy):
    problem, pool = Recorded(), [NSGA2(10, repair=ToTotal()), SMSEMOA(10, repair=ToTotal())]
    raydhh.minimize(problem, strategy or pool[0], heuristics=strategy and pool, **SIZE)
    assert len(problem.asked) == 150
    np.testing.assert_allclose(np.sum(problem.asked, axis=1), 1.5)


def test_the_sampling_makes_the_first_generation():
    problem, given = Recorded(), np.random.default_rng(0).random((7, 4))
    raydhh.minimize(problem, NSGA2(10, sampling=given), **SIZE)
    np.testing.assert_array_equal(problem.asked[:7], given)


def test_the_sizes_of_an_algorithm_are_kept():
    from raydhh.heuristics import build_heuristic

    assert build_heuristic(NSGA2(12)).wanted_population == 12 and build_heuristic("nsga2").wanted_population is None
    sizes = []

    def counting(X):
        sizes.append(len(X))
        return X[:, :2]

    problem = raydhh.Problem(counting, bounds=[(0, 1)] * 3, objectives=2, vectorized=True)
    raydhh.minimize(problem, NSGA2(10, n_offsprings=2), evaluations=30, population=10)
    assert sizes == [10] + [2] * 10


@pytest.mark.filterwarnings("ignore:the run ended early")
@pytest.mark.parametrize(("cities", "tours"), [(4, 24), (8, 150)])
def test_permutation_operators_give_only_tours(cities, tours):
    problem = Recorded(cities, 0, cities - 1, vtype=int)
    result = raydhh.minimize(problem, permuting(), **SIZE)
    assert (np.sort(problem.asked) == np.arange(cities)).all() and result.evaluations == tours


def test_operators_get_bits_and_dicts():
    bits = {"sampling": BinaryRandomSampling(), "crossover": TwoPointCrossover(), "mutation": BitflipMutation()}
    assert raydhh.minimize(Recorded(20, 0, 1, vtype=bool), NSGA2(10, **bits), **SIZE).evaluations == 150

    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x["r"] + len(x["c"]), x["i"] - x["r"]]

    kinds = {"c": variable.Choice(options=["yy", "x"]), "i": variable.Integer(bounds=(0, 3))}
    problem = Mixed(vars={**kinds, "r": variable.Real(bounds=(0, 5))}, n_obj=2)
    for algorithm in (MixedVariableGA(10, survival=RankAndCrowding()), NSGA2(10)):
        front = raydhh.minimize(problem, algorithm, evaluations=300, population=10).front
        assert {"c": "x", "i": 0} in front.select(["c", "i"]).to_pylist()


@pytest.mark.parametrize(
    ("problem", "strategy", "pool", "message"),
    [
        (Tour(8, 0, 7, vtype=int), "auto", None, "as a tour or a schedule has"),
        (Tour(8, 0, 7, vtype=int), NSGA2(10), None, "set `permutation = True`"),
        (Recorded(8, 0, 7, vtype=int), "auto", [permuting(), "nsga2"], "nsga2 in the same pool does not"),
        (Recorded(8, 1, 8, vtype=int), permuting(), None, "beyond its bounds"),
        (Recorded(8, 0, 7), permuting(), None, "give it vtype=int"),
        (Recorded(), "auto", ["nsga2", NSGA2(10, repair=ToTotal())], "repairs its points with ToTotal"),
        (Recorded(), NSGA2(10, sampling=np.ones((11, 4))), None, "give them as `initial`"),
        ("zdt1", NSGA2(10, repair=ToTotal()), None, "no attribute 'total'"),
    ],
)
def test_what_cannot_be_honoured_is_refused_before_any_evaluation(problem, strategy, pool, message):
    with pytest.raises(raydhh.InputError, match=message):
        raydhh.minimize(problem, strategy, heuristics=pool, **SIZE)
    assert not getattr(problem, "asked", None)


def test_integers_that_only_look_like_a_tour_can_be_searched():
    for lower in (0, 1):
        with pytest.warns(UserWarning, match="permutation = False"):
            raydhh.minimize(Recorded(8, lower, lower + 7, vtype=int), "nsga2", **SIZE)
    problem = Tour(8, 0, 7, vtype=int)
    problem.permutation = False
    assert raydhh.minimize(problem, **SIZE).evaluations == 150


def test_an_algorithm_does_not_evaluate_past_the_budget():
    problem = Recorded()
    raydhh.minimize(problem, MOPSO_CD(10), evaluations=40, population=10)
    assert len(problem.asked) == 40


def test_rvea_follows_the_run_and_adapts_its_vectors():
    weights = np.linspace([0, 1], [1, 0], 10)

    def stretched(X):
        radius = 1 + np.square(X[:, 1] - 0.5)
        return np.column_stack([radius * X[:, 0], 100 * radius * (1 - X[:, 0])])

    problem = raydhh.Problem(stretched, bounds=[(0, 1)] * 2, objectives=2, vectorized=True)
    alone = raydhh.minimize(problem, RVEA(np.linspace([0, 1], [1, 0], 20)), evaluations=1200, population=20)
    assert np.diff([0, *np.sort(alone.X[:, 0]), 1]).max() < 0.3  # fixed vectors leave a gap of over 0.7
    pooled = raydhh.minimize(problem, "hh-all", heuristics=[RVEA(weights), "nsga2"], **SIZE)
    assert "pymoo-rvea" in pooled.trace["heuristic"].to_pylist()


def test_what_a_survival_has_learnt_is_resumed(tmp_path):
    def run(**options):
        return raydhh.minimize("zdt1", RVEA(np.linspace([0, 1], [1, 0], 10)), **SIZE, **options)

    result = run(output=tmp_path / "run", time_limit=1e-6)
    while result.status == "stopped":
        result = raydhh.resume(tmp_path / "run", time_limit=1e-6)
    assert_same(result, run())
