"""Sending the user's objects to other processes, with the files beside them where the disk is not shared."""

import hashlib
import io
import os
import pickle
import shutil
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any

import cloudpickle

from raydhh.core.errors import InputError, RaydhhError, one_line
from raydhh.core.limits import MAX_SHIPPED_BYTES

_SKIPPED_FOLDERS = {"__pycache__", "node_modules", "mlruns", "mlartifacts"}
_SKIPPED_IF_THEY_HOLD = ("pyvenv.cfg", "conda-meta", "run.json")


@dataclass(frozen=True)
class Luggage:
    """Folders of the driver's disk, as one archive that keeps their whole paths."""

    folders: tuple[str, ...]
    archive: bytes

    @staticmethod
    def pack(folders: list[Path]) -> "Luggage":
        outermost = sorted({folder for folder in folders if not set(folder.parents) & set(folders)})
        files, total = [], 0
        for folder in outermost:
            for file in _files_in(folder):
                files.append(file)
                total += file.stat().st_size
                if total > MAX_SHIPPED_BYTES:
                    largest = max(files, key=lambda file: file.stat().st_size)
                    raise InputError(
                        f"{folder} holds more than the {MAX_SHIPPED_BYTES // 2**20} MB that can be sent to other nodes "
                        f"({largest.name} is large); give the problem a folder of its own"
                    )
        buffer = io.BytesIO()
        with tarfile.open(fileobj=buffer, mode="w:gz", compresslevel=1, dereference=True) as archive:
            for file in files:
                archive.add(file)
        return Luggage(tuple(map(str, outermost)), buffer.getvalue())

    def unpack(self) -> str:
        """The folder on this node that stands for the root of the driver's disk."""
        digest = hashlib.blake2b(self.archive, digest_size=12).hexdigest()
        target = Path(tempfile.gettempdir(), f"raydhh-files-{os.getuid()}-{digest}")
        if not target.exists():
            unfinished = tempfile.mkdtemp(prefix="raydhh-files-")
            with tarfile.open(fileobj=io.BytesIO(self.archive)) as archive:
                archive.extractall(unfinished, filter="data")
            try:
                os.rename(unfinished, target)
            except OSError:  # another actor was quicker
                shutil.rmtree(unfinished)
        return str(target)


def _files_in(folder: Path) -> Iterator[Path]:
    for parent, subfolders, names in os.walk(folder):
        subfolders[:] = [
            name
            for name in subfolders
            if not name.startswith(".")
            and name not in _SKIPPED_FOLDERS
            and not any(os.path.exists(os.path.join(parent, name, mark)) for mark in _SKIPPED_IF_THEY_HOLD)
        ]
        for name in names:
            if not name.startswith((".", "mlflow.db")) and os.path.isfile(os.path.join(parent, name)):
                yield Path(parent, name)


def _within(path: str, folders: tuple[str, ...]) -> bool:
    return any(path == folder or path.startswith(folder + os.sep) for folder in folders)


@dataclass(frozen=True)
class Parcel:
    """A pickled object with the surroundings that it expects. Paths into shipped folders follow them."""

    payload: bytes
    folders: tuple[str, ...] = ()
    cwd: str = field(default_factory=os.getcwd)
    path: list[str] = field(default_factory=lambda: [os.path.abspath(entry) for entry in sys.path])
    home: str | None = field(default_factory=lambda: os.environ.get("HOME"))
    moved_to: str | None = None

    @staticmethod
    def pack(thing: Any, what: str, folders: tuple[str, ...] = ()) -> "Parcel":
        class Packer(cloudpickle.Pickler):
            def persistent_id(self, item: Any) -> bytes | None:
                if folders and (type(item) is str or isinstance(item, PurePath)) and _within(str(item), folders):
                    return (b"s" if isinstance(item, str) else b"p") + os.fsencode(item)
                return None

        buffer = io.BytesIO()
        try:
            Packer(buffer).dump(thing)
        except Exception as error:
            raise InputError(
                f"{what} cannot be sent to another process ({one_line(error)}); have each worker build its own: "
                "pass 'file.py:name', or a function without arguments that returns it"
            ) from None
        return Parcel(buffer.getvalue(), folders)

    def away(self, luggage: Luggage | None) -> "Parcel":
        """This parcel as a node with another disk must open it."""
        return replace(self, moved_to=luggage.unpack() if luggage else "")

    def open(self) -> Any:
        """Only for a process that serves this run: it takes on the driver's folder and import path."""
        root = self.moved_to or ""
        if self.moved_to is None:
            entries, cwd = self.path, self.cwd
            if self.home is not None:
                os.environ["HOME"] = self.home  # Ray's own processes are started with a scratch home
        else:
            entries = [root + entry for entry in self.path if _within(entry, self.folders)]
            cwd = root + (self.cwd if _within(self.cwd, self.folders) else self.folders[0]) if root else os.getcwd()
        sys.path[:] = entries + [entry for entry in sys.path if entry not in entries]
        os.makedirs(cwd, exist_ok=True)
        os.chdir(cwd)

        class Unpacker(pickle.Unpickler):
            def persistent_load(self, mark: bytes) -> str | Path:
                path = root + os.fsdecode(mark[1:])
                return path if mark.startswith(b"s") else Path(path)

        try:
            return Unpacker(io.BytesIO(self.payload)).load()
        except RaydhhError:
            raise
        except Exception as error:
            raise InputError(f"a worker could not load what it was sent ({one_line(error)})") from error
