"""Starting a run, and continuing one from its folder."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

from raydhh.controller.plan import Means, Plan
from raydhh.core.errors import InputError
from raydhh.core.problem import Problem
from raydhh.core.registry import describe, is_rebuildable
from raydhh.driver import Driver, Watcher
from raydhh.problems.fingerprint import fingerprint
from raydhh.problems.sources import find_problem, source_of, to_problem
from raydhh.records.keeping import Keeping, kept
from raydhh.records.result import Result
from raydhh.records.storage import new_manifest, read_checkpoint, read_table, write_table
from raydhh.records.tables import Layout
from raydhh.request import make_plan
from raydhh.strategies import Strategy, build_strategy, subject

# Closures and notebook cells cannot be found from a folder, but they can be from the process that holds them.
_UNFINISHED: dict[str, Plan] = {}
_STARTING_POINTS = "initial.parquet"


def describe_problem(problem: Problem) -> dict[str, Any]:
    return {**problem.describe(), "source": source_of(problem), "fingerprint": fingerprint(problem)}


def start_run(plan: Plan, means: Means, keeping: Keeping, watcher: Watcher | None = None) -> Result:
    driver = Driver(plan, means, watcher)
    if not keeping.wanted():
        return _with_notices(driver.run(), watcher)
    problem, strategy, setting = plan.problem, subject(plan.strategy), plan.setting
    sizes = {"evaluations": setting.evaluations, "population": setting.population, "seed": plan.seed}
    label = getattr(strategy, "label", strategy.name)
    manifest = new_manifest(
        "run",
        name=f"{label} on {problem.name}",
        tags={"strategy": label, "problem": problem.name},
        parameters={
            "problem": problem.name,
            "variables": problem.n_var,
            "objectives": [f"{name} ({direction})" for name, direction in problem.describe()["objectives"].items()],
            **sizes,
            "strategy": label,
            "settings": {key: value for key, value in describe(strategy).items() if key != "name"},
        },
        problem=describe_problem(problem),
        strategy=describe(strategy),
        **sizes,
        starting_points=len(plan.known) + len(plan.unknown),
    )
    return _run_in_folder(driver, keeping, manifest)


def _run_in_folder(driver: Driver, keeping: Keeping, manifest: dict[str, Any]) -> Result:
    plan = _UNFINISHED[manifest["id"]] = driver.plan
    manifest["means"] = dataclasses.asdict(driver.means)
    with kept(keeping, manifest) as folder:
        if keeping.is_new and manifest["starting_points"]:
            write_table(folder / _STARTING_POINTS, driver.layout.starting_table(plan.known, plan.unknown))
        driver.keep_in(folder, manifest, read_checkpoint(folder))
        result = driver.run()
    if result.status != "stopped":
        del _UNFINISHED[manifest["id"]]
    return _with_notices(dataclasses.replace(result, folder=keeping.folder), driver.watcher)


def _with_notices(result: Result, watcher: Watcher | None) -> Result:
    """A watcher has shown the first failure already."""
    if result.failures and watcher is None:
        first = result.failed.column(-1)[0].as_py()
        warnings.warn(f"{result.failures:,} evaluations failed (see result.failed); the first: {first}", stacklevel=4)
    if result.status == "exhausted":
        warnings.warn(f"the run ended early: no unseen point is left after {result.evaluations:,}", stacklevel=4)
    return result


def same_problem(stored: dict[str, Any], given: Any, fallback: Problem | None, allow_changed_code: bool) -> Problem:
    """The problem that a folder describes: the one given, or the one at its source. Any other is refused."""
    try:
        problem = find_problem(stored["source"], stored) or fallback if given is None else to_problem(given)
    except InputError as error:
        raise InputError(f"{error}; if the problem has moved, name it with --problem (problem= in Python)") from None
    if problem is None:
        raise InputError("the problem was not defined at the top level of a file; pass it: resume(folder, problem=...)")
    now = problem.describe()
    for part in ("variables", "objectives", "constraints", "vectorized"):
        if repr(now[part]) != repr(stored[part]):
            raise InputError(f"the problem has changed since the run began (its {part}), so the run cannot go on")
    if "built_in" in stored["source"] and now["name"] != stored["name"]:
        raise InputError(f"the problem has changed since the run began: it was {stored['name']}")
    if not allow_changed_code and fingerprint(problem) != stored["fingerprint"]:
        raise InputError(
            "the problem's code has changed since the run began; if its values are as before, "
            "go on with --allow-changed-code (allow_changed_code=True in Python)"
        )
    stored.update(fingerprint=fingerprint(problem), source=source_of(problem) or stored["source"])
    return problem


def _same_strategy(stored: dict[str, Any], given: Any, fallback: Strategy | None) -> Strategy:
    if given is not None:
        strategy = build_strategy(given)
        if describe(subject(strategy)) != stored:
            raise InputError("the strategy is not the one that the run began with")
        return strategy
    if fallback is None and not is_rebuildable(stored):
        raise InputError("the strategy holds objects that a folder cannot name; pass it: resume(folder, strategy=...)")
    return fallback or build_strategy(stored)


def stored_plan(folder: Path, manifest: dict[str, Any], problem: Any, strategy: Any, allow_changed_code: bool) -> Plan:
    remembered = _UNFINISHED.get(manifest["id"])
    plan = make_plan(
        same_problem(manifest["problem"], problem, remembered.problem if remembered else None, allow_changed_code),
        _same_strategy(manifest["strategy"], strategy, remembered.strategy if remembered else None),
        *(manifest[key] for key in ("evaluations", "population", "seed")),
    )
    if not manifest["starting_points"]:
        return plan
    points = Layout.of(manifest["problem"]).population(read_table(folder / _STARTING_POINTS))
    unknown = points.violation == float("inf")
    return dataclasses.replace(plan, known=points.take(~unknown), unknown=points.X[unknown])


def continue_run(
    plan: Plan, means: Means, keeping: Keeping, manifest: dict[str, Any], watcher: Watcher | None
) -> Result:
    return _run_in_folder(Driver(plan, means, watcher), keeping, manifest)
