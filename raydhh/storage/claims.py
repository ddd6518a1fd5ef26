"""Files that say who is writing to a folder, for file systems whose locks are lacking or hold on one machine only.

A writer puts down its claim and then looks for others, so of two that come at once at least one sees the other. Each
claim has a name of its own, so removing one that was left behind can never remove a living one.
"""

import contextlib
import functools
import json
import os
import socket
import uuid
from dataclasses import asdict, dataclass
from pathlib import Path

import psutil

_SECONDS_OF_DOUBT = 2  # about when a process began


@dataclass(frozen=True)
class Claim:
    """
    Attributes:
        boot, namespace: Within which `pid` means something.
        started: Seconds after the boot, since a pid is used again.
        path, inode: Of the folder, since a copy takes the claim along.
        has_lock: Whether its owner also holds a lock that every machine sees.
    """

    host: str
    boot: str
    namespace: str
    pid: int
    started: float
    path: str
    inode: int
    has_lock: bool

    def is_from_here(self) -> bool:
        return (self.host, self.boot, self.namespace) == _machine()

    def may_be_alive(self, folder: Path, lock_is_free: bool) -> bool:
        if self.path != str(folder.resolve()) and self.inode != folder.stat().st_ino:
            return False
        if self.is_from_here():
            return _is_running(self.pid, self.started)
        host, boot, _ = _machine()
        return not (self.has_lock and lock_is_free) and not (self.host == host and self.boot != boot)


def new_claim_file(lock_file: Path) -> Path:
    return lock_file.with_name(f"{lock_file.name}-{uuid.uuid4().hex[:16]}.json")


def put_claim(file: Path, has_lock: bool) -> None:
    folder, unfinished = file.parent, file.with_suffix(".part")
    process = os.getpid(), _started(psutil.Process())
    claim = Claim(*_machine(), *process, str(folder.resolve()), folder.stat().st_ino, has_lock)
    try:
        unfinished.write_text(json.dumps(asdict(claim)))
        unfinished.rename(file)
    finally:
        unfinished.unlink(missing_ok=True)


def claims_beside(lock_file: Path) -> dict[Path, Claim | None]:
    """None for one that a power cut has left unreadable."""
    claims: dict[Path, Claim | None] = {}
    for file in lock_file.parent.glob(f"{lock_file.name}-*.json"):
        try:
            claims[file] = Claim(**json.loads(file.read_bytes()))
        except FileNotFoundError:
            continue
        except (ValueError, TypeError):
            claims[file] = None
    return claims


@functools.cache
def _machine() -> tuple[str, str, str]:
    boot = namespace = ""
    with contextlib.suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    with contextlib.suppress(OSError):
        namespace = os.readlink("/proc/self/ns/pid")
    return socket.gethostname(), boot, namespace


def _started(process: psutil.Process) -> float:
    return float(process.create_time() - psutil.boot_time())


def _is_running(pid: int, started: float) -> bool:
    try:
        process = psutil.Process(pid)
        return process.status() != psutil.STATUS_ZOMBIE and abs(_started(process) - started) < _SECONDS_OF_DOUBT
    except psutil.Error:  # another user's process may be hidden
        return bool(psutil.pid_exists(pid))
