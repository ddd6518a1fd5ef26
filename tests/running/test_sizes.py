"""The population, the batch and the use of models, where they are given and where they are left open."""

import numpy as np
import pytest
from functions import curved
from helpers import AUTO_WITHOUT_MODELS, assert_same, unit_problem
from pymoo.algorithms.moo.nsga2 import NSGA2

import raydhh
from raydhh.core.options import SearchOptions
from raydhh.running.checking import make_plan
from raydhh.running.sizes import uses_model
from raydhh.strategies import build_strategy
from raydhh.strategies.auto.model_budget import default_model_share


def plan_of(strategy="auto", problem=None, **options):
    return make_plan(problem or unit_problem(), build_strategy(strategy), SearchOptions(**options))


@pytest.mark.parametrize(
    ("strategy", "options", "population", "batch", "guided"),
    [
        ("auto", {"evaluations": 100}, 100, 4, True),
        ("auto", {"evaluations": 100, "population": 20}, 20, 20, True),
        ("auto", {"evaluations": 1000, "batch": 128}, 100, 128, True),
        ("auto", {}, 100, 100, False),
        ({"name": "auto", "model": True}, {"evaluations": 10**6}, 100, 100, True),
        ({"name": "auto", "model": False}, {"evaluations": 100}, 100, 100, False),
        ({"name": "auto", "heuristics": ["sbx", "gde3"]}, {"evaluations": 100}, 100, 100, False),
        ({"name": "auto", "heuristics": ["sbx", "model-local"]}, {"evaluations": 100}, 100, 4, True),
        ("model-global", {"evaluations": 100}, 100, 4, True),
        ("hrise-r", {"evaluations": 100}, 100, 100, False),
        (NSGA2(pop_size=24), {}, 24, 24, False),
    ],
)
def test_defaults(strategy, options, population, batch, guided):
    plan = plan_of(strategy, **options)
    assert (plan.setting.population, plan.setting.batch, uses_model(plan.strategy)) == (population, batch, guided)


@pytest.mark.parametrize("n_var", [3, 200])
def test_models_fade_without_a_cliff(n_var):
    problem = unit_problem(n_var=n_var)
    settings = [plan_of(problem=problem, evaluations=round(size)).setting for size in np.geomspace(50, 25_000, 80)]
    shares, batches = np.array([(default_model_share(setting), setting.batch) for setting in settings]).T
    assert (shares[0], shares[-1]) == (1, 0) and (np.diff(shares) <= 0).all() and np.diff(shares).min() > -0.08
    assert (batches[1:] / batches[:-1]).max() <= 1.34 and batches[-1] == 100


def test_a_very_large_problem_gets_models_only_by_name():
    problem = unit_problem(n_var=2000)
    assert not uses_model(plan_of(problem=problem, evaluations=500).strategy)
    assert uses_model(plan_of({"name": "auto", "model": True}, problem, evaluations=500).strategy)


@pytest.mark.filterwarnings("ignore:.*three generations")
@pytest.mark.parametrize("method", ["auto", AUTO_WITHOUT_MODELS, "nsga2", "smpso", "moead", "paphh", "amalgam"])
def test_no_more_than_a_batch_is_proposed_at_once(method):
    sizes, options = [], {"evaluations": 120, "population": 20, "batch": 7}
    result = raydhh.minimize(
        unit_problem(lambda X: sizes.append(len(X)) or curved(X), vectorized=True), method, **options
    )
    assert max(sizes) == 7 and sum(sizes) == 120 and 7 < len(result.F) <= 20


@pytest.mark.parametrize("method", ["auto", AUTO_WITHOUT_MODELS, "amalgam"])
def test_a_batch_above_the_population_is_proposed_whole(method):
    options = {"evaluations": 120, "population": 4, "batch": 30}
    trace = raydhh.minimize(unit_problem(vectorized=True), method, **options).trace
    assert trace.group_by("decision").aggregate([("cost", "sum")])["cost_sum"].to_pylist() == [30] * 4


def test_a_first_population_is_filled_alike_in_one_step_and_in_many():
    options = {"evaluations": 500, "population": 20, "batch": 7}
    problems = (unit_problem(vectorized=vectorized) for vectorized in (True, False))
    in_runner, centrally = (raydhh.minimize(problem, "smpso", **options) for problem in problems)
    assert in_runner.trace["evaluations"][0].as_py() == centrally.trace["evaluations"][0].as_py() == 20
    assert in_runner.history["hypervolume"][0] == centrally.history["hypervolume"][0]


def test_a_large_budget_is_searched_as_without_models():
    assert_same(raydhh.minimize("zdt1"), raydhh.minimize("zdt1", AUTO_WITHOUT_MODELS))


def test_a_few_failures_at_the_start_do_not_end_the_run():
    calls = []
    with pytest.warns(UserWarning, match="15 evaluations failed"):
        raydhh.minimize(
            unit_problem(lambda x: calls.append(x) or (curved(x) if len(calls) > 15 else None)), evaluations=40
        )
    with pytest.raises(raydhh.RunError, match="all of the first 20 evaluations failed"):
        raydhh.minimize(unit_problem(lambda x: 1 / 0), evaluations=40)


def test_what_cannot_be_honoured_is_refused_or_said():
    with pytest.raises(raydhh.InputError, match=r"batch is 200.*raise population"):
        plan_of("nsga2", batch=200)
    with pytest.raises(raydhh.InputError, match="batch must be at least 1"):
        plan_of(batch=0)
    with pytest.raises(raydhh.InputError, match="model is false, but the pool holds model-local"):
        plan_of({"name": "auto", "model": False, "heuristics": ["model-local"]})
    with pytest.warns(UserWarning, match="pop_size 24, but the run's population is 30"):
        plan_of(NSGA2(pop_size=24), population=30)
