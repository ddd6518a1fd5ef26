"""The user's folder on a node that shares the driver's disk, and on one that does not."""

import os
import shutil
import tarfile
import tempfile
import time
from pathlib import Path

import pytest

from raydhh.core.errors import InputError
from raydhh.core.limits import MAX_SHIPPED_BYTES
from raydhh.workers.shipped_files import ShippedFiles


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("node", "driver/problem"):
        (tmp_path / name).mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "node"))
    (tmp_path / "driver/problem/solver.log").write_text("started\n")
    return tmp_path / "driver/problem"


def on_another_disk(folder):
    """Pack the folder, take the driver's disk away, and give the folder's copy."""
    files = ShippedFiles.pack([folder])
    folder.parent.rename(folder.parent.with_name("gone"))
    return Path(files.unpack() + str(folder))


def make_huge(file):
    file.touch()
    os.truncate(file, MAX_SHIPPED_BYTES + 1)


def grow(log):
    with log.open("a") as file:
        file.write("more\n")


def rotate(log):
    log.rename(log.with_suffix(".1"))
    log.write_text("again\n")


@pytest.mark.parametrize("huge", [False, True])
@pytest.mark.parametrize("change", [grow, rotate, Path.unlink, lambda log: log.write_text("")])
def test_a_changing_log_does_not_hide_a_shared_disk(change, huge, folder):
    if huge:
        make_huge(folder / "solver.log")
    files = ShippedFiles.pack([folder])
    time.sleep(0.02)  # a tick of the file system's clock
    change(folder / "solver.log")
    assert files.unpack() == ""


def test_a_copy_at_the_same_path_is_not_taken_for_the_folder(folder):
    files = ShippedFiles.pack([folder])
    shutil.copytree(folder.rename(folder.with_name("original")), folder)
    (folder / "solver.log").write_text("an older version")
    assert Path(files.unpack() + str(folder), "solver.log").read_text() == "started\n"


def test_linked_and_empty_subfolders_travel(folder):
    (folder / "results/meshes").mkdir(parents=True)
    (folder.parent / "data").mkdir()
    (folder.parent / "data/loads.txt").write_text("12")
    (folder / "run.sh").touch(0o755)
    for name, target in {"data": "../data", "latest": "results", "results/up": "..", "broken": "nothing"}.items():
        (folder / name).symlink_to(target)
    copy = on_another_disk(folder)
    assert (copy / "data/loads.txt").read_text() == "12" and os.access(copy / "run.sh", os.X_OK)
    assert (copy / "latest/meshes").samefile(copy / "results/meshes") and (copy / "results/up").samefile(copy)


def test_a_link_to_more_than_can_be_sent_stays_a_link(folder, tmp_path, capsys):
    for name, target in {"everywhere": tmp_path / "shared", "only_here": folder.parent / "private"}.items():
        target.mkdir()
        make_huge(target / "mesh")
        (folder / name).symlink_to(target)
    assert (on_another_disk(folder) / "everywhere/mesh").samefile(tmp_path / "shared/mesh")
    (warning,) = capsys.readouterr().err.splitlines()
    assert "only_here was not sent" in warning


def test_a_huge_folder_is_refused_where_it_is_needed(folder):
    make_huge(folder / "mesh")
    with pytest.raises(InputError, match=r"more than the 200 MB.*problem/mesh"):
        on_another_disk(folder)


def test_unpacking_needs_no_extraction_filters(folder, monkeypatch):
    """As in Python 3.11.2."""
    extract = tarfile.TarFile.extractall
    monkeypatch.setattr(tarfile.TarFile, "extractall", lambda archive, path: extract(archive, path))
    assert (on_another_disk(folder) / "solver.log").read_text() == "started\n"
