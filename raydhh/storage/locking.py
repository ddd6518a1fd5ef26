"""One writer for a folder, and no folder overwritten.

A writer takes the file system's lock, where there is one, and puts down a claim (`claims.py`) in any case. Neither
outlasts a crash, but for a claim from another machine on a file system without locks: only the user can judge that.
"""

import contextlib
import errno
import fcntl
import functools
import math
import os
import random
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from raydhh.core.errors import InputError, quoted
from raydhh.storage.claims import Claim, claims_beside, new_claim_file, put_claim
from raydhh.storage.manifest import has_manifest
from raydhh.storage.spares import remove_spares

_LOCK = ".lock"
_SECONDS_FOR_A_DEAD_HEAT = 0.3  # two that come at once may both step back
_SECONDS_FOR_ANOTHER_MACHINE = 60
_LOCAL_LOCKS = {"localflock", "nolock", "nobrl", "local_lock=all", "local_lock=flock"}  # Lustre's, NFS's and SMB's
_PAUSES = random.SystemRandom()  # not the user's stream, and not the same in a forked child
_OPEN: set[int] = set()


class ReadOnlyFolder(InputError):
    """This user may not write to it, or nobody can."""


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(not entry.name.startswith(".") for entry in folder.iterdir())):
        hint = ", or continue it with `raydhh resume`" if has_manifest(folder) else ""
        raise InputError(f"{folder} already exists and is never overwritten; choose another output{hint}")


def make_folder(folder: Path) -> None:
    with _refusal_named(folder):
        check_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)


def take_as_new(folder: Path) -> None:
    """For the holder of its lock."""
    check_unused(folder)
    remove_spares(folder)


@contextlib.contextmanager
def locked(folder: Path, new: bool) -> Iterator[None]:
    """Be the folder's only writer, or be refused."""
    if new:
        make_folder(folder)
    with holding(folder / _LOCK, wait=False):
        if new:
            take_as_new(folder)
        yield


def is_in_use(folder: Path) -> bool:
    """Whether a process may be inside `locked`."""
    lock_is_free = False
    with contextlib.suppress(OSError), (folder / _LOCK).open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        lock_is_free = _locks_reach_everywhere(folder.resolve())
    return any(claim and claim.may_be_alive(folder, lock_is_free) for claim in claims_beside(folder / _LOCK).values())


@contextlib.contextmanager
def holding(lock_file: Path, wait: bool) -> Iterator[None]:
    """With `flock`, since a process loses `lockf` whenever it closes the file, as in copying the folder."""
    folder, claim_file, pid = lock_file.parent, new_claim_file(lock_file), os.getpid()
    with _refusal_named(folder):
        descriptor = os.open(lock_file, os.O_RDWR | os.O_CREAT, 0o666)
    _OPEN.add(descriptor)
    try:
        with _refusal_named(folder):
            has_lock = _lock(descriptor, folder, wait) and _locks_reach_everywhere(folder.resolve())
            _claim(claim_file, lock_file, has_lock, wait)
        yield
    finally:
        if os.getpid() == pid:  # else a forked child is leaving by its parent's way
            with contextlib.suppress(OSError):
                claim_file.unlink()
            with contextlib.suppress(OSError):  # closing alone would leave it to a child that native code has forked
                fcntl.flock(descriptor, fcntl.LOCK_UN)
            _OPEN.discard(descriptor)
            os.close(descriptor)


def _lock(descriptor: int, folder: Path, wait: bool) -> bool:
    """Returns whether the file system has locks."""
    deadline = time.monotonic() + _SECONDS_FOR_A_DEAD_HEAT
    while True:
        try:
            if not wait:  # earlier releases hold this kind
                fcntl.lockf(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
                fcntl.lockf(descriptor, fcntl.LOCK_UN)
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except (BlockingIOError, PermissionError):
            if wait:
                return False
            if time.monotonic() > deadline:
                raise InputError(f"{folder} is in use by another process") from None
            time.sleep(0.05)
        except OSError:
            return False
        else:
            return True


def _claim(own: Path, lock_file: Path, has_lock: bool, wait: bool) -> None:
    first_seen: dict[Path, float] = {}
    while True:
        if not (rival := _rival(own, lock_file, has_lock)):
            put_claim(own, has_lock)
            if not (rival := _rival(own, lock_file, has_lock)):
                return
            own.unlink()
        file, claim = rival
        if wait:
            patience = math.inf if claim.is_from_here() else _SECONDS_FOR_ANOTHER_MACHINE
        else:
            patience = _SECONDS_FOR_A_DEAD_HEAT
        if time.monotonic() - first_seen.setdefault(file, time.monotonic()) > patience:
            raise InputError(_in_use(file, claim))
        time.sleep(_PAUSES.uniform(0.005, 0.05))


def _rival(own: Path, lock_file: Path, has_lock: bool) -> tuple[Path, Claim] | None:
    """Claims that were left behind are removed on the way."""
    for file, claim in claims_beside(lock_file).items():
        if file != own:
            if claim and claim.may_be_alive(lock_file.parent, has_lock):
                return file, claim
            with contextlib.suppress(OSError):
                file.unlink()
    return None


def _in_use(file: Path, claim: Claim) -> str:
    if claim.is_from_here():
        return f"{file.parent} is in use by another process (pid {claim.pid})"
    return (
        f"{file.parent} is in use by another process (pid {claim.pid} on {claim.host}), or was when that was killed: "
        f"this file system has no locks that would tell. If it has ended, go on after: rm {quoted(file)}"
    )


@functools.lru_cache(maxsize=64)
def _locks_reach_everywhere(folder: Path) -> bool:
    mounts = [mount for mount in psutil.disk_partitions(all=True) if folder.is_relative_to(mount.mountpoint)]
    if not mounts:
        return True
    mount = max(reversed(mounts), key=lambda mount: len(mount.mountpoint))
    return mount.fstype != "fuse.sshfs" and _LOCAL_LOCKS.isdisjoint(mount.opts.split(","))


@contextlib.contextmanager
def _refusal_named(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_read_only = error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EDQUOT)
        raise (ReadOnlyFolder if is_read_only else InputError)(f"cannot write to {folder}: {error.strerror}") from None


def _let_go_in_a_child() -> None:
    """Else the processes of a user's pool would hold the lock after their parent was killed."""
    while _OPEN:
        with contextlib.suppress(OSError):
            os.close(_OPEN.pop())


os.register_at_fork(after_in_child=_let_go_in_a_child)
