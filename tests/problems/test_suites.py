"""Every built-in problem against an outside implementation, or values computed by one."""

import json

import moocore
import numpy as np
import pygmo
import pytest
from helpers import ROOT
from jmetal.problem.multiobjective.rwa import Liao2008
from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.multi.csi import CSI
from pymoo.problems.multi.wrm import WRM

from raydhh.core.errors import InputError
from raydhh.problems.catalogue import BUILT_IN, get_problem
from raydhh.problems.engineering import INSTANCES

STORED = json.loads((ROOT / "tests" / "data" / "problem_values.json").read_text())
FRONT_NOT_KNOWN = ("knapsack", "tsp", "flowshop")


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-10)


def sample(problem):
    lower, upper = problem.space.lower, problem.space.upper
    return np.vstack([np.random.default_rng(1).uniform(lower, upper, (60, problem.n_var)), lower, upper])


def agrees_with_pymoo(ours, theirs, columns=slice(None)):
    close([ours.space.lower, ours.space.upper], [theirs.xl, theirs.xu])
    X = sample(ours)
    F, G = ours.evaluate(X)
    expected = theirs.evaluate(X, return_as_dictionary=True)
    close(F, expected["F"][:, columns])
    close(G, expected.get("G", np.empty((len(X), 0))))


@pytest.mark.parametrize("number", [1, 2, 3, 4, 6])
def test_zdt(number):
    agrees_with_pymoo(get_problem(f"zdt{number}"), pymoo_problem(f"zdt{number}"))


@pytest.mark.parametrize("n_obj", [2, 3, 5, 10])
@pytest.mark.parametrize(
    "name", [*(f"dtlz{n}" for n in range(1, 8)), *(f"wfg{n}" for n in range(1, 10)), "c1dtlz1", "c2dtlz2"]
)
def test_scalable_suites(name, n_obj):
    ours = get_problem(name, n_obj=n_obj)
    agrees_with_pymoo(ours, pymoo_problem(name, n_var=ours.n_var, n_obj=n_obj))


@pytest.mark.parametrize("number", range(1, 6))
def test_uf(number):
    ours, theirs = get_problem(f"uf{number}"), pygmo.problem(pygmo.cec2009(number, False, 30))
    close([ours.space.lower, ours.space.upper], theirs.get_bounds())
    close(ours.evaluate(sample(ours))[0], [theirs.fitness(x) for x in sample(ours)])


@pytest.mark.parametrize("name", [name for name in INSTANCES if name[:2] in ("wr", "cs")])
def test_water_and_car(name):
    agrees_with_pymoo(get_problem(name), WRM() if name[0] == "w" else CSI(), [n - 1 for n in INSTANCES[name]])


@pytest.mark.parametrize("name", ["vc1", "vc2", "vc3", "vc4"])
def test_vehicle_crash(name):
    ours, theirs = get_problem(name), Liao2008()
    close([ours.space.lower, ours.space.upper], [theirs.lower_bound, theirs.upper_bound])
    for x in sample(ours):
        solution = theirs.create_solution()
        solution.variables = list(x)
        close(ours.evaluate(x)[0][0], [theirs.evaluate(solution).objectives[n - 1] for n in INSTANCES[name]])


@pytest.mark.parametrize("case", STORED, ids=lambda case: f"{case['name']}-{case['n_obj']}")
def test_stored_values(case):
    X, F = (np.array([point[key] for point in case["points"]]) for key in "xf")
    G = np.array([point.get("g", []) for point in case["points"]])
    name = case["name"].lower()
    if name.startswith("dtlz9"):  # the stored variant takes each block's mean, where DTLZ9 takes its sum
        name, F = "dtlz9", 10 * F
        G = 1 - F[:, -1:] ** 2 - F[:, :-1] ** 2
    options = {} if name in INSTANCES else {"n_obj": case["n_obj"], "n_var": case["n_var"]}
    ours = get_problem(name, **options).evaluate(X)
    close(ours[0], F)
    close(ours[1], G)


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name not in (*INSTANCES, *FRONT_NOT_KNOWN)])
def test_reference_front_is_optimal_and_fills_its_box(name):
    problem = get_problem(name)
    front = problem.reference_front(1000)
    assert len(front) > 20
    assert moocore.is_nondominated(front, keep_weakly=True).all()
    scaled = (front - problem.ideal) / (problem.nadir - problem.ideal)
    np.testing.assert_allclose(scaled.min(axis=0), 0, atol=0.02)
    # WFG3's front is a line; its box is the suite's customary one.
    np.testing.assert_allclose(scaled.max(axis=0), [0.5, 0.5, 1] if name == "wfg3" else 1, atol=0.02)
    F, G = problem.evaluate(sample(problem))
    F = F[(G <= 0).all(axis=1)]
    assert not (F[:, None] < front[None] - 1e-9).all(axis=2).any()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("zdt7", {}, "nearest is 'zdt"),
        ("dtlz2", {"n_ob": 3}, "nearest is 'n_obj'"),
        ("wfg2", {"n_var": 25}, "must be even"),
        ("wfg4", {"k": 3}, "multiple"),
        ("dtlz2", {"n_obj": 31}, "at most 30"),
        ("dtlz8", {"n_var": 31}, "multiple"),
    ],
)
def test_impossible_options(name, options, message):
    with pytest.raises(InputError, match=message):
        get_problem(name, **options)
