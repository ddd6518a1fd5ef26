"""Checking what was asked for, before anything starts."""

import copy
import re
import sys
from typing import Any

import numpy as np

from raydhh.controller.plan import Means, Plan
from raydhh.core import limits
from raydhh.core.errors import InputError
from raydhh.core.limits import finite_number, positive_number, whole_number
from raydhh.core.names import match
from raydhh.core.problem import Problem
from raydhh.core.setting import Setting
from raydhh.problems.benchmark import Benchmark
from raydhh.problems.command import CommandProblem, Program
from raydhh.strategies import Strategy

SMALLEST_POPULATION = 4  # differential evolution needs a target and three others


def make_plan(
    problem: Problem, strategy: Strategy, evaluations: int, population: int, seed: int, initial: Any = None
) -> Plan:
    evaluations = whole_number("evaluations", evaluations, 1, limits.MAX_EVALUATIONS)
    population = whole_number("population", population, SMALLEST_POPULATION, limits.MAX_POPULATION)
    whole_number("population x variables", population * problem.n_var, 1, limits.MAX_POPULATION_VALUES)
    setting = Setting(problem.space, tuple(problem.objectives), problem.signs, problem.n_con, population, evaluations)
    seed = whole_number("seed", seed, 0)
    copy.deepcopy(strategy).start(setting)
    for heuristic in strategy.pool():
        copy.copy(heuristic).prepare(setting)
    known, unknown = setting.nobody(), np.empty((0, problem.n_var))
    if initial is not None:
        from raydhh.records.starting_points import read_starting_points

        known, unknown = read_starting_points(initial, problem)
        if len(unknown) > evaluations:
            raise InputError(f"initial has {len(unknown)} points without values, but evaluations is only {evaluations}")
    box = np.array([problem.ideal, problem.nadir]) if isinstance(problem, Benchmark) else None
    return Plan(problem, strategy, setting, seed, known, unknown, box)


def choose_backend(backend: str | None, address: str | None, wants_ray: bool) -> str:
    if address is not None and not re.fullmatch(r"auto|[^/\s]+:[0-6]?\d{1,4}", str(address)):
        raise InputError(f"address must be the head's HOST:PORT, such as 'head:6379', or 'auto'; got {address!r}")
    if backend is None:
        ray: Any = sys.modules.get("ray")
        return "ray" if address or wants_ray or (ray and ray.is_initialized()) else "local"
    backend = match(backend, ("ray", "local"), "backend")
    if backend == "local" and address:
        raise InputError("address names a Ray cluster, so it cannot go with backend 'local'")
    return backend


def make_means(
    problem: Problem,
    backend: str | None = None,
    address: str | None = None,
    workers: int | None = None,
    timeout: float | None = None,
    cpus: float | None = None,
    gpus: float | None = None,
    time_limit: float | None = None,
) -> Means:
    if workers is not None:
        workers = whole_number("workers", workers, 1, limits.MAX_WORKERS)
    backend = choose_backend(backend, address, bool(workers or cpus or gpus))
    for name, amount in (("cpus", cpus), ("gpus", gpus)):
        if amount is not None and finite_number(name, amount) < 0:
            raise InputError(f"{name} must be at least 0, got {amount}")
        if amount and backend == "local":
            raise InputError(f"{name} for each evaluation are reserved through Ray, so they need backend 'ray'")
        if amount and amount > 1:
            whole_number(f"{name} above 1", amount, 1)
    if isinstance(problem, CommandProblem):
        timeout = problem.timeout if timeout is None else timeout
        if isinstance(problem.function, Program) and not address:  # a cluster's nodes may have what this machine lacks
            problem.function.check_program()
    isolated = timeout is not None or isinstance(problem, CommandProblem) or bool(cpus or gpus)
    return Means(
        backend,
        address,
        workers or (1 if isolated else None),
        None if timeout is None else positive_number("timeout", timeout),
        float(cpus or 0),
        float(gpus or 0),
        None if time_limit is None else positive_number("time_limit", time_limit),
    )
