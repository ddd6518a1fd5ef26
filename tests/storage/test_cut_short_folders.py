"""Folders that the releases left between two checkpoints. Each name begins with its format. Never regenerate them.

A folder's file `calls` lists the evaluations that its run had finished.
"""

import csv
import json
import shutil

import moocore
import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import ROOT, command, lines_of, slow
from test_stored_formats import copier, journal_of

import raydhh

STORED = ROOT / "tests/data/cut-short"
RUNS = sorted(file.parent.name for file in STORED.glob("*/calls"))
pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed", "ignore:.*ended abruptly")


@pytest.fixture
def copy(here):
    return copier(STORED / "cut_problems.py", here)


@pytest.mark.parametrize("name", [name if name in ("1-hh-cf-gda", "2-auto") else slow(name) for name in RUNS])
def test_every_stored_evaluation_counts_and_none_is_paid_for_again(name, copy, here):
    folder = copy(name)
    budget, before, stored = (
        json.loads((folder / "run.json").read_text())["evaluations"],
        raydhh.load(folder),
        journal_of(folder),
    )
    result = raydhh.resume(folder)
    calls = lines_of(folder / "calls") + lines_of(here / "calls")
    assert len(calls) == len(set(calls)) == result.evaluations == sum(result.trace["cost"].to_pylist()) == budget
    assert sorted(pq.read_table(folder / "journal")["(evaluation)"].to_pylist()) == list(range(budget))
    assert stored.items() <= journal_of(folder).items() and not list(folder.glob(".pending*"))
    if "noisy" not in name:
        reference = np.vstack([result.F, before.F]).max(axis=0) + 0.1
        assert moocore.hypervolume(result.F, ref=reference) >= moocore.hypervolume(before.F, ref=reference)


def test_it_may_be_cut_short_again_before_it_has_come_to_all_that_was_stored(copy, here):
    folder = copy("1-hh-cf-gda")
    assert raydhh.resume(folder, callback=lambda so_far: so_far.evaluations > 100).evaluations == 287
    assert not lines_of(here / "calls")
    assert raydhh.resume(folder).evaluations == 600 == 287 + len(lines_of(here / "calls"))


@pytest.mark.parametrize("copies", [1, 2], ids=["within the budget", "beyond it"])
def test_evaluations_that_format_2_gave_the_same_number_all_count(copies, copy, here):
    folder = copy("1-hh-cf-gda")
    (file,) = (folder / "journal").iterdir()
    others = (table := pq.read_table(file)).to_pandas()
    for number in range(copies):
        others[["x1", "f1"]] /= 2
        pq.write_table(table.from_pandas(others, table.schema), file.with_stem(f"00000999{number}"))
    result, stored = raydhh.resume(folder), 287 * (1 + copies)
    assert result.evaluations == max(600, stored) == stored + len(lines_of(here / "calls"))
    assert np.isin(result.X[:, 0], others["x1"]).any()


@pytest.mark.slow
def test_a_sheet_that_was_handed_out_keeps_its_ids(here):
    """Of six designs, the fifth and the second were told, and one of the user's own between them."""
    folder = shutil.copytree(STORED / "2-sheets", here / "out")
    with open(folder / "sheet.csv") as file:
        rows = list(csv.DictReader(file))
    listed = csv.DictReader(command("ask", folder, "--pending", "--count", 1, "--no-tracking").stdout.splitlines())
    *waiting, new = listed
    assert waiting == [row for row in rows if not row["a"]] and int(new["id"]) > 6
    for row in (rows[2], new):
        row.update(a=row["x"], b="-1")
    with open("sheet.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, list(new))
        writer.writeheader()
        writer.writerows([*rows, new])
    assert "Told     2 designs; 3 told before; 3 left blank" in command("tell", folder, "sheet.csv").stdout
    optimizer = raydhh.Optimizer.open(folder)
    assert [design["x"] for design in optimizer.pending] == [float(rows[row]["x"]) for row in (0, 3, 5)]
    while designs := optimizer.pending or optimizer.ask(4):
        optimizer.tell(designs[0], [1, 1])
    assert list(journal_of(folder)) == list(range(12)) and optimizer.result().status == "finished"
