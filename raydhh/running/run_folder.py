"""The folder of a single run: starting the run, and resuming it."""

import contextlib
import dataclasses
import time
from collections.abc import Iterator
from typing import Any

from raydhh.controller.plan import Plan
from raydhh.core.errors import InputError, warn
from raydhh.core.options import ExecutionOptions, SearchOptions
from raydhh.core.problem import Problem
from raydhh.evaluation.new_designs import why_exhausted
from raydhh.reports.page import Page
from raydhh.reports.run_report import fill_run
from raydhh.reports.summaries import run_summary
from raydhh.running.advice import advise_on_budget, advise_on_chance, advise_on_workers
from raydhh.running.arguments import ResumeArguments
from raydhh.running.checking import check_execution, make_plan
from raydhh.running.destination import Destination
from raydhh.running.driver import Callback, Driver
from raydhh.running.folder import Folder, Watcher
from raydhh.running.other_code import OTHER_CODE
from raydhh.running.resuming import describe_problem, noting_own_changes, same_problem, same_strategy
from raydhh.running.stored_start import (
    EARLIER_DATA,
    EVIDENCE,
    describe_start,
    stored_starting_points,
    write_starting_points,
)
from raydhh.storage.checkpoint import CHECKPOINT
from raydhh.storage.component_specs import describe
from raydhh.storage.files import Damaged, read_table
from raydhh.storage.journal import LOSS_OF_A_PART, Journal, part_names
from raydhh.storage.losses import loss_in_words, warn_of_losses
from raydhh.storage.manifest import new_manifest
from raydhh.storage.result import BASELINE, FRONT, OTHER_TABLES, STARTING_POINTS, Result, has_tables, read_result
from raydhh.storage.spares import was_stored
from raydhh.storage.tables import TableLayout
from raydhh.strategies import Strategy, subject
from raydhh.strategies.auto.model_budget import default_batch
from raydhh.tracking.mirror import TrackedFiles

# Closures and notebook cells cannot be found from a folder, but they can be from the process that holds them.
_RECENT: dict[str, Plan] = {}  # of every unfinished run, and of the last few that finished and may be given more
_FINISHED: list[str] = []
_FINISHED_KEPT = 8
_CHECKPOINTED = ("finished", "exhausted", "waiting")
_MOST_BYTES_CHECKED = 16 * 2**20  # of a journal, by `load`, which does not need it


class RunFolder(Folder):
    tracked = TrackedFiles(curves="history.parquet", trace="trace.parquet", subfolders=("journal",))
    losses = {
        CHECKPOINT: "to go on, the search begins again from the journal, and evaluates only what that lacks",
        STARTING_POINTS: "the starting points are lost, but for what the search has taken from them",
        EVIDENCE: "the models go on without the earlier designs that cannot be on the front",
        EARLIER_DATA: "a later run gets only those earlier designs that could be on this front",
        "journal/[0-9_]*.parquet": LOSS_OF_A_PART,
        **dict.fromkeys([FRONT, BASELINE, *OTHER_TABLES.values()], "it is written again, so nothing is lost"),
    }

    def load(self) -> Result:
        if self._journal_bytes() <= _MOST_BYTES_CHECKED:
            warn_of_losses(self.path, self.manifest, *self._journal().read_all())
        return read_result(self.path, self.manifest)

    def _journal(self) -> Journal:
        return Journal(self.path, TableLayout.of(self.manifest["problem"]))

    def _journal_bytes(self) -> int:
        total = 0
        for name in part_names(self.path):
            with contextlib.suppress(OSError):
                total += (self.path / name).stat().st_size
        return total

    def expected_files(self) -> Iterator[str]:
        """A run that was stopped in its first batch has tables, but no history and no checkpoint."""
        if has_tables(self.path, self.manifest):
            yield from (FRONT, *OTHER_TABLES.values())
        with contextlib.suppress(Damaged):
            if self.manifest["status"] in _CHECKPOINTED or len(read_table(self.path / OTHER_TABLES["history"])):
                yield CHECKPOINT

    def needs_rerun(self, lost: list[str]) -> bool:
        """Without the checkpoint, that could cost evaluations."""
        tables = [name for name in lost if name not in (CHECKPOINT, STARTING_POINTS, EVIDENCE, EARLIER_DATA)]
        return FRONT in lost or (bool(tables) and CHECKPOINT not in lost)

    def summary(self, result: Result) -> list[str]:
        return run_summary(result, self.manifest)

    def fill_report(self, page: Page, quickly: bool) -> None:
        if lost := self.manifest.get("lost"):
            page.notice(f"The folder was damaged: {loss_in_words(lost)}.")
        fill_run(page, self.path, self.manifest)

    def has_work_left(self, arguments: ResumeArguments) -> bool:
        budget, status = self.manifest["evaluations"], self.manifest["status"]
        if self.wanted_budget(arguments) < budget:
            raise InputError(f"evaluations can only be raised: the run's budget is {budget:,}, in all")
        if status == "exhausted" and self.wanted_budget(arguments) > budget:
            warn("a larger budget is of no use, since no further design can be found")
        return status != "exhausted" and (status != "finished" or self.wanted_budget(arguments) > budget)

    def wanted_budget(self, arguments: ResumeArguments) -> int:
        return arguments.evaluations or self.manifest.get("raised_to") or self.manifest["evaluations"]

    def run_on(self, arguments: ResumeArguments, destination: Destination, watcher: Watcher | None) -> Result:
        """A repeatable run first ends under its old budget. So it does not matter when it was interrupted."""
        manifest, budget, started = self.manifest, self.wanted_budget(arguments), time.monotonic()
        plan = self.stored_plan(arguments)
        execution = ExecutionOptions.among(self.execution(arguments))
        execution = check_execution(plan.problem, execution, plan.options.asynchronous)
        manifest["raised_to"] = budget if budget > manifest["evaluations"] else None
        if manifest["raised_to"] and manifest["status"] != "finished" and not plan.options.asynchronous:
            driver = Driver(plan, execution, watcher, arguments.callback)
            result = _with_notices(_run_in_folder(driver, destination, manifest), driver)
            if result.status != "finished":
                return result
            left = execution.time_limit and max(1e-9, execution.time_limit - (time.monotonic() - started))
            execution = dataclasses.replace(execution, time_limit=left)
        if manifest["raised_to"]:
            plan = self.with_budget(plan, budget)
        advise_on_workers(plan, execution, is_new=False)
        driver = Driver(plan, execution, watcher, arguments.callback)
        return _with_notices(_run_in_folder(driver, destination, manifest), driver)

    def stored_plan(self, arguments: ResumeArguments) -> Plan:
        manifest = self.manifest
        if manifest["starting_points"] and not any(
            was_stored(self.path, one) for one in (STARTING_POINTS, FRONT, "journal")
        ):
            raise InputError(f"{self.path} lacks its starting points, and holds no evaluation yet; begin the run anew")
        remembered = _RECENT.get(manifest["id"])
        problem, strategy = (remembered.problem, remembered.strategy) if remembered else (None, None)
        return self.plan_for(
            same_problem(manifest["problem"], arguments.problem, problem, arguments.allow_changed_code),
            same_strategy(manifest["strategy"], arguments.strategy, strategy),
        )

    def plan_for(self, problem: Problem, strategy: Strategy) -> Plan:
        manifest = self.manifest
        options, first_budget = SearchOptions.among(manifest), manifest.get("first_budget", 0)
        initial = stored_starting_points(self.path, manifest)
        plan = make_plan(problem, strategy, options, initial, manifest.get("goals"), first_budget)
        return dataclasses.replace(plan, spent_before=manifest.get("spent_before", 0))

    def with_budget(self, plan: Plan, budget: int) -> Plan:
        """The manifest changes too, in memory."""
        manifest = self.manifest
        manifest.update(first_budget=plan.first_budget, evaluations=budget, raised_to=None)
        if manifest.get("batch_follows_budget"):
            manifest["batch"] = default_batch(dataclasses.replace(plan.setting, evaluations=budget))
        return self.plan_for(plan.problem, plan.strategy)


def start_run(
    plan: Plan,
    execution: ExecutionOptions,
    destination: Destination,
    watcher: Watcher | None = None,
    callback: Callback | None = None,
) -> Result:
    advise_on_budget(plan)
    advise_on_workers(plan, execution, is_new=True)
    advise_on_chance(plan, execution)
    driver = Driver(plan, execution, watcher, callback)
    if destination.folder is None:
        # A controller on Ray may have to be started again from it, and a run that is stopped draws on it.
        driver.recorder.keep_in_memory(is_limited=execution.backend != "ray" and not execution.time_limit)
    kept = driver.recorder.in_memory
    with noting_own_changes(*[(kept.problem, plan.problem)] if kept and "fingerprint" in kept.problem else ()):
        result = _run_in_folder(driver, destination, new_run_manifest(plan)) if destination.wanted() else driver.run()
    return _with_notices(result, driver)


def new_run_manifest(plan: Plan) -> dict[str, Any]:
    problem, strategy, options = plan.problem, subject(plan.strategy), dataclasses.asdict(plan.options)
    label, goals = getattr(strategy, "label", strategy.name), {"goals": plan.goals.plain()} if plan.goals else {}
    return new_manifest(
        "run",
        name=f"{label} on {problem.name}",
        tags={"strategy": label, "problem": problem.name},
        parameters={
            "problem": problem.name,
            "variables": problem.n_var,
            "objectives": [f"{name} ({direction})" for name, direction in problem.describe()["objectives"].items()],
            **options,
            **goals,
            "strategy": label,
            "settings": {key: value for key, value in describe(strategy).items() if key != "name"},
        },
        problem=describe_problem(problem) | {OTHER_CODE: plan.other_code},
        strategy=describe(strategy),
        **options,
        **goals,
        batch_follows_budget=plan.batch_follows_budget,
        may_be_asynchronous=not plan.strategy.why_synchronous(),
        **describe_start(plan),
    )


def _run_in_folder(driver: Driver, destination: Destination, manifest: dict[str, Any]) -> Result:
    plan = _RECENT[manifest["id"]] = driver.plan
    manifest["means"] = dataclasses.asdict(driver.execution)
    with RunFolder.recording(destination, manifest) as folder, noting_own_changes((manifest["problem"], plan.problem)):
        if destination.is_new:
            write_starting_points(folder.path, plan)
        driver.write_to(folder.path, manifest)
        result = driver.run()
    if result.status != "stopped":
        _FINISHED.append(manifest["id"])
        if len(_FINISHED) > _FINISHED_KEPT:
            _RECENT.pop(_FINISHED.pop(0), None)
    return dataclasses.replace(result, folder=destination.folder)


def _with_notices(result: Result, driver: Driver) -> Result:
    """A watcher has shown the first failure already. Those from before a resume are no news."""
    earlier = driver.tally.earlier_failures
    if result.failures > earlier and driver.watcher is None:
        causes = result.failed.column(-1)
        first = (earlier and driver.tally.first_cause) or causes[min(earlier, len(causes) - 1)].as_py()
        more = " more" if earlier else ""
        warn(f"{result.failures - earlier:,}{more} evaluations failed (see result.failed); the first: {first}")
    if result.status == "exhausted":
        warn(f"the run ended early: {why_exhausted(result._layout.space, result.evaluations)}")
    return result
