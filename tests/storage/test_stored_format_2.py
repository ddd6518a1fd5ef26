"""Folders of format version 2, which every later release must open and resume. Never regenerate them."""

import json

import pyarrow.parquet as pq
import pytest
from helpers import ROOT
from test_stored_formats import assert_the_state_is_known, copier, journal_of

import raydhh

STORED = ROOT / "tests/data/format-2"
MANIFESTS = {file.parent.name: json.loads(file.read_text()) for file in sorted(STORED.glob("*/run.json"))}
RUNS = sorted(set(MANIFESTS) - {"ask-and-tell", "study"})
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*evaluations failed")]


@pytest.fixture
def copy(here):
    return copier(STORED / "stored_problems.py", here)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_opens_whole_and_resumes_with_all_that_it_had(name, copy):
    folder, manifest = copy(name), MANIFESTS[name]
    opened, stored = raydhh.load(folder), journal_of(folder)
    assert manifest["format_version"] == 2 and opened.evaluations == manifest["summary"]["evaluations"]
    assert len(opened.F) > 0 and opened.front.to_pylist() == pq.read_table(folder / "front.parquet").to_pylist()
    assert_the_state_is_known(folder)
    resumed = raydhh.resume(folder)
    assert (resumed.status, resumed.evaluations) == ("finished", manifest["evaluations"]) and resumed.feasible
    assert resumed.trace["cost"][: len(opened.trace)].equals(opened.trace["cost"])
    if stored:
        kept = journal_of(folder)
        assert list(kept) == list(range(manifest["evaluations"])) and stored.items() <= kept.items()


@pytest.mark.parametrize(
    ("name", "member"), [("auto-cma", "cma"), ("auto-coordinate", "coordinate"), ("goals", "model")]
)
def test_auto_goes_on_from_what_its_members_had_learnt(name, member, copy):
    opened = raydhh.load(folder := copy(name))
    spelt_out = raydhh.get_strategy(MANIFESTS[name]["strategy"])
    with pytest.warns(UserWarning, match="began with local_search left open"):
        names = raydhh.resume(folder, strategy=spelt_out).trace["heuristic"].to_pylist()
    assert names[: len(opened.trace)] == opened.trace["heuristic"].to_pylist()
    assert any(one.startswith(member) for one in names[len(opened.trace) :])


def test_every_kind_of_variable_is_read_as_it_was_meant(copy):
    for row in raydhh.load(copy("every-kind")).front.to_pylist():
        numbers = row["rate"] + row["gap"] + sum(row["sizes"]) + sum(row["on"]) + row["shares"][0]
        assert row["cost"] == pytest.approx(numbers + "SML".index(row["grade"]))
        assert sorted(row["order"]) == list(range(5)) and sum(row["shares"]) == pytest.approx(1)


def test_extra_outputs_and_goals_are_kept(copy):
    opened = raydhh.load(copy("goals"))
    assert all(row["note"] == f"={row['alloy']}" for row in opened.front.to_pylist())
    assert opened.choose() == opened.choose(goals={"mass": (8, 10), "stiffness": (20, 15)})


def test_designs_that_were_handed_out_can_still_be_told(copy):
    optimizer = raydhh.Optimizer.open(copy("ask-and-tell"))
    assert len(optimizer.pending) == 2 and optimizer.result().evaluations == 10
    while designs := optimizer.pending or optimizer.ask(4):
        for design in designs:
            optimizer.tell(design, {"mass": design["t"], "stiffness": design["ribs"], "stress": 0})
    assert (optimizer.result().status, optimizer.result().evaluations) == ("finished", 20)


def test_a_study_goes_on_with_its_sequence_search(copy):
    study = copy("study")
    before = raydhh.load(study / "searches/p000-s000").history
    assert len(before) == 2 and len(raydhh.resume(study).results) == 4
    assert raydhh.load(study / "searches/p000-s000").history[:2].equals(before)
