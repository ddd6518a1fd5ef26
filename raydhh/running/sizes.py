"""The population and the batch of a run, where the user left them open."""

import dataclasses

from raydhh.components.setting import Setting
from raydhh.core import limits
from raydhh.core.errors import InputError, warn
from raydhh.core.limits import whole_number
from raydhh.core.options import SearchOptions
from raydhh.core.problem import Problem
from raydhh.strategies import Strategy
from raydhh.strategies.auto.model_budget import default_batch
from raydhh.strategies.portfolio import Portfolio


def sized(problem: Problem, strategy: Strategy, options: SearchOptions, first_budget: int) -> tuple[Strategy, Setting]:
    """The strategy that will do the work, and its setting. A run whose budget is raised keeps its pool."""
    chosen = _chosen_population(strategy, options)
    population = chosen or limits.DEFAULT_POPULATION
    batch = options.batch or population
    name, largest = ("batch", batch) if batch > population else ("population", population)
    whole_number(f"{name} x variables", largest * problem.n_var, 1, limits.MAX_POPULATION_VALUES)
    shape = problem.space, tuple(problem.objectives), problem.signs, problem.n_con
    setting = Setting(
        *shape, population, options.evaluations, batch, noisy=problem.noisy, asynchronous=options.asynchronous
    )
    question = None if problem.question.is_plain else problem.question
    setting = dataclasses.replace(setting, question=question, is_told=problem.function is None and options.asynchronous)
    strategy = strategy.for_run(dataclasses.replace(setting, evaluations=first_budget))
    if batch > population and not isinstance(strategy, Portfolio):
        raise InputError(
            f"batch is {batch:,}, but a heuristic proposes at most its population at once, which is {population:,}; "
            "raise population too"
        )
    if not (chosen or options.batch) and uses_model(strategy):
        setting = dataclasses.replace(setting, batch=default_batch(setting))
    return strategy, setting


def uses_model(strategy: Strategy) -> bool:
    return any(heuristic.uses_model for heuristic in strategy.pool())


def _chosen_population(strategy: Strategy, options: SearchOptions) -> int | None:
    """The one that was given: as an argument, or else with a heuristic, as pymoo's algorithms have it."""
    wishes = {heuristic.label: size for heuristic in strategy.pool() if (size := heuristic.wanted_population)}
    population = options.population or max(wishes.values(), default=None)
    if population and not options.population:
        population = min(max(population, limits.MIN_POPULATION), limits.MAX_POPULATION)
    for label, size in wishes.items():
        if size not in (population, limits.DEFAULT_POPULATION):  # which is pymoo's default too, so nobody's wish
            warn(f"{label} has pop_size {size}, but the run's population is {population}, and that holds")
    return population
