"""A search is asked for designs with given values, or for a round that shares some."""

import numpy as np
import pytest
from helpers import slow

import raydhh
from raydhh import Choice, Fractions, InputError, Integer, Real

FREE = np.nan


def search_of(strategy="nsga2", variables=None, initial=None, **question):
    variables = variables or {"a": Real(0, 1), "b": Real(0, 1), "c": Real(0, 1)}
    problem = raydhh.Problem(variables=variables, objectives=2, **question)
    optimizer = raydhh.Optimizer(problem, strategy, evaluations=60, initial=initial)
    return optimizer, optimizer._run.search


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("strategy", ["nsga2", slow("auto"), slow("model-local")])
def test_every_round_keeps_its_values_and_the_limits(strategy, noisy):
    variables = {"heat": Real(0, 1), "mix": Fractions(3), "kind": Choice(["a", "b"]), "n": Integer(1, 5)}
    limit = {"formulas": {"load": "heat + mix[1]"}, "constraints": {"load": "== 0.7"}}
    optimizer, search = search_of(strategy, variables, noisy=noisy, **limit)
    for share in np.linspace(0, 0.9, 10):
        X = search.ask(6, np.array([FREE, share, *[FREE] * 4]), np.array([0, 0, 0, 0, 1, 0], dtype=bool)).X
        assert len(X) == 6 and (X[:, 1] == share).all() and len(set(X[:, 4])) == 1
        assert X[:, 0] + X[:, 2] == pytest.approx(0.7, abs=1e-9) and X[:, 1:4].sum(axis=1) == pytest.approx(1)
        for x in optimizer.pending:
            optimizer.tell(x, [x["heat"] + x["n"], 1 / x["n"] + x["mix"][2]])
    assert optimizer.result().evaluations == 60


def test_values_that_no_design_can_have_are_refused_and_change_nothing():
    _, search = search_of(formulas={"total": "a + b"}, constraints={"total": "<= 0.5"})
    with pytest.raises(InputError, match=r"cannot be met with the fixed values.*total 0.8, at most 0.5"):
        search.ask(2, np.array([0.8, FREE, FREE]))
    assert (search.decision, search.record.asked) == (0, 0)


def test_a_round_is_short_once_its_values_are_used_up_and_others_remain():
    _, search = search_of(variables={"a": Integer(0, 9), "b": Integer(0, 3)})
    assert sorted(search.ask(9, np.array([2, FREE])).X[:, 1]) == [0, 1, 2, 3]
    assert len(search.ask(50)) == 36


def test_a_starting_point_waits_for_a_round_that_it_fits():
    _, search = search_of(initial=[[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])
    assert search.ask(2, np.array([0.4, FREE, FREE])).X[0].tolist() == [0.4, 0.5, 0.6]
    assert search.ask(1).X.tolist() == [[0.1, 0.2, 0.3]]
