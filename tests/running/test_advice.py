"""Advice comes when it applies, once, and not otherwise."""

import time
import warnings

import pytest
from functions import curved
from helpers import AUTO_WITHOUT_MODELS, unit_problem

import raydhh
from raydhh.evaluation import timing


def advice_of(problem, strategy="auto", **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raydhh.minimize(problem, strategy, **options)
    return [str(warning.message) for warning in caught]


def slowly(X):
    time.sleep(0.06 * len(X) if X.ndim == 2 else 0.06)
    return curved(X)


def test_workers_that_outnumber_the_batch():
    (advice,) = advice_of(unit_problem(), evaluations=12, workers=3, batch=2, backend="local")
    assert "1 of 3 workers will stand idle, since the batch is 2; set batch=3" in advice


@pytest.mark.parametrize(
    ("strategy", "options", "remedy"),
    [
        ("nsga2", {"evaluations": 299}, "smaller population, or the strategy 'auto' with model=true"),
        (AUTO_WITHOUT_MODELS, {"evaluations": 100}, "smaller population, or model=true"),
        ("auto", {"evaluations": 40, "batch": 20}, "smaller batch"),
    ],
)
def test_fewer_than_three_generations(strategy, options, remedy):
    (advice,) = advice_of(unit_problem(), strategy, **options)
    assert "fewer than three generations" in advice and advice.endswith(remedy)


@pytest.mark.parametrize("options", [{"vectorized": True}, {}, {"workers": 2}], ids=str)
def test_slow_evaluations_without_a_model(options, monkeypatch):
    monkeypatch.setattr(timing, "_SLOW_SECONDS", 0.05)
    problem = unit_problem(slowly, vectorized="vectorized" in options)
    (advice,) = advice_of(
        problem, "nsga2", evaluations=12, population=4, workers=options.get("workers"), backend="local"
    )
    assert "an evaluation takes 0." in advice and "model=true" in advice


def test_no_advice_where_all_is_well(monkeypatch):
    assert not advice_of(unit_problem(), "nsga2", evaluations=300)
    assert not advice_of(unit_problem(), "nsga2", evaluations=12, population=4, workers=2, backend="local")
    monkeypatch.setattr(timing, "_SLOW_SECONDS", 0.05)
    assert not advice_of(unit_problem(slowly), evaluations=10)
