"""The user's folders, packed for nodes that do not share the driver's disk."""

import hashlib
import io
import itertools
import os
import shutil
import tarfile
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from raydhh.core.errors import InputError
from raydhh.core.limits import MAX_SHIPPED_BYTES

_SKIPPED_FOLDERS = {"__pycache__", "node_modules", "mlruns", "mlartifacts"}
_SKIPPED_IF_THEY_HOLD = ("pyvenv.cfg", "conda-meta", "run.json")


@dataclass(frozen=True)
class ShippedFiles:
    """One archive that keeps the files' whole paths.

    Attributes:
        markers: A file of each folder with its stamp. A node that sees them all works in place.
        refusal: Why there is no archive. It matters only to a node that needs one.
    """

    folders: tuple[str, ...]
    markers: dict[str, tuple[int, int] | None]
    archive: bytes = b""
    refusal: str = ""

    @staticmethod
    def pack(folders: list[Path]) -> "ShippedFiles":
        outermost = sorted({folder for folder in folders if not set(folder.parents) & set(folders)})
        names = tuple(map(str, outermost))
        markers = {str(file): _stamp(file) for folder in outermost for file in itertools.islice(_files_in(folder), 1)}
        sizes: dict[Path, int] = {}
        total = 0
        for folder in outermost:
            for file in _files_in(folder):
                sizes[file] = file.stat().st_size
                total += max(sizes[file], 4096)
                if total > MAX_SHIPPED_BYTES:
                    refusal = (
                        f"{folder} holds more than the {MAX_SHIPPED_BYTES // 2**20} MB that can be sent to other nodes "
                        f"(the largest file so far is {max(sizes, key=sizes.__getitem__)}); "
                        "give the problem a folder of its own"
                    )
                    return ShippedFiles(names, markers, refusal=refusal)
        buffer = io.BytesIO()
        with tarfile.open(fileobj=buffer, mode="w:gz", compresslevel=1, dereference=True) as archive:
            for file in sizes:
                archive.add(file)
        return ShippedFiles(names, markers, buffer.getvalue())

    def unpack(self) -> str:
        """The folder on this node that stands for the root of the driver's disk; empty if that disk is here."""
        if all(_stamp(Path(file)) == stamp for file, stamp in self.markers.items()):
            return ""
        if self.refusal:
            raise InputError(self.refusal)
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


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        return file.stat().st_ino, file.stat().st_size
    except OSError:
        return None
