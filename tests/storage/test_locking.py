"""Writers never overwrite each other, whether or not the file system has locks."""

import contextlib
import errno
import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from functions import curved
from helpers import unit_problem

import raydhh

pytestmark = pytest.mark.filterwarnings("ignore")
SIZES = {"evaluations": 24, "population": 8}
# Says whether it can lock the folder, and keeps the lock until its standard input ends.
OTHER = """
import sys, pathlib, raydhh
from raydhh.storage.locking import locked
try:
    with locked(pathlib.Path(sys.argv[1]), False):
        print("free", flush=True)
        sys.stdin.read()
except raydhh.InputError:
    print("in use")
"""


@pytest.fixture(params=["refused", "of no effect"])
def without_locks(request, monkeypatch):
    def lock(*_):
        if request.param == "refused":
            raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", lock)
    monkeypatch.setattr(fcntl, "lockf", lock)
    return request.param


def during_a_run(folder, job):
    outcomes = []
    raydhh.minimize(unit_problem(), "nsga2", output=folder, callback=lambda _: outcomes.append(job()) or True, **SIZES)
    return outcomes[0]


def refusal(job):
    with pytest.raises(raydhh.InputError, match="in use by another process") as raised:
        job()
    return str(raised.value)


def test_no_told_answer_vanishes_without_locks(without_locks, tmp_path):
    designs = raydhh.Optimizer(unit_problem(None), "nsga2", evaluations=20, output=tmp_path).ask(9)

    def tell(share):
        optimizer = raydhh.Optimizer.open(tmp_path)
        for design in share:
            optimizer.tell(design, curved(design))

    threads = [threading.Thread(target=tell, args=[designs[first::3]]) for first in range(3)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert raydhh.Optimizer.open(tmp_path).result().evaluations == 9


def test_a_second_run_is_refused_without_locks(without_locks, tmp_path):
    during_a_run(tmp_path, lambda: refusal(lambda: raydhh.resume(tmp_path)))
    assert raydhh.resume(tmp_path).status == "finished"


@pytest.mark.slow
def test_a_second_study_is_refused_without_locks(without_locks, tmp_path):
    refusals = []

    def function(x):
        if not refusals:
            refusals.append("")
            refusals.append(refusal(study))
        return curved(x)

    def study():
        design = {"strategies": ["nsga2"], "problems": [unit_problem(function)], "trials": 1, **SIZES}
        return raydhh.run_study(design, output=tmp_path, backend="local")

    study()
    assert len(refusals) == 2


def test_the_lock_outlasts_a_copy_of_the_folder_and_the_copy_is_free(tmp_path):
    def back_up():
        shutil.copytree(tmp_path / "run", tmp_path / "copy", dirs_exist_ok=True)
        other = [sys.executable, "-c", OTHER, tmp_path / "run"]
        return subprocess.run(other, input="", capture_output=True, text=True).stdout, raydhh.resume(tmp_path / "copy")

    answer, of_the_copy = during_a_run(tmp_path / "run", back_up)
    assert answer == "in use\n" and of_the_copy.status == "finished"


@pytest.mark.slow
def test_a_killed_writer_leaves_nothing_in_the_way(without_locks, tmp_path):
    during_a_run(tmp_path, lambda: None)
    with subprocess.Popen(
        [sys.executable, "-c", OTHER, tmp_path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        assert other.stdout.readline() == b"free\n"
        assert f"pid {other.pid}" in refusal(lambda: raydhh.resume(tmp_path))
        other.send_signal(signal.SIGKILL)
    assert raydhh.resume(tmp_path).status == "finished"


@pytest.mark.parametrize("had_a_lock", [False, True])
def test_a_claim_from_another_machine_stands_unless_a_lock_disproves_it(had_a_lock, tmp_path):
    file, claim = during_a_run(tmp_path, lambda: next((one, one.read_text()) for one in tmp_path.glob(".lock-*")))
    file.write_text(json.dumps(json.loads(claim) | {"host": "node7", "boot": "other", "has_lock": had_a_lock}))
    if not had_a_lock:
        message = refusal(lambda: raydhh.resume(tmp_path))
        assert "on node7" in message and message.endswith(f"rm {file}")
        file.unlink()
    assert raydhh.resume(tmp_path).status == "finished"


def test_a_resume_does_not_undo_what_was_done_while_it_started(tmp_path):
    from raydhh.api import open_folder
    from raydhh.running.arguments import ResumeArguments

    during_a_run(tmp_path, lambda: None)
    late = open_folder(tmp_path)
    raydhh.resume(tmp_path, evaluations=40)
    with pytest.raises(raydhh.InputError, match="meanwhile"):
        late.resume(ResumeArguments(tmp_path))
    assert raydhh.load(tmp_path).evaluations == 40


@pytest.fixture
def reachable():
    """Unlike pytest's own folders, by another user too."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


@contextlib.contextmanager
def read_only(folder):
    """Root may write anywhere, so it becomes another user."""
    modes, user = {path: path.stat().st_mode for path in [folder, *folder.rglob("*")]}, os.geteuid()
    for path in modes:
        path.chmod(0o555)
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)
        for path, mode in modes.items():
            path.chmod(mode)


def test_a_read_only_folder_can_be_read_and_refuses_changes(reachable):
    first = raydhh.Optimizer(unit_problem(None), "nsga2", evaluations=20, output=reachable)
    told, waiting = first.ask(2)
    first.tell(told, [1, 2])
    assert raydhh.Optimizer.open(reachable).result().evaluations == 1
    with read_only(reachable):
        optimizer = raydhh.Optimizer.open(reachable)
        assert optimizer.result().F.tolist() == [[1, 2]] and optimizer.pending[0].tolist() == waiting.tolist()
        for change in (optimizer.ask, lambda: optimizer.tell(waiting, [2, 1])):
            with pytest.raises(raydhh.InputError, match=r"cannot write to .*work in a copy"):
                change()
    optimizer.tell(waiting, [2, 1])
    assert first.result().evaluations == 2
