"""The journal loses nothing wherever its writer is cut short, and stays cheap when it is wide."""

import os
import stat
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import assert_same

import raydhh
from raydhh.core.population import population_from
from raydhh.evaluation.evaluated import Evaluated
from raydhh.storage import journal as journal_module
from raydhh.storage.journal import Journal
from raydhh.storage.tables import TableLayout

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")
VARIABLES = {"t": raydhh.Real(0, 1), "n": raydhh.Integer(0, 9), "kind": raydhh.Choice(["a", "b", "c"])}


def problem_with(constraints, calls, stop_at=None):
    def function(x):
        calls.append(x)
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        if x["n"] == 3:
            raise ValueError("three")
        return [x["t"], x["t"] * x["n"]], np.full(constraints, x["t"] - 0.8)

    return raydhh.Problem(function, variables=VARIABLES, objectives={"a": "min", "b": "max"}, constraints=constraints)


def layout_with(constraints):
    return TableLayout.of(problem_with(constraints, []).describe())


def point(number, constraints):
    X, F, G = np.array([[number / 99, 2, number % 3]]), np.array([[number, -1.0]]), np.full((1, constraints), 0.1)
    if number == 1:  # skipped: a violated constraint, and nothing else
        F[:], G[:, 1:] = np.nan, np.nan
    if number == 2:
        F, G = F * np.nan, G * np.nan
    outputs, causes = np.hstack([F * [1, -1], G]), {0: "it broke"} if number == 2 else {}
    return Evaluated(
        np.array([number]), outputs, population_from(X, F, G), causes, asked=X + 0.5 if number == 3 else None
    )


def assert_holds(journal, count, constraints):
    read, expected = journal.read(), Evaluated.join([point(number, constraints) for number in range(count)])
    assert read.ids.tolist() == list(range(count)) and read.causes == expected.causes
    assert read.population.violation[1] == 0.1
    np.testing.assert_array_equal(read.outputs, expected.outputs)
    np.testing.assert_array_equal(read.asked_points(), expected.asked_points())
    for found, wanted in zip(read.population.arrays(), expected.population.arrays(), strict=True):
        np.testing.assert_array_equal(found, wanted)


class Killed(BaseException):
    pass


@pytest.mark.parametrize("constraints", [2, 250], ids=["narrow", "wide"])
def test_a_writer_cut_short_at_any_step_loses_and_doubles_nothing(constraints, tmp_path, monkeypatch):
    monkeypatch.setattr(journal_module, "_PARTS_BEFORE_MERGING", 3)
    layout, steps = layout_with(constraints), []

    def counted(call):
        def step(*arguments, **options):
            steps.append(call)
            if len(steps) == moment:
                raise Killed
            return call(*arguments, **options)

        return step

    for name in ("fsync", "replace", "unlink"):
        monkeypatch.setattr(os, name, counted(getattr(os, name)))
    for moment in range(1, 16):
        steps.clear()
        (folder := tmp_path / str(moment)).mkdir()
        first, written = Journal(folder, layout), 0
        with pytest.raises(Killed):
            for number in range(5):
                first.append(point(number, constraints))
                written += 1
        second = Journal(folder, layout)
        kept = len(read.ids) if (read := second.read()) else 0
        assert kept >= written
        for number in range(kept, 5):
            second.append(point(number, constraints))
        assert_holds(second, 5, constraints)
        second.merge()
        assert_holds(second, 5, constraints)
        assert sorted(pq.read_table(folder / "journal")["(evaluation)"].to_pylist()) == list(range(5))


def test_a_reader_survives_a_merge_under_its_hands(tmp_path, monkeypatch):
    writer, fetch = Journal(tmp_path, layout_with(2)), journal_module.fetch_annotated
    for number in range(4):
        writer.append(point(number, 2))
    monkeypatch.setattr(journal_module, "fetch_annotated", lambda *place: writer.merge() or fetch(*place))
    assert_holds(Journal(tmp_path, layout_with(2)), 4, 2)


def test_a_damaged_part_is_named(tmp_path):
    journal = Journal(tmp_path, layout_with(250))
    journal.append(point(0, 250))
    (part,) = (tmp_path / "journal").iterdir()
    part.write_bytes(part.read_bytes()[:-9])
    with pytest.warns(match=f"{part.name} is damaged"):
        assert journal.read().ids.tolist() == [0]


def test_the_folder_is_synced_between_a_merge_and_its_deletions(tmp_path, monkeypatch):
    steps, fsync, replace, unlink = [], os.fsync, os.replace, os.unlink

    def note(step, path):
        if "journal" in Path(path).parts:
            steps.append(step)

    def synced(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            note("sync", os.readlink(f"/proc/self/fd/{descriptor}"))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", synced)
    monkeypatch.setattr(os, "replace", lambda old, new: note("rename", new) or replace(old, new))
    monkeypatch.setattr(os, "unlink", lambda path, **options: note("delete", path) or unlink(path, **options))
    raydhh.minimize(problem_with(1, []), "nsga2", evaluations=30, population=10, output=tmp_path)
    first = steps.index("delete")
    assert steps[first - 2 : first] == ["rename", "sync"]


def test_a_wide_run_writes_named_columns_only_to_merge_and_resumes_whole(tmp_path, monkeypatch):
    widths, write_table, calls = [], pq.write_table, []

    def noted(table, *arguments, **options):
        if "(evaluation)" in table.column_names and len(table):
            widths.append(table.num_columns)
        write_table(table, *arguments, **options)

    sizes = {"evaluations": 200, "population": 10, "initial": [{"t": 0.5, "n": 3, "kind": "a"}]}  # which fails
    unbroken = raydhh.minimize(problem_with(300, []), "nsga2", **sizes)
    monkeypatch.setattr(pq, "write_table", noted)
    with pytest.raises(KeyboardInterrupt):
        raydhh.minimize(problem_with(300, calls, stop_at=101), "nsga2", output=tmp_path, **sizes)
    assert_same(raydhh.resume(tmp_path, allow_changed_code=True), unbroken)
    assert len(calls) == 201 and sum(width < 10 for width in widths) >= 20
    journal = pq.read_table(tmp_path / "journal").sort_by("(evaluation)")
    assert journal.select(list(VARIABLES)).to_pylist() == calls[:100] + calls[101:]
    assert journal["(cause)"].null_count == 200 - unbroken.failures < 200


@pytest.mark.parametrize("constraints", [2, 300])
def test_all_files_become_one_even_if_the_merge_is_cut_short(constraints, tmp_path, monkeypatch):
    def writer():
        return Journal(tmp_path, layout_with(constraints))

    def killed(*_):
        raise Killed

    for number in range(5):
        writer().append(point(number, constraints))
    writer().merge_all(beyond=5)
    assert len(list(writer().folder.iterdir())) == 5
    with monkeypatch.context() as patch, pytest.raises(Killed):
        journal = writer()
        patch.setattr(journal, "_delete", killed)
        journal.is_tidy = True
        journal.merge_all(beyond=4)
    assert_holds(writer(), 5, constraints)
    writer().append(point(5, constraints))
    writer().merge_all(beyond=1)
    assert len(list(writer().folder.iterdir())) == 1
    assert_holds(writer(), 6, constraints)
