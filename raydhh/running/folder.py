"""What the folders of runs, studies and sequence searches have in common."""

import contextlib
import shutil
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, ClassVar, Self

from raydhh.core.errors import InputError, RaydhhError, legible, one_line, warn
from raydhh.reports.page import Page
from raydhh.running.arguments import ResumeArguments
from raydhh.running.destination import Destination
from raydhh.running.independent_jobs import Parallelism
from raydhh.storage.files import Damaged, write_bytes
from raydhh.storage.locking import ReadOnlyFolder, locked
from raydhh.storage.manifest import damage_to_manifest, mend_manifest, read_manifest, write_manifest
from raydhh.storage.spares import damage_among, has_sound_spare, mend, names_like
from raydhh.tracking.addresses import absolute_uri, redacted
from raydhh.tracking.experiments import experiment_name
from raydhh.tracking.mirror import TrackedFiles, mirrored, upload

Watcher = Callable[[Any], None]


class Folder(ABC):
    """A folder with its manifest. Each kind says how it is loaded, resumed, reported and uploaded.

    Attributes:
        losses: A pattern for each kind of table that it stores, and what follows if one is lost.
    """

    tracked: ClassVar[TrackedFiles]
    losses: ClassVar[dict[str, str]]

    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path, self.manifest = path, manifest

    @abstractmethod
    def load(self) -> Any:
        """What the folder holds now. No code of the user's is executed."""

    @abstractmethod
    def summary(self, result: Any) -> list[str]:
        """The lines that a command prints about what `load` returns."""

    @abstractmethod
    def fill_report(self, page: Page, quickly: bool) -> None:
        """`quickly` leaves out whatever is not stored yet, for a search that is being stopped."""

    @abstractmethod
    def run_on(self, arguments: ResumeArguments, destination: Destination, watcher: Watcher | None) -> Any:
        """Do the work that is left."""

    @abstractmethod
    def expected_files(self) -> Iterable[str]:
        """The tables that must be there by now."""

    def damage(self) -> dict[str, Damaged]:
        there = (name for pattern in self.losses for name in names_like(self.path, pattern))
        return damage_among(self.path, {*self.expected_files(), *there})

    def mend(self) -> bool:
        """For the writer. Returns whether anything was damaged."""
        has_mended, damaged = mend_manifest(self.path), self.damage()
        for name, damage in damaged.items():
            mend(self.path, name, damage, next(loss for like, loss in self.losses.items() if fnmatch(name, like)))
        return has_mended or bool(damaged)

    def needs_rerun(self, lost: list[str]) -> bool:
        """Whether `run_on` is to bring back what a finished folder has lost."""
        return bool(lost)

    def has_failed_parts(self) -> bool:
        """Whether it finished without some of its work, which a resume tries again."""
        return False

    def has_work_left(self, arguments: ResumeArguments) -> bool:
        self._refuse_for_independent_jobs(name for name in ("evaluations", "callback") if getattr(arguments, name))
        return self.manifest["status"] not in ("finished", "exhausted") or self.has_failed_parts()

    def resume(self, arguments: ResumeArguments, watcher: Watcher | None = None, tracking: bool = True) -> Any:
        if not self.has_work_left(arguments):
            damaged = self.damage()
            if not self.needs_rerun([name for name in damaged if not has_sound_spare(self.path, name)]):
                if damaged or damage_to_manifest(self.path):
                    with contextlib.suppress(ReadOnlyFolder), locked(self.path, new=False):
                        self.mend()
                return self.load()
        uri = (arguments.tracking_uri or self.manifest["tracking_uri"]) if tracking else None
        return self.run_on(arguments, Destination(self.path, uri and absolute_uri(uri), is_new=False), watcher)

    def execution(self, arguments: ResumeArguments) -> dict[str, Any]:
        """The stored execution options, with the arguments' changes."""
        changes = arguments.changes()
        options = {**self.manifest["means"], "time_limit": None}
        if arguments.address:
            options["backend"] = "ray"
        if arguments.backend == "local":
            options.update(address=None, cpus=None, gpus=None)
        return options | changes

    def parallelism(self, arguments: ResumeArguments) -> Parallelism:
        """`execution` for the kinds that are made of independent jobs."""
        self._refuse_for_independent_jobs(arguments.changes().keys() - {"backend", "address", "cpus"})
        options = self.execution(arguments)
        return Parallelism.of(options["backend"], options["address"], options["cpus"])

    def _refuse_for_independent_jobs(self, options: Iterable[str]) -> None:
        for name in options:
            raise InputError(f"{name} applies to single runs, but {self.path} holds a {self.manifest['kind']}")

    def write_report(self, quickly: bool = False) -> Path:
        page, status = Page(self.manifest["name"]), self.manifest["status"]
        if status == "exhausted":
            page.notice("The run ended early: no further design could be found.")
        elif status == "waiting":
            page.notice("Not finished: the run waits for answers. To go on, ask and tell.")
        elif status != "finished":
            cause = f" {self.manifest['error']}." if status == "failed" else ""
            page.notice(f"Not finished ({status}).{cause} To go on, use: raydhh resume")
        self.fill_report(page, quickly)
        write_bytes(self.path / "report.html", legible(page.html()).encode())
        return self.path / "report.html"

    def upload(self, uri: str) -> str:
        """Bring MLflow up to date, and return the id of the run there."""
        return upload(self.path, self.tracked, uri)

    @classmethod
    @contextlib.contextmanager
    def recording(cls, destination: Destination, manifest: dict[str, Any]) -> Iterator[Self]:
        """Lock the folder and mirror it while a search writes to it. The block sets the status, unless it raises."""
        folder = cls(destination.folder or Path(tempfile.mkdtemp(prefix="raydhh-run-")), manifest)
        uri, started, earlier = destination.tracking_uri, time.monotonic(), manifest.get("seconds", 0.0)

        def conclude() -> None:
            manifest["seconds"] = earlier + time.monotonic() - started
            write_manifest(folder.path, manifest)
            folder.write_report(quickly=True)

        with locked(folder.path, destination.is_new):
            if not destination.is_new:
                stored = read_manifest(folder.path)
                _check_is_current(folder.path, manifest, stored)
                cls(folder.path, stored).mend()
                _warn_if_ended_abruptly(folder.path, stored)
            manifest.update(status="running", error=None)
            if uri and not manifest.get("tracking_uri"):
                manifest["experiment"] = experiment_name()
            manifest["tracking_uri"] = redacted(uri) if uri else manifest.get("tracking_uri")
            write_manifest(folder.path, manifest)
            with mirrored(folder.path, cls.tracked, uri, destination.is_new) as mirror:
                try:
                    yield folder
                except BaseException as error:
                    status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
                    manifest.update(status=status, error=one_line(error))
                    with contextlib.suppress(RaydhhError):  # a full disk must not hide the first cause
                        conclude()
                    raise
                conclude()
        if destination.folder is None and mirror and mirror.run_id:
            shutil.rmtree(folder.path)


def _check_is_current(folder: Path, manifest: dict[str, Any], stored: dict[str, Any]) -> None:
    """The manifest was read before the lock was taken. Every writer that ends adds to its seconds."""
    if any(stored.get(key) != manifest.get(key) for key in ("id", "seconds")):
        raise InputError(f"another process has worked on {folder} meanwhile; try again")


def _warn_if_ended_abruptly(folder: Path, earlier: dict[str, Any]) -> None:
    """For the holder of the lock: the status can then be "running" only if the last writer never got to change it."""
    if earlier["status"] != "running":
        return
    if earlier["kind"] == "run" and not earlier["means"].get("workers"):
        cause = (
            "either it was killed, or the function ended the process (os._exit, a Fortran STOP, a crash in native "
            "code). With workers, that costs only one point: use --workers 1 (workers=1 in Python)"
        )
    elif earlier["kind"] != "run" and earlier["means"]["backend"] == "local":
        cause = (
            "either it was killed, or a problem ended the process (os._exit, a Fortran STOP, a crash in native code). "
            "To find such a point, run that problem alone with workers"
        )
    else:
        cause = "it was killed, or its machine went down"
    warn(f"the {earlier['kind']} in {folder} ended abruptly: {cause}. It goes on from what was saved")
