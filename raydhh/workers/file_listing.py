"""Which of the user's files go to other nodes, and their archive."""

import heapq
import io
import os
import stat
import tarfile
from collections import deque
from pathlib import Path
from typing import NamedTuple

from raydhh.core.limits import MAX_SHIPPED_BYTES

_SKIPPED_FOLDERS = {"__pycache__", "node_modules", "mlruns", "mlartifacts"}
_SKIPPED_IF_THEY_HOLD = ("pyvenv.cfg", "conda-meta", "run.json")
_MOST_MARKERS = 100


class Stamp(NamedTuple):
    changed: int
    inode: int

    @staticmethod
    def of(status: os.stat_result) -> "Stamp":
        return Stamp(status.st_ctime_ns, status.st_ino)


class FileListing:
    """What is to be sent. A folder that is reached twice, as through a link to it, is a link the second time."""

    def __init__(self, folders: list[Path], follow_links: bool) -> None:
        self.folders, self.follow_links = folders, follow_links
        self.entries: dict[Path, os.stat_result] = {}
        self.links: dict[Path, str] = {}
        self.needed: dict[Path, str] = {}
        self.refusal, self.total = "", 0
        self.first_paths: dict[tuple[int, int], Path] = {}
        self.waiting = deque(folders)
        while self.waiting and not self.refusal:
            self._add(self.waiting.popleft())

    def _add(self, path: Path) -> None:
        try:
            status = path.stat()
            if stat.S_ISDIR(status.st_mode):
                self._add_folder(path, status)
            elif stat.S_ISREG(status.st_mode):
                self.entries[path] = status
                self.total += status.st_size
        except FileNotFoundError:
            return
        except OSError as error:
            self.needed[path] = str(error.strerror)
        self.total += 4096
        if self.total > MAX_SHIPPED_BYTES:
            folder = next(folder for folder in self.folders if path.is_relative_to(folder))
            self.refusal = (
                f"{folder} holds more than the {MAX_SHIPPED_BYTES // 2**20} MB that can be sent to other nodes "
                f"(the largest file so far is {max(self.entries, key=lambda entry: self.entries[entry].st_size)}); "
                "give the problem a folder of its own"
            )

    def _add_folder(self, path: Path, status: os.stat_result) -> None:
        if path in self.entries or (path not in self.folders and _is_skipped(path)):
            return
        if first := self.first_paths.get((status.st_dev, status.st_ino)):
            self.links[path] = os.path.relpath(first, path.parent)
        elif path.is_symlink() and not self.follow_links:
            self.links[path] = str(path.resolve())
            self.needed[path] = f"it is a link, and with links the folder holds over {MAX_SHIPPED_BYTES // 2**20} MB"
        else:
            self.entries[path], self.first_paths[status.st_dev, status.st_ino] = status, path
            with os.scandir(path) as entries:
                for entry in entries:
                    if not entry.name.startswith((".", "mlflow.db")):
                        # Links come last, so that a folder is sent under its own name.
                        (self.waiting.append if entry.is_symlink() else self.waiting.appendleft)(Path(entry.path))

    def markers(self) -> dict[Path, Stamp]:
        latest = heapq.nlargest(_MOST_MARKERS, self.entries, key=lambda path: self.entries[path].st_ctime_ns)
        # What lies behind a link may be on a disk of its own, and says nothing about this one.
        own = [*self.folders, *(path for path in latest if path.resolve() == path)]
        marked = {parent for path in own for parent in (path, *path.parents) if parent in self.entries}
        return {path: Stamp.of(self.entries[path]) for path in marked}

    def archive(self) -> memoryview:
        buffer = io.BytesIO()
        with tarfile.open(fileobj=buffer, mode="w") as archive:
            for path, status in self.entries.items():
                member = tarfile.TarInfo(str(path).lstrip("/"))
                member.mtime, member.mode = int(status.st_mtime), status.st_mode & 0o755 | 0o600
                if stat.S_ISDIR(status.st_mode):
                    member.type, member.mode = tarfile.DIRTYPE, 0o755
                    archive.addfile(member)
                elif (content := self._read(path)) is not None:  # first, as a log may change its size meanwhile
                    member.size = len(content)
                    archive.addfile(member, io.BytesIO(content))
            for path, target in self.links.items():
                member = tarfile.TarInfo(str(path).lstrip("/"))
                member.type, member.linkname = tarfile.SYMTYPE, target
                archive.addfile(member)
        return buffer.getbuffer()

    def _read(self, path: Path) -> bytes | None:
        try:
            return path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            self.needed[path] = str(error.strerror)
            return None


def _is_skipped(folder: Path) -> bool:
    return folder.name in _SKIPPED_FOLDERS or any(os.path.exists(folder / mark) for mark in _SKIPPED_IF_THEY_HOLD)
