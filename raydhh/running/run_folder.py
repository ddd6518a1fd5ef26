"""The folder of a single run: starting the run, and resuming it."""

import dataclasses
from typing import Any

from raydhh.controller.plan import Plan
from raydhh.core.errors import warn
from raydhh.core.options import ExecutionOptions, SearchOptions
from raydhh.reports.page import Page
from raydhh.reports.run_report import fill_run
from raydhh.reports.summaries import run_summary
from raydhh.running.advice import advise_on_budget, advise_on_workers
from raydhh.running.checking import check_execution, make_plan
from raydhh.running.destination import Destination
from raydhh.running.driver import Driver
from raydhh.running.earlier_runs import STARTING_POINTS, stored_starting_points
from raydhh.running.folder import Folder, Watcher
from raydhh.running.requests import ResumeRequest
from raydhh.running.resuming import describe_problem, noting_own_changes, same_problem, same_strategy
from raydhh.storage.checkpoint import read_checkpoint
from raydhh.storage.component_specs import describe
from raydhh.storage.files import write_table
from raydhh.storage.manifest import new_manifest
from raydhh.storage.paid_points import PaidPoints
from raydhh.storage.result import Result, read_result
from raydhh.strategies import subject
from raydhh.tracking.mirror import TrackedFiles

# Closures and notebook cells cannot be found from a folder, but they can be from the process that holds them.
_UNFINISHED: dict[str, Plan] = {}


class RunFolder(Folder):
    tracked = TrackedFiles(curves="history.parquet", trace="trace.parquet", subfolders=("journal",))

    def load(self) -> Result:
        return read_result(self.path, self.manifest)

    def summary(self, result: Result) -> list[str]:
        return run_summary(result, self.manifest)

    def fill_report(self, page: Page, quickly: bool) -> None:
        fill_run(page, self.path, self.manifest)

    def run_on(self, request: ResumeRequest, destination: Destination, watcher: Watcher | None) -> Result:
        plan = self.stored_plan(request)
        execution = check_execution(plan.problem, ExecutionOptions.among(self.execution(request)))
        advise_on_workers(plan, execution, is_new=False)
        return _run_in_folder(Driver(plan, execution, watcher), destination, self.manifest)

    def stored_plan(self, request: ResumeRequest) -> Plan:
        manifest = self.manifest
        remembered = _UNFINISHED.get(manifest["id"])
        problem, strategy = (remembered.problem, remembered.strategy) if remembered else (None, None)
        plan = make_plan(
            same_problem(manifest["problem"], request.problem, problem, request.allow_changed_code),
            same_strategy(manifest["strategy"], request.strategy, strategy),
            SearchOptions.among(manifest),
        )
        known, unknown = stored_starting_points(self.path, manifest)
        return dataclasses.replace(plan, known=known, unknown=unknown)


def start_run(
    plan: Plan, execution: ExecutionOptions, destination: Destination, watcher: Watcher | None = None
) -> Result:
    advise_on_budget(plan)
    advise_on_workers(plan, execution, is_new=True)
    driver = Driver(plan, execution, watcher)
    if destination.folder is None:
        driver.paid = PaidPoints({"name": plan.problem.name, "source": plan.problem.source or {}}, plan.known)
    if not destination.wanted():
        return _with_notices(driver.run(), watcher)
    return _run_in_folder(driver, destination, _new_manifest(plan))


def _new_manifest(plan: Plan) -> dict[str, Any]:
    problem, strategy, options = plan.problem, subject(plan.strategy), dataclasses.asdict(plan.options)
    label = getattr(strategy, "label", strategy.name)
    return new_manifest(
        "run",
        name=f"{label} on {problem.name}",
        tags={"strategy": label, "problem": problem.name},
        parameters={
            "problem": problem.name,
            "variables": problem.n_var,
            "objectives": [f"{name} ({direction})" for name, direction in problem.describe()["objectives"].items()],
            **options,
            "strategy": label,
            "settings": {key: value for key, value in describe(strategy).items() if key != "name"},
        },
        problem=describe_problem(problem),
        strategy=describe(strategy),
        **options,
        starting_points=len(plan.known) + len(plan.unknown),
        known_points=len(plan.known),
    )


def _run_in_folder(driver: Driver, destination: Destination, manifest: dict[str, Any]) -> Result:
    plan = _UNFINISHED[manifest["id"]] = driver.plan
    manifest["means"] = dataclasses.asdict(driver.execution)
    with RunFolder.recording(destination, manifest) as folder, noting_own_changes((manifest["problem"], plan.problem)):
        if destination.is_new and manifest["starting_points"]:
            write_table(folder.path / STARTING_POINTS, driver.layout.starting_table(plan.known, plan.unknown))
        driver.write_to(folder.path, manifest, read_checkpoint(folder.path))
        result = driver.run()
    if result.status != "stopped":
        del _UNFINISHED[manifest["id"]]
    return _with_notices(dataclasses.replace(result, folder=destination.folder), driver.watcher)


def _with_notices(result: Result, watcher: Watcher | None) -> Result:
    """A watcher has shown the first failure already."""
    if result.failures and watcher is None:
        first = result.failed.column(-1)[0].as_py()
        warn(f"{result.failures:,} evaluations failed (see result.failed); the first: {first}")
    if result.status == "exhausted":
        warn(f"the run ended early: no unseen point is left after {result.evaluations:,}")
    return result
