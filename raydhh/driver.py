"""The driver: it starts a search on a back end, and keeps what the controller reports."""

import contextlib
import dataclasses
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

from raydhh.controller.local import search_locally
from raydhh.controller.logbook import Findings, Progress
from raydhh.controller.loop import Event
from raydhh.controller.plan import Means, Plan, Recovery
from raydhh.core.errors import RaydhhError
from raydhh.core.interrupts import interruption_deferred
from raydhh.core.population import Population
from raydhh.evaluation.scoring import Evaluated
from raydhh.measuring.fronts import front_of
from raydhh.measuring.volume import REFERENCE, is_estimated
from raydhh.records.journal import Journal
from raydhh.records.result import Result, result_of, summary_of, write_result
from raydhh.records.storage import write_checkpoint
from raydhh.records.tables import Layout

Watcher = Callable[[Progress], None]


class Driver:
    def __init__(self, plan: Plan, means: Means, watcher: Watcher | None = None) -> None:
        problem = plan.problem
        self.plan, self.means, self.watcher = plan, means, watcher
        self.layout = Layout(problem.space, problem.objectives, problem.signs, problem.constraints)
        self.findings = Findings.nothing(self.layout.nobody(), "running")
        self.progress = Progress(0, plan.setting.evaluations, 0.0, [], self.layout.nobody(), None)
        self.folder: Path | None = None
        self.journal: Journal | None = None
        self.unwritten: list[Evaluated] = []
        self.manifest: dict[str, Any] = {}

    def keep_in(self, folder: Path, manifest: dict[str, Any], checkpoint: Any) -> None:
        self.folder, self.manifest, self.journal = folder, manifest, Journal(folder, self.layout)
        self.findings.checkpoint = checkpoint

    def run(self) -> Result:
        try:
            with contextlib.closing(self._events()) as events:
                for event in events:
                    with interruption_deferred():  # what has been paid for must reach the journal
                        self._note(event)
        except BaseException:
            if self.folder and (self.findings.evaluations or self.progress.evaluations):
                with contextlib.suppress(RaydhhError):
                    self._conclude(self._with_latest_points())
            raise
        return self._conclude(self._with_latest_points() if self.findings.status == "stopped" else self.findings)

    def _events(self) -> Generator[Event, None, None]:
        if self.means.backend == "local":
            return search_locally(self.plan, self.means, self._recovery(), checkpoints=self.folder is not None)
        from raydhh.actors.search import search_on_ray

        return search_on_ray(self.plan, self.means, self._recovery)

    def _recovery(self) -> Recovery:
        paid = self.journal.read() if self.journal else Evaluated.join(self.unwritten) if self.unwritten else None
        return Recovery(self.findings.checkpoint, paid)

    def _note(self, event: Event) -> None:
        if isinstance(event, Findings):
            self.findings = event
            if self.folder and event.checkpoint:
                write_checkpoint(self.folder, event.checkpoint)
                if event.status == "running":
                    write_result(self.folder, self._result(event))
            return
        if isinstance(event, Evaluated):
            if self.journal:
                self.journal.append(event)
            elif self.means.backend == "ray" or self.means.time_limit:
                self.unwritten.append(event)
            cause = self.progress.first_cause or next(iter(event.causes.values()), None)
            done = self.progress.evaluations + len(event.numbers)
            event = dataclasses.replace(self.progress, evaluations=done, first_cause=cause)
        self.progress = event
        if self.watcher:
            self.watcher(event)

    def _with_latest_points(self) -> Findings:
        """The last findings, with a front that also draws on all that was reported since."""
        findings, paid = self.findings, self._recovery().journal
        parts = [findings.front, self.progress.front, *([paid.population] if paid else [])]
        front = front_of(Population.join(parts), self.plan.setting.population)
        if paid is None:
            return dataclasses.replace(findings, front=front)
        spent, failures = max(findings.evaluations, len(paid.numbers)), max(findings.failures, len(paid.causes))
        return dataclasses.replace(findings, front=front, evaluations=spent, failures=failures, failed=paid.failures())

    def _result(self, findings: Findings) -> Result:
        return result_of(findings, self.layout, self.plan.strategy.labels(), self.folder)

    def _conclude(self, findings: Findings) -> Result:
        result, setting = self._result(findings), self.plan.setting
        if self.folder and self.journal:
            write_result(self.folder, result)
            result.to_csv(self.folder / "front.csv")
            self.journal.merge()
            box = None if findings.box is None else (findings.box * setting.signs + 0.0).tolist()
            method = "estimated" if is_estimated(setting.n_obj, setting.population) else "exact"
            self.manifest.update(
                status=findings.status,
                summary=summary_of(result) | {"hypervolume_method": method},
                hypervolume={"best_and_worst": box, "reference": REFERENCE, "method": method},
            )
        return result
