"""The plan and the search of a run whose loop is the user's: from its arguments, or from its folder."""

import dataclasses
from typing import Any

from raydhh.controller.heuristic_runner import LocalRunners
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.search import Search
from raydhh.core.errors import InputError
from raydhh.core.options import SearchOptions
from raydhh.core.problem import Problem
from raydhh.problems.sources import checks_in, described_problem, source_of, to_problem
from raydhh.running.arguments import RunArguments
from raydhh.running.checking import box_of, make_plan
from raydhh.running.other_code import check_makers, maker_of, makers_in
from raydhh.running.resuming import check_same_shape
from raydhh.running.starting_points import starting_points
from raydhh.running.stored_start import StartingPoints
from raydhh.strategies import Strategy, with_pool

CHANGE_IT = "to change it, give it to `raydhh ask FOLDER --problem FILE` or Optimizer.open(folder, problem=...)"


def search_for(plan: Plan, recovery: Recovery) -> Search:
    return Search(plan, LocalRunners(plan.strategy.pool(), plan.search_setting, plan.problem), recovery)


def plan_of(arguments: RunArguments) -> Plan:
    """Only the arguments' problem, strategy, starting points, goals and search options count."""
    problem, strategy = to_problem(arguments.problem), with_pool(arguments.strategy, arguments.heuristics)
    options = SearchOptions.among(vars(arguments) | {"asynchronous": True})
    initial = None if arguments.initial is None else starting_points(arguments.initial, problem, options.evaluations)
    return plan_with(problem, strategy, options, initial, arguments.goals)


def plan_with(
    problem: Problem,
    strategy: Strategy,
    options: SearchOptions,
    start: StartingPoints | None,
    goals: Any,
    first_budget: int = 0,
) -> Plan:
    plan = make_plan(_without_function(problem), strategy, options, start, goals, first_budget)
    told_from = [maker_of(problem)] if problem.function is not None and problem.constraints else []
    return dataclasses.replace(plan, box=box_of(problem), other_code=[*plan.other_code, *told_from])


def _without_function(problem: Problem) -> Problem:
    """The problem as ask and tell needs it: one point at a time, and nothing to call."""
    checks = problem.side_functions()
    plain = described_problem(
        problem.describe() | {"vectorized": False}, problem.takes_names, None, problem.space, **checks
    )
    if checks:  # these are called, so a later process must find them again
        source = {key: value for key, value in source_of(problem).items() if key != "function"}
        plain.source, plain.prechecks_many = source or None, problem.prechecks_many
    return plain


def problem_of(manifest: dict[str, Any], given: Any) -> Problem:
    stored, source = manifest["problem"], manifest["problem"]["source"]
    texts = [isinstance(formula, str) for formula in stored.get("formulas", {}).values()]
    if given is None and ("checks" in source or (all(texts) and not (stored.get("repair") or stored.get("precheck")))):
        problem = described_problem(stored, manifest["takes_names"], **checks_in(source))
        problem.prechecks_many = source.get("checks_many", False)
        return problem
    if given is None and "file" not in source:
        raise InputError(
            "no file defines the problem's repair, precheck or formulas; pass it: open(folder, problem=...)"
        )
    whole = to_problem(source["file"] if given is None else given)
    check_same_shape(stored, problem := _without_function(whole), CHANGE_IT)
    if whole.function is not None and whole.constraints:
        check_makers("the run", makers_in(stored), whole)
    return problem
