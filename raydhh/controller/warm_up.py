"""Compiling once for a machine, so that its actors and tasks only load machine code."""

import contextlib
import dataclasses
import hashlib
import platform
import sys
from pathlib import Path

import numba
import numpy as np

from raydhh import kernels
from raydhh.components.parameters import components_in, is_built_in
from raydhh.controller.local_backend import search_locally
from raydhh.controller.plan import Plan, Recovery
from raydhh.core.arrays import Floats
from raydhh.core.options import ExecutionOptions
from raydhh.core.problem import Problem
from raydhh.kernels.compiler import CACHE_FOLDERS
from raydhh.problems.benchmark import Benchmark
from raydhh.strategies import Alone, Strategy

_POPULATION = 12


def warm_up(plan: Plan) -> None:
    """Run the built-in parts of a plan briefly, unless that has been done here. The user's own code is not called."""
    if isinstance(plan.problem, Benchmark):
        plan.problem.call_batch(next(plan.problem.space.every_point())[None])
    mark = _mark_of(plan)
    if mark is None or not mark.exists():
        _rehearse(plan)
        if mark is not None:
            with contextlib.suppress(OSError):
                mark.parent.mkdir(exist_ok=True)
                mark.touch()


def _mark_of(plan: Plan) -> Path | None:
    """A file beside the machine code, named after all that decides which kernels the plan calls."""
    if None in CACHE_FOLDERS:
        return None
    parts = [type(part).__qualname__ for part in (*components_in(plan.strategy), *plan.strategy.pool())]
    kinds, version = sorted(set(plan.setting.space.kinds.tolist())), numba.__version__
    code = [file.read_bytes() for file in sorted(Path(kernels.__file__).parent.glob("*.py"))]
    key = repr([parts, plan.strategy.labels(), plan.setting.n_obj, kinds, version, sys.version, platform.node(), code])
    cache = Path(min(filter(None, CACHE_FOLDERS))).parent
    return cache / "warmed-up" / hashlib.blake2b(key.encode(errors="surrogatepass"), digest_size=8).hexdigest()


def _rehearse(plan: Plan) -> None:
    problem, setting = plan.problem, plan.setting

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
            n_con=0,
            question=None,
            population=_POPULATION,
            evaluations=generations * _POPULATION,
            batch=_POPULATION,
            asynchronous=False,
        )
        short_run = Plan(cheap, strategy, plan.options, small, small.empty_population(), plan.unknown[:0], None)
        with contextlib.suppress(Exception):  # the real run will meet the same fault, and report it properly
            list(search_locally(short_run, ExecutionOptions(), Recovery(), checkpoints=False))
