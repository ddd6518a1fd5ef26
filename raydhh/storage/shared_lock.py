"""The lock of a folder that several processes write to, each for a moment."""

import contextlib
import fcntl
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from raydhh.core.errors import InputError


class SharedLock:
    """One writer's turns. Each leaves a mark in the lock file, so that it can tell whether another has been there."""

    def __init__(self, folder: Path) -> None:
        self.file, self.mark = folder / ".turn", b"none"

    @contextlib.contextmanager
    def held(self) -> Iterator[bool]:
        """Wait for the turn. Yields whether the folder is as this writer's last turn left it, and that ended well."""
        try:
            descriptor = os.open(self.file, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"cannot write to {self.file.parent}: {error.strerror}") from None
        try:
            with contextlib.suppress(OSError):  # a file system without locks
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            is_unchanged, mark = os.pread(descriptor, 64, 0) == self.mark, uuid.uuid4().hex.encode()
            os.pwrite(descriptor, mark, 0)
            yield is_unchanged
            self.mark = mark
        finally:
            with contextlib.suppress(OSError):  # closing alone would leave it to a child that was forked meanwhile
                fcntl.flock(descriptor, fcntl.LOCK_UN)
            os.close(descriptor)
