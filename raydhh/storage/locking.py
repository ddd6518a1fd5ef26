"""One writer for a folder, and no folder overwritten."""

import contextlib
import fcntl
from collections.abc import Iterator
from pathlib import Path

from raydhh.core.errors import InputError
from raydhh.storage.manifest import MANIFEST


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(not entry.name.startswith(".") for entry in folder.iterdir())):
        hint = ", or continue it with `raydhh resume`" if (folder / MANIFEST).exists() else ""
        raise InputError(f"{folder} already exists and is never overwritten; choose another output{hint}")


def make_folder(folder: Path) -> None:
    try:
        check_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


@contextlib.contextmanager
def locked(folder: Path, new: bool) -> Iterator[None]:
    """Be the folder's only writer. The lock ends with the process, so a crash leaves none behind."""
    if new:
        make_folder(folder)
    try:
        lock = (folder / ".lock").open("a")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    with lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(f"{folder} is in use by another process") from None
        except OSError:
            pass  # a file system without locks
        if new:
            check_unused(folder)
        yield
