"""Checking what was asked for, before anything starts."""

import copy
import dataclasses
from typing import Any

import numpy as np

from raydhh.controller.plan import Plan
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, warn
from raydhh.core.options import ExecutionOptions, SearchOptions
from raydhh.core.problem import Problem
from raydhh.evaluation.precheck import Precheck
from raydhh.preferences.goals import read_goals
from raydhh.problems.benchmark import Benchmark
from raydhh.problems.sources import to_problem
from raydhh.programs.external_program import Program, ProgramProblem
from raydhh.running.arguments import RunArguments
from raydhh.running.backend_choice import choose_backend
from raydhh.running.baseline import check_baseline, with_baseline
from raydhh.running.pool_check import check_pool
from raydhh.running.sizes import sized, uses_model
from raydhh.running.start_note import WITHOUT_MODELS
from raydhh.running.starting_points import starting_points
from raydhh.running.stored_start import StartingPoints
from raydhh.strategies import Strategy, with_pool


def check_run(arguments: RunArguments) -> tuple[Plan, ExecutionOptions]:
    problem, strategy = to_problem(arguments.problem), with_pool(arguments.strategy, arguments.heuristics)
    execution = check_execution(problem, ExecutionOptions.among(vars(arguments)), arguments.asynchronous)
    return make_plan(
        problem, strategy, SearchOptions.among(vars(arguments)), arguments.initial, arguments.goals
    ), execution


def make_plan(
    problem: Problem,
    strategy: Strategy,
    options: SearchOptions,
    initial: Any = None,
    goals: Any = None,
    first_budget: int = 0,
) -> Plan:
    """The strategy and each heuristic get their chance to refuse the problem here."""
    first_budget = first_budget or options.evaluations
    strategy, setting = sized(problem, strategy, options, first_budget)
    if options.asynchronous and (reason := strategy.why_synchronous()):
        raise InputError(
            f"answers cannot be taken in any order here: {reason}. 'auto' can take them so, as can heuristics such as "
            "nsga2, spea2, ibea and sms-emoa"
        )
    batch_follows_budget = options.batch is None and setting.batch < setting.population
    options = dataclasses.replace(options, population=setting.population, batch=setting.batch)
    evaluations = setting.evaluations
    trial, wished = copy.deepcopy(strategy), read_goals(goals, problem.objectives, problem.signs)
    trial.start(setting)
    if wished:
        trial.take_goals(wished, 0)
    for heuristic in strategy.pool():
        copy.copy(heuristic).prepare(setting)
    check_pool(problem, strategy.pool(), setting)
    check_baseline(problem)
    start = StartingPoints(setting.empty_population(), np.empty((0, problem.n_var)))
    if initial is not None:
        start = initial if isinstance(initial, StartingPoints) else starting_points(initial, problem, evaluations)
    if start.note:
        warn(start.note + WITHOUT_MODELS * bool(start.evidence and not uses_model(strategy)))
    start, setting = with_baseline(start, problem), dataclasses.replace(setting, evidence=start.evidence)
    if (unknown := len(start.unknown)) > evaluations:
        which = "initial has" if problem.baseline is None else "initial and the baseline have"
        raise InputError(f"{which} {unknown} points without values, but evaluations is only {evaluations}")
    if problem.is_prechecked:
        precheck = Precheck(problem)
        passing = precheck.find_passing(np.vstack([start.known.X, start.unknown]))
        setting = dataclasses.replace(setting, passing_points=passing, has_thin_precheck=precheck.is_thin)
    return Plan(
        problem,
        strategy,
        options,
        setting,
        start.known,
        start.unknown,
        box_of(problem),
        first_budget=first_budget,
        batch_follows_budget=batch_follows_budget,
        goals=wished,
        known_extras=start.extras,
        known_spread=start.spread,
        other_code=start.other_code,
        earlier_data=start.earlier_data,
    )


def box_of(problem: Problem) -> Floats | None:
    return np.array([problem.ideal, problem.nadir]) if isinstance(problem, Benchmark) else None


def check_execution(problem: Problem, options: ExecutionOptions, asynchronous: bool = False) -> ExecutionOptions:
    """The options with what was left open filled in, if they go together."""
    problem.require_function()
    cpus, gpus, timeout = options.cpus or 0.0, options.gpus or 0.0, options.timeout
    backend = choose_backend(options, bool(options.workers or cpus or gpus))
    if (cpus or gpus) and backend == "local":
        name = "cpus" if cpus else "gpus"
        raise InputError(f"{name} for each evaluation are reserved through Ray, so they need backend 'ray'")
    if isinstance(problem, ProgramProblem):
        timeout = problem.timeout if timeout is None else timeout
        if isinstance(problem.function, Program) and not options.address:  # nodes may have what this machine lacks
            problem.function.check_program()
    isolated = timeout is not None or isinstance(problem, ProgramProblem) or bool(cpus or gpus) or asynchronous
    workers = options.workers or (1 if isolated else None)
    return dataclasses.replace(options, backend=backend, workers=workers, timeout=timeout, cpus=cpus, gpus=gpus)
