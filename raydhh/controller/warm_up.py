"""Compiling once for a machine, so that its actors and tasks only load machine code."""

import contextlib
import dataclasses

import numpy as np

from raydhh.components.parameters import components_in, is_built_in
from raydhh.controller.local_backend import search_locally
from raydhh.controller.plan import Plan, Recovery
from raydhh.core.arrays import Floats
from raydhh.core.options import ExecutionOptions
from raydhh.core.problem import Problem
from raydhh.problems.benchmark import Benchmark
from raydhh.strategies import Alone, Strategy

_POPULATION = 12


def warm_up(plan: Plan) -> None:
    """Run the built-in parts of a plan briefly on a stand-in problem. The user's own code is not called."""
    problem, setting = plan.problem, plan.setting
    if isinstance(problem, Benchmark):
        problem.call_batch(next(problem.space.every_point())[None])

    def stand_in(X: Floats) -> Floats:
        F = np.random.default_rng(len(X)).random((len(X), setting.n_obj)) + X.sum(axis=1, keepdims=True) % 0.1
        return F / F.sum(axis=1, keepdims=True)

    cheap = Problem(stand_in, bounds=problem.bounds, objectives=setting.objectives, vectorized=True)
    strategies: list[Strategy] = [plan.strategy] if all(map(is_built_in, components_in(plan.strategy))) else []
    strategies += [Alone(heuristics=[heuristic]) for heuristic in plan.strategy.pool() if is_built_in(heuristic)]
    for strategy in strategies:
        generations = 4 if isinstance(strategy, Alone) else 30
        small = dataclasses.replace(
            setting,
            space=cheap.space,
            n_con=0,
            population=_POPULATION,
            evaluations=generations * _POPULATION,
            batch=_POPULATION,
        )
        short_run = Plan(cheap, strategy, plan.options, small, small.empty_population(), plan.unknown[:0], None)
        with contextlib.suppress(Exception):  # the real run will meet the same fault, and report it properly
            list(search_locally(short_run, ExecutionOptions(), Recovery(), checkpoints=False))
