"""Folders of format version 1, which every later release must open and resume. Never regenerate them."""

import json
import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import ROOT

import raydhh
from raydhh.api import open_folder
from raydhh.components.state import state_of, unpack
from raydhh.problems.benchmark import Benchmark
from raydhh.running.arguments import ResumeArguments
from raydhh.storage.checkpoint import read_checkpoint
from raydhh.storage.checkpoint_migration import upgraded_checkpoint

STORED = ROOT / "tests/data/format-1"
MANIFESTS = {file.parent.name: json.loads(file.read_text()) for file in sorted(STORED.glob("*/run.json"))}
# State that begins empty, for asynchronous answers and for heuristics that learn from whole batches.
ADDED_SINCE = {"untold", "known", "usable", "to_review"}
RUNS = [name for name, manifest in MANIFESTS.items() if manifest["kind"] == "run"]
pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")


def copier(problems, here):
    shutil.copy(problems, here)
    return lambda name: shutil.copytree(problems.parent / name, here / name)


@pytest.fixture
def copy(here):
    return copier(STORED / "stored_problem.py", here)


def attribute_names(state):
    return sorted(state["own"]), {key: list(map(attribute_names, parts)) for key, parts in state["parts"].items()}


def assert_the_state_is_known(folder):
    """An attribute that has been renamed would otherwise start from nothing, unnoticed."""
    plan = open_folder(folder).stored_plan(ResumeArguments(folder))
    plan.strategy.start(plan.search_setting)
    state, stored = state_of(plan.strategy), unpack(upgraded_checkpoint(read_checkpoint(folder), plan, None, folder))
    stored["strategy"]["own"] |= dict.fromkeys(ADDED_SINCE & state["own"].keys())
    assert attribute_names(state) == attribute_names(stored["strategy"])


@pytest.mark.parametrize("name", RUNS)
def test_a_run_opens_whole_and_resumes(name, copy):
    folder, manifest = copy(name), MANIFESTS[name]
    opened = raydhh.load(folder)
    assert (
        len(opened.F) == manifest["summary"]["points"] > 0 and opened.evaluations == manifest["summary"]["evaluations"]
    )
    assert opened.front.to_pylist() == pq.read_table(folder / "front.parquet").to_pylist()
    assert_the_state_is_known(folder)
    resumed = raydhh.resume(folder)
    assert (resumed.status, resumed.evaluations) == ("finished", manifest["evaluations"]) and resumed.feasible
    assert resumed.trace[: len(opened.trace)].equals(opened.trace)


@pytest.mark.parametrize("name", RUNS)
def test_a_resume_pays_only_for_what_is_left(name, copy, monkeypatch):
    folder, manifest, paid = copy(name), MANIFESTS[name], []
    opened, stored = raydhh.load(folder), journal_of(folder)
    for kind, method in ((Benchmark, "call_batch"), (raydhh.Problem, "call_point")):
        monkeypatch.setattr(kind, method, recording(getattr(kind, method), paid))
    raydhh.resume(folder)
    assert len(paid) == manifest["evaluations"] - opened.evaluations
    if stored and name != "finished":
        kept = journal_of(folder)
        assert list(kept) == list(range(manifest["evaluations"])) and stored.items() <= kept.items()
        assert len({row[:3] for row in kept.values()}) == len(kept)


@pytest.mark.parametrize("strategy", [None, "auto"])
def test_auto_goes_on_without_a_model_though_the_budget_is_small(strategy, copy):
    folder = copy("auto")
    used = raydhh.resume(folder, strategy=strategy).trace["heuristic"].to_pylist()
    assert MANIFESTS["auto"]["evaluations"] < 25_000 and not any(name.startswith("model-") for name in used)
    manifest = json.loads((folder / "run.json").read_text())
    assert (manifest["format_version"], manifest["batch"]) == (3, manifest["population"])


def test_a_study_goes_on_when_its_design_is_given_again(copy):
    design = {"strategies": ["nsga2", "auto"], "problems": ["cs2"], "trials": 2, "evaluations": 100, "population": 8}
    study = raydhh.run_study(design, copy("study"), backend="local")
    assert len(study.results) == 12 and "model-global" not in (study.folder / "report.html").read_text()


def journal_of(folder):
    """Each row as text, in which NaN equals itself, by the number of its evaluation."""
    rows = pq.read_table(folder / "journal").to_pylist() if (folder / "journal").exists() else []
    return dict(sorted((row["(evaluation)"], tuple(map(repr, row.values()))) for row in rows))


def recording(call, points):
    return lambda problem, X: points.extend(np.atleast_2d(X)) or call(problem, X)


def test_the_stored_values_are_read_as_they_were_meant(copy):
    opened = raydhh.load(copy("finished"))
    assert opened.failures == len(opened.failed) > 0 and set(opened.failed["(cause)"].to_pylist()) == {"'mass' is nan"}
    for row, x, f in zip(opened.front.to_pylist(), opened.X, opened.F, strict=True):
        density = {"steel": 7.8, "al": 2.7}[row["alloy"]]
        assert x.tolist() == [row["t"], row["ribs"], row["alloy"] == "al"]
        assert f.tolist() == pytest.approx([density * row["t"] + row["ribs"], row["t"] * row["ribs"] * density])


def test_a_study_and_a_sequence_search_open_and_resume(copy):
    study, search = copy("study"), copy("sequence-search")
    before = set(raydhh.load(study).results["seconds"].to_pylist())  # the same trials, not run again
    assert len(before) == 2 and before < set(raydhh.resume(study).results["seconds"].to_pylist())
    assert len(raydhh.load(study).results) == 12
    history = raydhh.load(search).history
    assert len(history) == 3 and raydhh.resume(search).history[:3].equals(history)
