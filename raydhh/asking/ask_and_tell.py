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

from raydhh.controller.events import SearchState
from raydhh.controller.heuristic_runner import LocalRunners
from raydhh.controller.plan import Plan, Recovery
from raydhh.controller.reporting import final_state, state_so_far
from raydhh.controller.search import Search
from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats, Ints
from raydhh.core.errors import InputError, RaydhhError, warn
from raydhh.core.legal_points import Where
from raydhh.core.options import ExecutionOptions, SearchOptions
from raydhh.core.problem import Problem
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.record import NO_ID
from raydhh.problems.sources import checks_in, described_problem, source_of, to_problem
from raydhh.running.arguments import ResumeArguments, RunArguments
from raydhh.running.checking import box_of, make_plan
from raydhh.running.destination import Destination
from raydhh.running.folder import Watcher
from raydhh.running.interrupts import interruption_deferred
from raydhh.running.other_code import check_makers, maker_of, makers_in
from raydhh.running.recorder import Recorder
from raydhh.running.resuming import check_same_shape, same_strategy
from raydhh.running.run_folder import RunFolder, new_run_manifest
from raydhh.running.starting_points import starting_points
from raydhh.running.stored_start import write_starting_points
from raydhh.storage.checkpoint import CHECKPOINT
from raydhh.storage.locking import ReadOnlyFolder, make_folder, take_as_new
from raydhh.storage.manifest import damage_to_manifest, read_run_manifest, write_manifest
from raydhh.storage.result import Result
from raydhh.storage.shared_lock import SharedLock
from raydhh.strategies import with_pool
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
        self.recorder = Recorder(plan)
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
    ) -> Self:
        manifest = read_run_manifest(path)
        if not manifest.get("ask_and_tell"):
            raise InputError(
                f"{path} holds a run that calls its function itself; go on with `raydhh resume`, or begin to ask and "
                "tell in a new folder, with this one as `initial`"
            )
        uri = (tracking_uri or manifest["tracking_uri"]) if tracking else None
        plan = RunFolder(path, manifest).plan_for(
            _problem_of(manifest, problem), same_strategy(manifest["strategy"], strategy, None)
        )
        run = cls(plan, path, uri and absolute_uri(uri))
        with run.locked():  # reads the search, and mends any damage
            return run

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

    def ask(self, count: int) -> Floats:
        with self.locked() as search:
            if count:
                self._check_writable()
            X, notices, search.notices = search.ask(count).X, search.notices, []
        for notice in notices:
            warn(notice)
        return X

    def check_passes(self, X: Floats, where: Where) -> None:
        precheck = self.search.precheck
        for row in np.flatnonzero(precheck.calls.excesses(X).any(axis=1))[:1] if precheck else ():
            raise InputError(f"{where(row)} does not pass the precheck; to record it, make that an ordinary constraint")

    def tell(self, ids: Ints, X: Floats, answers: Answers) -> None:
        """`X` holds the designs as they were evaluated. One that was never asked for has `NO_ID`."""
        with self.locked() as search, interruption_deferred():
            self._check_writable()
            ids, own = ids.copy(), ids == NO_ID
            ids[own] = search.expect(X[own]).ids
            requests = search.record.waiting_requests(ids)
            answers.X = None if np.array_equal(requests.X, X) else X
            evaluated = Evaluated.of(self.plan.problem, requests, answers)
            self.recorder.add(evaluated)  # one file, so the answers are taken all or none
            search.tell([evaluated])
        self.recorder.extras.say(evaluated.extras)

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

    def _stage(self) -> tuple[int, int, int]:
        return self.search.decision, self.search.record.spent, self.search.setting.evaluations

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
        manifest = read_run_manifest(self.path)
        was_damaged, lost = not self.read_only and AskAndTellFolder(self.path, manifest).mend(), manifest.get("lost")
        if manifest["evaluations"] != self.plan.setting.evaluations:
            self.plan = RunFolder(self.path, manifest).plan_for(self.plan.problem, self.plan.strategy)
        self._read_search(manifest)
        is_ahead = self.search.record.spent != manifest["summary"]["evaluations"]
        return was_damaged or is_ahead or manifest.get("lost") != lost

    def _read_search(self, manifest: dict[str, Any]) -> None:
        assert self.path is not None
        self.recorder = Recorder(self.plan)
        self.recorder.write_to(self.path, manifest)
        self.search = search_for(self.plan, recovery := self.recorder.read_back())
        if recovery.checkpoint is None:
            self._forgo_earlier_ids()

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


def search_for(plan: Plan, recovery: Recovery) -> Search:
    return Search(plan, LocalRunners(plan.strategy.pool(), plan.search_setting, plan.problem), recovery)


def plan_of(arguments: RunArguments) -> Plan:
    """Only the arguments' problem, strategy, starting points, goals and search options count."""
    problem, strategy = to_problem(arguments.problem), with_pool(arguments.strategy, arguments.heuristics)
    options = SearchOptions.among(vars(arguments) | {"asynchronous": True})
    initial = None if arguments.initial is None else starting_points(arguments.initial, problem)
    plan = make_plan(_without_function(problem), strategy, options, initial, arguments.goals)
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


def _problem_of(manifest: dict[str, Any], given: Any) -> Problem:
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
    check_same_shape(stored, problem := _without_function(whole))
    if whole.function is not None and whole.constraints:
        check_makers("the run", makers_in(stored), whole)
    return problem
