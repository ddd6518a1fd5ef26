from collections import Counter

import numpy as np
import pytest

import raydhh

WITHOUT = raydhh.get_strategy("auto", local_search=False)


def two_bowls(n_var, rotated, scales=1.0):
    rng = np.random.default_rng(n_var)
    centres = rng.uniform(-3, 3, (2, n_var))
    turn = np.linalg.qr(rng.normal(size=(n_var, n_var)))[0] if rotated else np.eye(n_var)

    def function(X):
        return np.square((X[:, None] - centres) @ turn * scales).sum(axis=2)

    return raydhh.Problem(function, bounds=[(-5, 5)] * n_var, objectives=2, vectorized=True)


def spending(result):
    spent = Counter()
    for row in result.trace.to_pylist():
        spent[row["heuristic"]] += row["cost"]
    return spent


def test_cma_gets_the_budget_where_variables_interact():
    problem = two_bowls(10, rotated=True, scales=np.logspace(0, 2, 10))
    assert spending(raydhh.minimize(problem, seed=1))["cma"] > 8000


def test_cma_gets_nothing_where_they_do_not():
    assert spending(raydhh.minimize("wfg4", seed=1))["cma"] == 0


def test_coordinate_search_takes_its_turn_where_cma_has_none():
    assert spending(raydhh.minimize("wfg1", seed=1))["coordinate"] >= 3500
    assert raydhh.minimize("wfg1", seed=1).hypervolume > 1.3 * raydhh.minimize("wfg1", WITHOUT, seed=1).hypervolume


@pytest.mark.slow
def test_coordinate_search_works_beside_the_models_and_resumes_there(tmp_path):
    problem, sizes = two_bowls(41, rotated=False), {"evaluations": 2100, "batch": 150, "seed": 1}
    whole = raydhh.minimize(problem, **sizes)
    assert spending(whole)["coordinate"] >= 400 and any(name.startswith("model-") for name in spending(whole))
    raydhh.minimize(problem, **sizes, output=tmp_path / "run", callback=lambda now: now.evaluations > 1000)
    assert np.array_equal(raydhh.resume(tmp_path / "run", problem=problem).F, whole.F)


def test_noise_keeps_the_local_searches_out():
    def function(X):
        return np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1:].sum(axis=1)])

    for noisy in (False, True):
        problem = raydhh.Problem(function, bounds=[(0, 1)] * 41, objectives=2, vectorized=True, noisy=noisy)
        result = raydhh.minimize(problem, raydhh.get_strategy("auto", model=False), evaluations=1000, seed=1)
        assert (spending(result)["coordinate"] == 0) == noisy


def test_many_variables_go_to_coordinate_search():
    problem = raydhh.get_problem("dtlz2", n_var=300)
    result, without = (raydhh.minimize(problem, strategy, seed=1) for strategy in ("auto", WITHOUT))
    assert spending(result)["coordinate"] >= 4000 and spending(result)["cma"] == 0
    assert np.median(np.linalg.norm(result.F, axis=1)) < 1.01 < 1.05 < np.median(np.linalg.norm(without.F, axis=1))


@pytest.mark.parametrize("strategy", [WITHOUT, raydhh.get_strategy("auto", heuristics=["sbx", "stride"])])
def test_it_can_be_turned_off_and_joins_no_chosen_pool(strategy):
    problem = two_bowls(10, rotated=True)
    assert not {"cma", "coordinate", "de-local"} & set(spending(raydhh.minimize(problem, strategy, seed=1)))


@pytest.mark.parametrize(("n_var", "search"), [(10, "cma"), (60, "coordinate")])
def test_a_run_that_stops_amid_a_local_search_resumes_to_the_same_front(tmp_path, n_var, search):
    problem = two_bowls(n_var, rotated=True)
    whole = raydhh.minimize(problem, seed=1)
    stopped = raydhh.minimize(problem, seed=1, output=tmp_path / "run", callback=lambda now: now.evaluations > 8000)
    assert stopped.status == "stopped" and spending(stopped)[search] > 1000
    assert np.array_equal(raydhh.resume(tmp_path / "run", problem=problem).F, whole.F)


def test_a_vectorised_function_is_called_once_a_generation():
    sizes = []

    def function(X):
        sizes.append(len(X))
        return np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1:].sum(axis=1)])

    raydhh.minimize(raydhh.Problem(function, bounds=[(0, 1)] * 5, objectives=2, vectorized=True), seed=1)
    assert sizes == [100] * 250


@pytest.mark.slow
def test_ten_objectives_converge_on_a_rugged_problem():
    """Now and then a run stays on the nearest local front."""
    problem = raydhh.get_problem("dtlz3", n_obj=10)
    fronts = [raydhh.minimize(problem, evaluations=50_000, seed=seed).F for seed in range(5)]
    assert np.median([np.median(np.linalg.norm(F, axis=1)) for F in fronts]) < 1.2


def beside_a_boolean(problem):
    variables = {"x": raydhh.Real(-5, 5, size=problem.n_var), "on": raydhh.Boolean()}

    def function(designs):
        return problem.function(designs["x"]) * (2 - designs["on"][:, None])

    return raydhh.Problem(function, variables=variables, objectives=2, vectorized=True)


def in_rounds(problem, folder):
    optimizer = raydhh.Optimizer(problem, raydhh.get_strategy("auto", model=False), evaluations=6000, population=30)
    while designs := optimizer.ask(20):
        for design, answer in zip(designs, problem.evaluate(designs)[0], strict=True):
            optimizer.tell(design, answer)
    return optimizer.result()


def raised(problem, folder):
    raydhh.minimize(problem, evaluations=100, output=folder)
    return raydhh.resume(folder, evaluations=25_000)


WAYS = {
    "a Boolean": lambda problem, folder: raydhh.minimize(beside_a_boolean(problem)),
    "ask and tell": in_rounds,
    "a raised budget": raised,
    "models": lambda problem, folder: raydhh.minimize(problem, evaluations=22_000),
}


@pytest.mark.parametrize("way", WAYS)
def test_nothing_else_in_a_run_turns_cma_off(way, tmp_path):
    result = WAYS[way](two_bowls(10, rotated=True, scales=np.logspace(0, 2, 10)), tmp_path)
    assert spending(result)["cma"] > 0.25 * result.evaluations


@pytest.mark.parametrize(
    ("parameters", "noisy", "budget"),
    [({}, False, 60), ({"model": False}, True, 1000), ({"heuristics": ["sbx"]}, False, 1000)],
    ids=["models and small batches", "noise", "a pool"],
)
def test_a_local_search_that_is_asked_for_by_name_runs(parameters, noisy, budget):
    problem = raydhh.Problem(
        two_bowls(3, False).function, bounds=[(-5, 5)] * 3, objectives=2, vectorized=True, noisy=noisy
    )
    for wanted in (None, True):
        strategy = raydhh.get_strategy("auto", local_search=wanted, **parameters)
        assert (spending(raydhh.minimize(problem, strategy, evaluations=budget))["coordinate"] > 0) == bool(wanted)


def test_one_that_cannot_run_says_so():
    with pytest.warns(UserWarning, match="local_search is true, but no local search can run"):
        raydhh.minimize("tsp", raydhh.get_strategy("auto", local_search=True, model=False), evaluations=300)
