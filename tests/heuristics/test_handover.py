"""Heuristics take over each other's populations."""

import dataclasses

import numpy as np
import pytest
from helpers import cases_of

import raydhh
from raydhh.components.snapshot import Snapshot
from raydhh.controller.heuristic_runner import HeuristicRunner, Step
from raydhh.core.options import SearchOptions
from raydhh.heuristics import HEURISTICS
from raydhh.running.checking import make_plan
from raydhh.strategies import build_strategy

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore:.*evaluations failed", "ignore:the run ended early"),
]


@pytest.mark.parametrize("name", cases_of(HEURISTICS.members))
@pytest.mark.parametrize("size", [1, 3, 20, 70])
def test_a_heuristic_takes_over_any_population_and_leaves_it_unchanged(name, size):
    plan = make_plan(raydhh.get_problem("cs1"), build_strategy("nsga2"), SearchOptions(evaluations=1000, population=70))
    given = HeuristicRunner(plan.strategy.pool()[0], 0, plan.setting, plan.problem).run(
        Step(0, None, True, 1, 70, 70, False)
    )
    given = given.end.population.take(slice(size))
    before = [array.copy() for array in given.arrays()]
    runner = HeuristicRunner(HEURISTICS.build(name), 0, dataclasses.replace(plan.setting, population=20), plan.problem)
    step = Step(0, Snapshot(given), False, 5, 90, 90, False)
    first = runner.run(step)
    assert first.proposed == 90 and 0 < len(first.end.population) <= 20
    onward = dataclasses.replace(step, start=first.end)
    for repeated in (step, onward):  # a step done twice gives the same
        np.testing.assert_array_equal(runner.run(repeated).end.population.X, runner.run(repeated).end.population.X)
    for array, copy in zip(given.arrays(), before, strict=True):
        np.testing.assert_array_equal(array, copy)
