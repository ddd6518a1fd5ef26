"""Writing down what a search reports: in its folder, or in memory if it has none."""

import dataclasses
from pathlib import Path
from typing import Any

from raydhh.components.state import Packed
from raydhh.controller.events import SearchState
from raydhh.controller.plan import Plan, Recovery
from raydhh.evaluation.evaluated import Evaluated
from raydhh.measuring.hypervolume import REFERENCE, is_estimated
from raydhh.running.baseline import BaselineAnswers
from raydhh.running.other_code import OTHER_CODE, maker_of
from raydhh.storage.checkpoint import read_checkpoint, write_checkpoint
from raydhh.storage.checkpoint_migration import upgraded_checkpoint
from raydhh.storage.extra_outputs import ExtraOutputs
from raydhh.storage.journal import Journal
from raydhh.storage.losses import lost_count, note_losses
from raydhh.storage.memory_journal import MemoryJournal
from raydhh.storage.result import Result, result_of, summary_of, write_result
from raydhh.storage.tables import TableLayout


class Recorder:
    def __init__(self, plan: Plan) -> None:
        problem = plan.problem
        self.plan = plan
        self.layout = TableLayout(problem.space, problem.question)
        self.folder: Path | None = None
        self.journal: Journal | None = None
        self.in_memory: MemoryJournal | None = None
        self.manifest: dict[str, Any] = {}
        self.checkpoint: Packed | None = None  # the latest
        self.journalled: int | None = None  # how many rows the folder's journal has, once it has been read
        self.superseded: Evaluated | None = None
        self.has_errors = False
        self.extras = ExtraOutputs()
        self.extras.add(plan.known.X, plan.known_extras)
        self.baseline = BaselineAnswers(plan)

    def write_to(self, folder: Path, manifest: dict[str, Any]) -> Journal:
        self.folder, self.manifest, self.journal = folder, manifest, Journal(folder, self.layout)
        self.checkpoint = read_checkpoint(folder)
        return self.journal

    def keep_in_memory(self, is_limited: bool = True) -> None:
        """For a result without a folder, from which a later run may start."""
        problem = maker_of(self.plan.problem) | {OTHER_CODE: self.plan.other_code}
        problem["formulas"] = self.plan.problem.formulas.describe() or None
        self.in_memory = MemoryJournal(problem, self.plan.known, self.plan.earlier_data, self.extras, is_limited)

    def read_back(self) -> Recovery:
        """What has been written down, for a search that goes on from it."""
        if not (self.folder and self.journal):
            return Recovery(self.checkpoint, self.in_memory.read() if self.in_memory else None)
        paid, self.superseded = self.journal.read_all()
        self._start_over_with(paid)
        self.checkpoint = upgraded_checkpoint(self.checkpoint, self.plan, paid, self.folder)
        if self.journalled is None:
            note_losses(self.folder, self.manifest, self.checkpoint, paid, self.superseded)
        self.journalled, self.has_errors = len(paid or ()), paid is not None and paid.errors is not None
        return Recovery(self.checkpoint, paid or None)

    def _start_over_with(self, paid: Evaluated | None) -> None:
        said, self.extras = self.extras.said, ExtraOutputs()
        self.extras.said, self.baseline = said, BaselineAnswers(self.plan)
        self.extras.add(self.plan.known.X, self.plan.known_extras)
        if paid:
            paid.extras = self.extras.add(paid.population.X, paid.extras)
            self.baseline.add(paid)

    def revise(self, present: Evaluated, superseded: Evaluated) -> None:
        """These take the place of all that has been written down."""
        self._start_over_with(present)
        self.superseded, self.journalled = superseded, len(present)
        if self.journal:
            self.journal.revise(present, superseded)
        if self.in_memory:  # a new one, since results that were handed out share the old
            self.in_memory = dataclasses.replace(self.in_memory, extras=self.extras, parts=[], size=0, dropped=0)
            self.in_memory.append(present)

    def add(self, evaluated: Evaluated) -> None:
        evaluated.extras = self.extras.add(evaluated.population.X, evaluated.extras)
        self.baseline.add(evaluated)
        self.has_errors |= evaluated.errors is not None
        if self.journal:
            self.journal.append(evaluated)
            self.journalled = (self.journalled or 0) + len(evaluated)
        if self.in_memory:
            self.in_memory.append(evaluated)

    def save(self, state: SearchState) -> None:
        self.checkpoint = state.checkpoint or self.checkpoint
        if self.folder and state.checkpoint:
            write_checkpoint(self.folder, state.checkpoint)

    def show(self, state: SearchState) -> None:
        """Let those who open the folder see how far the run has come."""
        if self.folder:
            write_result(self.folder, self.result(state))

    def result(self, state: SearchState) -> Result:
        goals = self.plan.goals.plain() if self.plan.goals else None
        result = result_of(
            state, self.layout, self.plan.strategy.labels(), self.folder, goals, self.extras.of(state.front.X)
        )
        return dataclasses.replace(
            result, _journal=self.in_memory, _baseline=self.baseline.table(self.layout, self.extras, result.front)
        )

    def conclude(self, state: SearchState, facts: dict[str, Any]) -> Result:
        """Write the tables, and bring the manifest up to date in memory. `facts` go into its summary."""
        result, setting = self.result(state), self.plan.setting
        if self.folder and self.journal:
            write_result(self.folder, result)
            result.to_csv(self.folder / "front.csv")
            self.journal.merge()
            if self.extras.columns or self.superseded or self.has_errors:
                self.journal.merge_all(beyond=1)  # so that all its files have the same columns
            box = None if state.box is None else (state.box * setting.signs + 0.0).tolist()
            method = "estimated" if is_estimated(setting.n_obj, setting.population) else "exact"
            self.manifest.update(
                status=state.status,
                superseded=len(self.superseded or ()),
                all_journalled=0 < state.evaluations <= (self.journalled or 0) + lost_count(self.manifest),
                summary=summary_of(result) | {"budget": setting.evaluations, "hypervolume_method": method} | facts,
                hypervolume={"best_and_worst": box, "reference": REFERENCE, "method": method},
            )
        return result
