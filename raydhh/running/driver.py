"""The driver: it starts a search on a back end, and hands what the controller reports to those who want it."""

import contextlib
import dataclasses
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import numpy as np

from raydhh.controller.events import Event, Milestone, Notice, Progress, SearchState, SlowEvaluations, WorkerNews
from raydhh.controller.first_use import compiling_ahead
from raydhh.controller.local_backend import search_locally
from raydhh.controller.plan import Plan, Recovery
from raydhh.core.errors import RaydhhError, warn
from raydhh.core.options import ExecutionOptions
from raydhh.core.population import Population
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.pending_answers import NOT_KEPT, PendingAnswers
from raydhh.evaluation.stop_signals import raise_if_stopped, stops_watched
from raydhh.preferences.near_goals import front_near
from raydhh.running.advice import advise_on_idle_workers, advise_on_slow_evaluations
from raydhh.running.interrupts import interruption_deferred
from raydhh.running.recorder import Recorder
from raydhh.running.tally import Tally
from raydhh.storage.checkpoint_migration import journal_pending_answers
from raydhh.storage.result import Result

Watcher = Callable[[Progress], None]
Callback = Callable[[Result], Any]


class Driver:
    """`watcher` is the command line's display, and `callback` the user's own."""

    def __init__(
        self, plan: Plan, execution: ExecutionOptions, watcher: Watcher | None = None, callback: Callback | None = None
    ) -> None:
        self.plan, self.execution, self.watcher, self.callback = plan, execution, watcher, callback
        self.recorder, nothing = Recorder(plan), plan.setting.empty_population()
        self.state = SearchState.nothing(nothing, "running")
        self.progress = Progress(0, plan.setting.evaluations, self.state.curve, [], nothing)
        self.pending, self.tally = NOT_KEPT, Tally()
        self.said: set[str] = set()  # a controller that was rebuilt says things again

    def write_to(self, folder: Path, manifest: dict[str, Any]) -> None:
        journal = self.recorder.write_to(folder, manifest)
        # Named for the run: hidden files outlive `rm out/*`, and the next run there must not take these answers.
        self.pending = PendingAnswers(str(folder.absolute() / f".pending-{manifest['id']}"))
        journal_pending_answers(self.pending, journal, self.plan)

    def run(self) -> Result:
        self.pending.create()
        try:
            with stops_watched(), contextlib.closing(self._events()) as events:
                for event in events:
                    if not isinstance(event, Evaluated):  # the function may have swallowed a stop, and answered wrongly
                        raise_if_stopped()
                    if isinstance(event, Milestone):
                        event.stop = self._call_back(self.recorder.result(event.state))
                        continue
                    with interruption_deferred():  # what has been paid for must reach the journal
                        self._note(event)
        except BaseException:
            if self.recorder.folder and (self.state.evaluations or self.progress.evaluations):
                with contextlib.suppress(RaydhhError):
                    self._conclude(self._with_latest_points())
            raise
        finally:
            self.pending.remove(only_if_empty=self.state.status not in ("finished", "exhausted"))
        if self.progress.workers and not self.watcher:  # the command line says it in its summary
            advise_on_idle_workers(self.plan, self.execution, self.progress.workers)
        if self.state.status == "stopped":
            return self._conclude(self._with_latest_points())
        result = self._conclude(self.state)
        self._call_back(result)
        return result

    def _events(self) -> Generator[Event, None, None]:
        plan, execution, milestones = self.plan, self.execution, self.callback is not None
        if execution.backend == "local":
            with compiling_ahead() as compile_the_rest:
                compile_the_rest()
            checkpoints = self.recorder.folder is not None
            return search_locally(plan, execution, self._recover(), checkpoints, self.pending, milestones)
        from raydhh.actors.ray_backend import search_on_ray  # importing Ray takes a second

        return search_on_ray(plan, execution, self._recover, self.pending, milestones)

    def _recover(self) -> Recovery:
        recovery = self.recorder.read_back()
        if not (self.state.evaluations or self.progress.evaluations):  # else it is for a controller that was rebuilt
            self.tally = Tally.of(recovery)
            if self.tally.evaluations:
                self._show(self.progress)
        return recovery

    def _call_back(self, result: Result) -> bool:
        """Only True stops, so that a callback may end in any call that happens to return something."""
        answer = self.callback(result) if self.callback else None
        return isinstance(answer, bool | np.bool_) and bool(answer)

    def _note(self, event: Evaluated | Progress | SearchState | SlowEvaluations | WorkerNews | Notice) -> None:
        if isinstance(event, Notice):
            if self._is_news(event.text):
                warn(event.text)
        elif isinstance(event, SlowEvaluations):
            if self._is_news("slow evaluations"):
                advise_on_slow_evaluations(self.plan, event.seconds)
        elif isinstance(event, SearchState):
            self.state = event
            self.recorder.save(event)
            if event.status == "running":
                self.recorder.show(event)
        elif isinstance(event, Evaluated):
            self._keep(event)
            self.tally.add(event)
            self._show(self.progress.after(event))
        elif isinstance(event, WorkerNews):
            for notice in filter(self._is_news, event.notices):
                warn(notice)
            self._show(dataclasses.replace(self.progress, workers=event))
        else:
            self._show(dataclasses.replace(event, workers=self.progress.workers))

    def _is_news(self, subject: str) -> bool:
        is_new = subject not in self.said
        self.said.add(subject)
        return is_new

    def _keep(self, evaluated: Evaluated) -> None:
        self.recorder.add(evaluated)
        self.pending.discard(evaluated.ids)
        self.recorder.extras.say(evaluated.extras)

    def _show(self, progress: Progress) -> None:
        self.progress = progress
        if self.watcher:
            self.watcher(self.tally.applied_to(progress))

    def _with_latest_points(self) -> SearchState:
        """The last state, with whatever has been reported since, or is in the journal and has not been come to."""
        state, paid, setting = self.state, self.recorder.read_back().journal, self.plan.setting
        if state.status == "stopped" and state.evaluations >= len(paid or ()):
            return state
        if not self.plan.problem.noisy:  # where a single answer is no reason to be on the front
            found = Population.join([state.front, self.progress.front, *([paid.population] if paid else [])])
            state = dataclasses.replace(state, front=front_near(self.plan.goals, found, setting.population))
        if paid is None:
            return state
        spent, failures = max(state.evaluations, len(paid)), max(state.failures, len(paid.causes))
        return dataclasses.replace(state, evaluations=spent, failures=failures, failed=paid.failures())

    def _conclude(self, state: SearchState) -> Result:
        workers = self.progress.workers
        return self.recorder.conclude(state, {"workers_busy": workers.busy_share()} if workers else {})
