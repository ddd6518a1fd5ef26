"""A run whose loop is the user's. It lives in memory or in a folder, at which any number of processes take turns."""

import atexit
import contextlib
import dataclasses
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from raydhh.asking.changed_code import changed_formula, has_other_precheck
from raydhh.asking.changed_problem import changed, former_problem, is_changed
from raydhh.asking.fixed_values import read_fixed, read_same
from raydhh.asking.plans import CHANGE_IT, problem_of, search_for
from raydhh.asking.told import Told
from raydhh.controller.events import SearchState
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.reporting import final_state, state_so_far
from raydhh.controller.retelling import retold
from raydhh.controller.search import Search
from raydhh.core.answers import Answers
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.errors import InputError, RaydhhError, warn
from raydhh.core.legal_points import Where
from raydhh.core.options import ExecutionOptions
from raydhh.core.problem import Problem
from raydhh.core.stated_errors import NEEDS_NOISE, check_errors
from raydhh.evaluation.record import NO_ID
from raydhh.problems.sources import to_problem
from raydhh.running.arguments import ResumeArguments
from raydhh.running.destination import Destination
from raydhh.running.folder import Watcher
from raydhh.running.interrupts import interruption_deferred
from raydhh.running.recorder import Recorder
from raydhh.running.resuming import same_strategy
from raydhh.running.run_folder import RunFolder, new_run_manifest
from raydhh.running.stored_start import write_starting_points
from raydhh.storage.changeover import await_changeover, changeover, finish_changeover
from raydhh.storage.checkpoint import CHECKPOINT
from raydhh.storage.locking import ReadOnlyFolder, make_folder, take_as_new
from raydhh.storage.manifest import damage_to_manifest, read_run_manifest, write_manifest
from raydhh.storage.result import Result
from raydhh.storage.shared_lock import SharedLock
from raydhh.tracking.addresses import absolute_uri, redacted
from raydhh.tracking.experiments import experiment_name
from raydhh.tracking.mirror import mirrored

_SECONDS_BETWEEN_UPLOADS = 60
_MOST_JOURNAL_FILES = 20


class AskAndTell:
    """Use `search` only while `locked`. A block that raises leaves the folder as it was, but for answers told.

    MLflow takes seconds to reach. So it is brought up to date when the run ends, when its result is asked for, when
    the process ends, and otherwise at most once a minute.
    """

    def __init__(self, plan: Plan, path: Path | None, tracking_uri: str | None) -> None:
        self.plan, self.path, self.tracking_uri = plan, path, tracking_uri
        self.folder_lock, self.lock, self.is_locked = SharedLock(path) if path else None, threading.RLock(), False
        self.is_temporary = self.upload_due = self.is_in_mlflow = False
        self.uploaded_at = time.monotonic()
        self.read_only: ReadOnlyFolder | None = None  # why nothing can be changed in this turn
        self.recorder, self.told = Recorder(plan), Told(plan.problem)
        self.search: Search  # read from the folder when it is first locked

    @classmethod
    def start(cls, plan: Plan, destination: Destination) -> Self:
        path, uri = destination.folder, destination.tracking_uri
        run = cls(plan, path or (Path(tempfile.mkdtemp(prefix="raydhh-run-")) if uri else None), uri)
        run.is_temporary = run.path is not None and path is None
        run.search = search_for(plan, Recovery())
        if not (run.path and run.folder_lock):
            run.recorder.keep_in_memory()
            return run
        manifest = new_run_manifest(plan) | {"ask_and_tell": True, "takes_names": plan.problem.takes_names}
        manifest.update(means=dataclasses.asdict(ExecutionOptions(backend="local")), seconds=0.0, error=None)
        manifest.update(tracking_uri=uri and redacted(uri), experiment=experiment_name())
        make_folder(run.path)
        with run.folder_lock.held():
            take_as_new(run.path)
            write_starting_points(run.path, plan)
            run.recorder.write_to(run.path, manifest)
            run._save(has_news=True)
        return run

    @classmethod
    def open(
        cls,
        path: Path,
        problem: Any = None,
        strategy: Any = None,
        tracking_uri: str | None = None,
        tracking: bool = True,
        may_change: bool = False,
    ) -> Self:
        """If it `may_change`, a problem that differs from the run's takes its place."""
        await_changeover(path)
        manifest = read_run_manifest(path)
        if not manifest.get("ask_and_tell"):
            raise InputError(
                f"{path} holds a run that calls its function itself; go on with `raydhh resume`, or begin to ask and "
                "tell in a new folder, with this one as `initial`"
            )
        uri = (tracking_uri or manifest["tracking_uri"]) if tracking else None
        problem = None if problem is None else to_problem(problem)
        may_change = may_change and problem is not None
        changes = may_change and is_changed(manifest, problem)
        stored = former_problem(manifest) if changes else problem_of(manifest, problem)
        plan = RunFolder(path, manifest).plan_for(stored, same_strategy(manifest["strategy"], strategy, None))
        run = cls(plan, path, uri and absolute_uri(uri))
        run.recorder.manifest = manifest
        with run.locked() as search:  # reads the search, and mends any damage
            if (formula := changed_formula(search, run.told)) and not may_change:
                raise InputError(f"the formula {formula!r} gives other values than the run has stored; {CHANGE_IT}")
            if changes or formula or (may_change and has_other_precheck(path, manifest, search, run.told)):
                run._change_to(problem)
            return run

    def _change_to(self, problem: Problem) -> None:
        assert self.path is not None
        self._check_writable()
        new = changed(self.path, self.recorder.manifest, self.search, self.told, problem)
        with interruption_deferred(), changeover(self.path, len(new.manifest["former_ids"])) as folder:
            staged = AskAndTell(new.plan, folder, None)
            write_starting_points(folder, new.plan)
            staged.search = new.search
            staged.recorder.write_to(folder, new.manifest)
            if len(new.answers):
                staged.recorder.add(new.answers)
            staged._save(has_news=True)
        self.plan = new.plan
        self._read_search(read_run_manifest(self.path))
        self._save(has_news=True)

    @contextlib.contextmanager
    def locked(self) -> Iterator[Search]:
        """Nobody else changes the run during the block. What the block changes is saved at its end.

        A folder that cannot be written to is read without a turn, and refuses every change.
        """
        with self.lock:
            if self.is_locked or not self.folder_lock:
                yield self.search
                return
            with contextlib.ExitStack() as turn:
                try:
                    is_unchanged, self.read_only = turn.enter_context(self.folder_lock.held()), None
                except ReadOnlyFolder as refusal:
                    is_unchanged, self.read_only = False, refusal
                started, self.is_locked = time.monotonic(), True
                try:
                    has_news = not is_unchanged and self._load()
                    before = self._stage()
                    yield self.search
                    self.recorder.manifest["seconds"] += time.monotonic() - started
                    if not self.read_only and (has_news or self._stage() != before):
                        self._save(has_news or self._stage()[1:] != before[1:])
                finally:
                    self.is_locked = False

    def ask(self, count: int, fixed: Any = None, same: Any = None) -> Floats:
        """`fixed` has values by name, and `same` names."""
        space = self.plan.problem.space
        values, shared = read_fixed(fixed, space), read_same(same, space)
        with self.locked() as search:
            if count:
                self._check_writable()
            X, notices, search.notices = search.ask(count, values, shared).X, search.notices, []
        for notice in notices:
            warn(notice)
        return X

    def check_passes(self, X: Floats, where: Where) -> None:
        precheck = self.search.precheck
        for row in np.flatnonzero(precheck.calls.excesses(X).any(axis=1))[:1] if precheck else ():
            raise InputError(f"{where(row)} does not pass the precheck; to record it, make that an ordinary constraint")

    def tell(
        self, ids: Ints, X: Floats, answers: Answers, corrects: Flags | None = None, withdrawn: Ints | None = None
    ) -> None:
        """All of it or nothing. `X` holds the designs as they were built; one that was never asked for has `NO_ID`.

        An output that is NaN is not known yet, unless its row has a cause of failure. An answer for an id that has one
        completes that, or replaces it if it `corrects` it. What is `withdrawn`, told or waiting, leaves the budget.
        """
        corrects = np.zeros(len(ids), dtype=bool) if corrects is None else corrects
        withdrawn = ids[:0] if withdrawn is None else withdrawn
        with self.locked() as search, interruption_deferred():
            self._check_writable()
            waiting, told = search.record.waiting, self.told
            is_first = (ids == NO_ID) | np.isin(ids, waiting.ids)
            self._check_news(ids, ids[~is_first], withdrawn, answers)
            first, again = np.flatnonzero(is_first), np.flatnonzero(~is_first)
            news = [told.amended(ids[again], X[again], answers.take(again), corrects[again])] if len(again) else []
            if len(first):
                own, new_ids = ids[first] == NO_ID, ids[first]
                new_ids[own] = search.expect(X[first[own]]).ids
                news.append(told.evaluated(search.record.waiting_requests(new_ids), X[first], answers.take(first)))
            if len(again) or len(withdrawn):
                corrected = ids[corrects & ~is_first]
                revision = told.revision(news, corrected, withdrawn, waiting.take(np.isin(waiting.ids, withdrawn)))
                self.recorder.revise(revision.present, revision.superseded)
                self.told = Told(self.plan.problem, revision.present, revision.superseded)
            elif news:
                self.recorder.add(news[-1])
                told.add(news[-1])
            if len(first):  # also a search that is to be replaced, for its trace
                search.tell(news[-1:])
            self._bring_search_up_to_date()
        for part in news:
            self.recorder.extras.say(part.extras)

    def correct(self, ids: Ints, X: Floats, answers: Answers) -> None:
        self.tell(ids, X, answers, corrects=np.ones(len(ids), dtype=bool))

    def withdraw(self, ids: Ints) -> None:
        nothing = Answers(np.empty((0, 0)), np.empty((0, 0)))
        self.tell(ids[:0], np.empty((0, self.plan.problem.n_var)), nothing, withdrawn=ids)

    def _check_news(self, ids: Ints, again: Ints, withdrawn: Ints, answers: Answers) -> None:
        named = np.concatenate([ids[ids != NO_ID], withdrawn])
        if len(np.unique(named)) < len(named):
            raise InputError("one design is named twice")
        earlier = np.concatenate([again, withdrawn[~np.isin(withdrawn, self.search.record.waiting.ids)]])
        for one in np.setdiff1d(earlier, self.told.present().ids)[:1] if len(earlier) else ():
            raise InputError(f"the run holds no evaluation with the id {one}, counted from 0")
        if answers.errors is not None and not np.isnan(answers.errors).all():
            if not self.plan.problem.noisy:
                raise InputError(NEEDS_NOISE)
            check_errors(answers.errors, self.plan.problem.reader.names)

    def raise_budget(self, evaluations: int) -> None:
        with self.locked():
            assert self.path is not None
            self._check_writable()
            self.plan = RunFolder(self.path, self.recorder.manifest).with_budget(self.plan, evaluations)
            self._read_search(self.recorder.manifest)

    def result(self) -> Result:
        with self.locked():
            result = self.recorder.result(self._state(with_checkpoint=False))
        self.upload()
        return dataclasses.replace(result, folder=None if self.is_temporary else self.path)

    def upload(self) -> None:
        """Bring MLflow up to date, if it lacks something that this process has saved."""
        if self.upload_due:
            with self.locked():
                self._upload()

    def _check_writable(self) -> None:
        if self.read_only:
            raise InputError(f"{self.read_only}. It can be read; to ask or tell, work in a copy")

    def _stage(self) -> tuple[tuple[int, int], int, int, int]:
        record = self.search.record
        return (self.search.decision, record.next_id), record.spent, record.superseded, self.search.setting.evaluations

    def _state(self, with_checkpoint: bool) -> SearchState:
        search = self.search
        return (
            final_state(search, with_checkpoint)
            if search.is_over()
            else state_so_far(search, "waiting", with_checkpoint)
        )

    def _load(self) -> bool:
        """Returns whether the journal is ahead of the other files, as after a kill in telling, or they were damaged."""
        assert self.path is not None
        if not self.read_only:
            finish_changeover(self.path)
        manifest = read_run_manifest(self.path)
        if manifest.get("former_ids") != self.recorder.manifest.get("former_ids"):
            raise InputError(f"the run in {self.path} has been given another problem meanwhile; open it again")
        was_damaged, lost = not self.read_only and AskAndTellFolder(self.path, manifest).mend(), manifest.get("lost")
        if manifest["evaluations"] != self.plan.setting.evaluations:
            self.plan = RunFolder(self.path, manifest).plan_for(self.plan.problem, self.plan.strategy)
        self._read_search(manifest)
        is_ahead = self.search.record.spent != manifest["summary"]["evaluations"]
        is_ahead |= self.search.record.superseded != manifest.get("superseded", 0)
        return was_damaged or is_ahead or manifest.get("lost") != lost

    def _read_search(self, manifest: dict[str, Any]) -> None:
        assert self.path is not None
        self.recorder = Recorder(self.plan)
        self.recorder.write_to(self.path, manifest)
        self.search = search_for(self.plan, recovery := self.recorder.read_back())
        if recovery.checkpoint is None:
            self._forgo_earlier_ids()
        self.told = Told(self.plan.problem, recovery.journal, self.recorder.superseded)
        self._bring_search_up_to_date()

    def _bring_search_up_to_date(self) -> None:
        """A kill may have come between a revision of the journal and the checkpoint."""
        if (count := len(self.told.superseded or ())) != self.search.record.superseded:
            if self.search.repeats and self.told.has_changed_before(
                self.search.search_budget, self.search.record.superseded
            ):
                self.search.repeats.finalists = None  # they were chosen by what is no longer so
            fresh = search_for(self.plan, Recovery())
            self.search = retold(self.search, fresh, self.told.present(), self.told.withdrawn_ids())
            self.search.record.superseded = count
        self.search.partly_known = self.told.evidence()

    def _forgo_earlier_ids(self) -> None:
        """Without the checkpoint nobody knows which ids are on sheets, and none may come to mean another design."""
        record = self.search.record
        record.open_ids, record.next_id = [], record.next_id + self.plan.setting.evaluations
        self.search.decision = record.next_id  # nor may random designs be drawn again
        if self.read_only:
            warn(f"{self.path} has no sound {CHECKPOINT}, so it does not tell which designs wait for answers")

    def _save(self, has_news: bool) -> None:
        """Asking changes no table."""
        assert self.path is not None and self.recorder.journal is not None
        state, manifest = self._state(with_checkpoint=True), self.recorder.manifest
        self.recorder.save(state)
        if not has_news and state.status == manifest["status"]:
            write_manifest(self.path, manifest)  # it names the checkpoint's format
            return
        self.recorder.conclude(state, {})
        self.recorder.journal.merge_all(beyond=_MOST_JOURNAL_FILES)
        if self.tracking_uri:
            manifest["tracking_uri"] = redacted(self.tracking_uri)
        write_manifest(self.path, manifest)
        RunFolder(self.path, manifest).write_report(quickly=True)
        if self.tracking_uri:
            self.upload_due = True
            atexit.unregister(self._at_exit)
            atexit.register(self._at_exit)
            if state.status != "waiting" or time.monotonic() - self.uploaded_at > _SECONDS_BETWEEN_UPLOADS:
                self._upload()

    def _upload(self) -> None:
        assert self.path is not None
        self.upload_due = False
        with mirrored(self.path, RunFolder.tracked, self.tracking_uri, is_new=False) as mirror:
            pass
        self.uploaded_at, self.is_in_mlflow = time.monotonic(), bool(mirror and mirror.run_id)

    def _at_exit(self) -> None:
        with contextlib.suppress(RaydhhError):  # the folder may be gone
            self.upload()
            if self.path and self.is_temporary and self.is_in_mlflow:
                shutil.rmtree(self.path)


class AskAndTellFolder(RunFolder):
    """There is nothing to resume, but the budget can be raised, and damage mended."""

    losses = RunFolder.losses | {
        CHECKPOINT: "the journal's answers are kept, but which designs waited is lost. Tell those as designs of your "
        "own, on a sheet with their ids left empty"
    }

    def has_work_left(self, arguments: ResumeArguments) -> bool:
        for name in [*arguments.changes(), *["callback"] * bool(arguments.callback)]:
            raise InputError(f"{name} does not apply to {self.path}, whose designs you evaluate yourself")
        return super().has_work_left(arguments)

    def run_on(self, arguments: ResumeArguments, destination: Destination, watcher: Watcher | None) -> Result:
        if not (arguments.evaluations or self.damage() or damage_to_manifest(self.path)):
            raise InputError(
                f"{self.path} waits for your answers; go on with `raydhh ask` and `raydhh tell`, or Optimizer.open"
            )
        uri = destination.tracking_uri
        run = AskAndTell.open(self.path, arguments.problem, arguments.strategy, uri, tracking=bool(uri))
        if arguments.evaluations:
            run.raise_budget(arguments.evaluations)
        return run.result()
