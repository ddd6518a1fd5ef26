"""Replacing all of a run's files as if in one step.

The new files are written in a hidden folder. Renaming that decides the matter; from then on, whoever opens the run next
copies them into place. Files of the user's are never touched.
"""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

from raydhh.core.errors import InputError
from raydhh.storage.files import sync_folder, write_bytes, writing
from raydhh.storage.journal import part_names
from raydhh.storage.manifest import MANIFEST, read_manifest
from raydhh.storage.shared_lock import SharedLock
from raydhh.storage.spares import SPARES, remove, store_bytes

FORMER = "former"
_UNDECIDED, _DECIDED = ".next.part", ".next"
_TABLES = ("front", "trace", "history", "failures", "baseline", "checkpoint", "initial", "evidence", "earlier")
_STORED, _DERIVED = [f"{name}.parquet" for name in _TABLES], ["front.csv", "report.html"]


def _names(folder: Path) -> list[str]:
    """The manifest comes last."""
    return [name for name in (*part_names(folder), *_STORED, *_DERIVED, MANIFEST) if (folder / name).is_file()]


def _copy(source: Path, target: Path, names: list[str], with_spares: bool) -> None:
    for name in names:
        with writing(target / name):
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            data = (source / name).read_bytes()
        if with_spares and name not in _DERIVED:
            store_bytes(target, name, data)
        else:
            write_bytes(target / name, data)
    for parent in {(target / name).parent for name in names}:
        sync_folder(parent)


@contextlib.contextmanager
def changeover(folder: Path, number: int) -> Iterator[Path]:
    """For the writer. Yields where to write the new run. The old one is kept whole, as `former/NUMBER`."""
    new = folder / _UNDECIDED
    with writing(new):
        for stale in (new, folder / _DECIDED):
            shutil.rmtree(stale, ignore_errors=True)
        new.mkdir()
    try:
        yield new
        _copy(folder, new / FORMER / str(number), _names(folder), with_spares=False)
        with writing(new):
            sync_folder(new)
            new.rename(folder / _DECIDED)
            sync_folder(folder)
    finally:
        shutil.rmtree(new, ignore_errors=True)
    finish_changeover(folder)


def finish_changeover(folder: Path) -> None:
    """For the writer. It may be cut short and done again."""
    if not _is_due(folder):
        return
    new = folder / _DECIDED
    for former in (new / FORMER).iterdir():
        _copy(former, folder / FORMER / former.name, _names(former), with_spares=False)
    with writing(folder):
        for name in {*part_names(folder), *_STORED} - set(names := _names(new)):
            remove(folder, name)
        (folder / SPARES).mkdir(exist_ok=True)
    _copy(new, folder, names, with_spares=True)
    with writing(new):
        shutil.rmtree(folder / _UNDECIDED, ignore_errors=True)
        shutil.rmtree(new.rename(folder / _UNDECIDED))


def await_changeover(folder: Path) -> None:
    """For anyone who is about to read the folder."""
    if _is_due(folder):
        with SharedLock(folder).held():
            finish_changeover(folder)


def _is_due(folder: Path) -> bool:
    """Hidden files outlive `rm out/*`, so it may have been another run's."""
    with contextlib.suppress(InputError):
        if (folder / _DECIDED).is_dir():
            new = read_manifest(folder / _DECIDED)
            return read_manifest(folder)["id"] in (new["id"], *new["former_ids"])
    return False
