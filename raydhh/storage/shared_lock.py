"""The lock of a folder that several processes write to, each for a moment."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from raydhh.storage.files import writing
from raydhh.storage.locking import holding


class SharedLock:
    """One writer's turns. Each leaves a mark in the lock file, so that it can tell whether another has been there."""

    def __init__(self, folder: Path) -> None:
        self.file, self.mark = folder / ".turn", b"none"

    @contextlib.contextmanager
    def held(self) -> Iterator[bool]:
        """Wait for the turn. Yields whether the folder is as this writer's last turn left it, and that ended well."""
        with holding(self.file, wait=True):
            mark = uuid.uuid4().hex.encode()
            # Opened anew within the turn: without locks, only opening and closing bring NFS's caches up to date.
            with writing(self.file), self.file.open("r+b", buffering=0) as file:
                is_unchanged = file.read(64) == self.mark
                os.pwrite(file.fileno(), mark, 0)
            yield is_unchanged
            self.mark = mark
