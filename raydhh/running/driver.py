"""The driver: it starts a search on a back end, and writes down what the controller reports."""

import contextlib
import dataclasses
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

from raydhh.controller.events import Event, Progress, SearchState, SlowEvaluations
from raydhh.controller.local_backend import search_locally
from raydhh.controller.plan import Plan, Recovery
from raydhh.core.errors import RaydhhError
from raydhh.core.options import ExecutionOptions
from raydhh.core.population import Population
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.pending_answers import NOT_KEPT, PendingAnswers
from raydhh.evaluation.stop_signals import raise_if_stopped, stops_watched
from raydhh.measuring.fronts import front_of
from raydhh.measuring.hypervolume import REFERENCE, is_estimated
from raydhh.running.advice import advise_on_slow_evaluations
from raydhh.running.interrupts import interruption_deferred
from raydhh.storage.checkpoint import write_checkpoint
from raydhh.storage.journal import Journal
from raydhh.storage.paid_points import PaidPoints
from raydhh.storage.result import Result, result_of, summary_of, write_result
from raydhh.storage.tables import TableLayout

Watcher = Callable[[Progress], None]


class Driver:
    def __init__(self, plan: Plan, execution: ExecutionOptions, watcher: Watcher | None = None) -> None:
        problem = plan.problem
        self.plan, self.execution, self.watcher = plan, execution, watcher
        self.layout = TableLayout(problem.space, problem.objectives, problem.signs, problem.constraints)
        self.state = SearchState.nothing(self.layout.empty_population(), "running")
        self.progress = Progress(0, plan.setting.evaluations, 0.0, [], self.layout.empty_population(), None)
        self.folder: Path | None = None
        self.journal: Journal | None = None
        self.pending = NOT_KEPT
        self.advised = False
        self.unwritten: list[Evaluated] = []
        self.paid: PaidPoints | None = None
        self.manifest: dict[str, Any] = {}

    def write_to(self, folder: Path, manifest: dict[str, Any], checkpoint: Any) -> None:
        self.folder, self.manifest, self.journal = folder, manifest, Journal(folder, self.layout)
        self.state.checkpoint = checkpoint
        # Named for the run: hidden files outlive `rm out/*`, and the next run there must not take these answers.
        self.pending = PendingAnswers(str(folder.absolute() / f".pending-{manifest['id']}"))

    def run(self) -> Result:
        self.pending.create()
        try:
            with stops_watched(), contextlib.closing(self._events()) as events:
                for event in events:
                    if not isinstance(event, Evaluated):  # the function may have swallowed a stop, and answered wrongly
                        raise_if_stopped()
                    with interruption_deferred():  # what has been paid for must reach the journal
                        self._note(event)
        except BaseException:
            if self.folder and (self.state.evaluations or self.progress.evaluations):
                with contextlib.suppress(RaydhhError):
                    self._conclude(self._with_latest_points())
            raise
        finally:
            self.pending.remove(only_if_empty=self.state.status not in ("finished", "exhausted"))
        return self._conclude(self._with_latest_points() if self.state.status == "stopped" else self.state)

    def _events(self) -> Generator[Event, None, None]:
        if self.execution.backend == "local":
            return search_locally(self.plan, self.execution, self._recovery(), self.folder is not None, self.pending)
        from raydhh.actors.ray_backend import search_on_ray  # importing Ray takes a second

        return search_on_ray(self.plan, self.execution, self._recovery, self.pending)

    def _recovery(self) -> Recovery:
        paid = self.journal.read() if self.journal else Evaluated.join(self.unwritten) if self.unwritten else None
        return Recovery(self.state.checkpoint, paid)

    def _note(self, event: Event) -> None:
        if isinstance(event, SlowEvaluations):
            if not self.advised:  # a controller that was rebuilt says it again
                advise_on_slow_evaluations(self.plan, event.seconds)
            self.advised = True
            return
        if isinstance(event, SearchState):
            self.state = event
            if self.folder and event.checkpoint:
                write_checkpoint(self.folder, event.checkpoint)
                if event.status == "running":
                    write_result(self.folder, self._result(event))
            return
        if isinstance(event, Evaluated):
            if self.paid:
                self.paid.add(event.population)
            if self.journal:
                self.journal.append(event)
                self.pending.discard(event.asked_points())
            elif self.execution.backend == "ray" or self.execution.time_limit:
                self.unwritten.append(event)
            cause = self.progress.first_cause or next(iter(event.causes.values()), None)
            done = self.progress.evaluations + len(event.numbers)
            event = dataclasses.replace(self.progress, evaluations=done, first_cause=cause)
        self.progress = event
        if self.watcher:
            self.watcher(event)

    def _with_latest_points(self) -> SearchState:
        """The last state, with a front that also draws on all that was reported since."""
        state, paid = self.state, self._recovery().journal
        parts = [state.front, self.progress.front, *([paid.population] if paid else [])]
        front = front_of(Population.join(parts), self.plan.setting.population)
        if paid is None:
            return dataclasses.replace(state, front=front)
        spent, failures = max(state.evaluations, len(paid.numbers)), max(state.failures, len(paid.causes))
        return dataclasses.replace(state, front=front, evaluations=spent, failures=failures, failed=paid.failures())

    def _result(self, state: SearchState) -> Result:
        result = result_of(state, self.layout, self.plan.strategy.labels(), self.folder)
        return dataclasses.replace(result, _paid=self.paid)

    def _conclude(self, state: SearchState) -> Result:
        result, setting = self._result(state), self.plan.setting
        if self.folder and self.journal:
            write_result(self.folder, result)
            result.to_csv(self.folder / "front.csv")
            self.journal.merge()
            box = None if state.box is None else (state.box * setting.signs + 0.0).tolist()
            method = "estimated" if is_estimated(setting.n_obj, setting.population) else "exact"
            self.manifest.update(
                status=state.status,
                summary=summary_of(result) | {"hypervolume_method": method},
                hypervolume={"best_and_worst": box, "reference": REFERENCE, "method": method},
            )
        return result
