import numpy as np
import pytest

import raydhh


def on_a_line(n_var, errors_of, constraints=None):
    """The front is the line from (0, 1) to (1, 0). One variable, not the first, says where on it."""
    best = np.random.default_rng(n_var).uniform(0.15, 0.85, n_var - 1)

    def function(X):
        error = errors_of(np.delete(X, 2, axis=1) - best)
        F = np.column_stack([X[:, 2] + error, 1 - X[:, 2] + error])
        return F if constraints is None else (F, constraints(X, error)[:, None])

    count = int(constraints is not None)
    return raydhh.Problem(function, bounds=[(0, 1)] * n_var, objectives=2, constraints=count, vectorized=True)


def squares(errors):
    return np.square(errors).sum(axis=1)


def turned_valley(errors):
    n = errors.shape[1]
    return squares(errors @ np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0] * np.logspace(0, 2, n))


def errors(problem, method, evaluations=25_000):
    return (raydhh.minimize(problem, method, evaluations=evaluations, seed=1).F.sum(axis=1) - 1) / 2


def test_cma_follows_a_turned_valley():
    problem = on_a_line(9, turned_valley)
    assert errors(problem, "cma").min() < 1e-3 < 1e-2 < errors(problem, "nsga2").min()


def test_coordinate_search_brings_a_whole_front_down_in_many_variables():
    problem = on_a_line(300, squares)
    front = raydhh.minimize(problem, "coordinate", evaluations=20_000, seed=1).F
    assert np.median(front.sum(axis=1) - 1) < 1e-3 and np.diff([0, *np.sort(front[:, 0]), 1]).max() < 0.1
    assert errors(problem, "nsga2", 20_000).min() > 0.1


@pytest.mark.parametrize("method", ["cma", "coordinate"])
def test_violations_lead_to_a_small_feasible_region(method):
    problem = on_a_line(12, squares, lambda X, error: error - 1e-3)
    assert raydhh.minimize(problem, method, evaluations=12_000, seed=1).feasible


@pytest.mark.parametrize("method", ["cma", "coordinate"])
def test_failures_do_not_stop_it(method):
    problem = on_a_line(8, lambda errors: np.where(errors[:, 0] > 0.05, np.nan, squares(errors)))
    with pytest.warns(UserWarning, match="failed"):
        assert errors(problem, method, 10_000).min() < 1e-3


@pytest.mark.parametrize("method", ["cma", "coordinate"])
def test_it_learns_from_answers_that_come_one_by_one_in_any_order_or_never(method):
    problem, rng = on_a_line(8, squares), np.random.default_rng(0)
    optimizer = raydhh.Optimizer(problem, heuristics=[method], evaluations=3000, population=20)
    for design in optimizer.ask(20):
        optimizer.tell(design, problem.evaluate(design)[0][0])
    lost, *pending = optimizer.ask(4)
    while pending:
        design = pending.pop(rng.integers(len(pending)))
        optimizer.tell(design, problem.evaluate(design)[0][0])
        pending += optimizer.ask(1)
    result = optimizer.result()
    assert (result.F.sum(axis=1) - 1).min() < 1e-3 and np.array_equal(optimizer.pending, [lost])
