"""Ask and tell."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import moocore
import numpy as np
import pyarrow.parquet as pq
import pytest
from functions import curved
from helpers import assert_same, unit_problem

import raydhh
from raydhh.running.recorder import Recorder

DESCRIBED = raydhh.Problem(bounds=[(0, 1)] * 3, objectives=2)
MIXED = raydhh.Problem(
    variables={
        "rate": raydhh.Real(1e-4, 1, log=True),
        "gap": raydhh.Real(0, 1, step=0.1),
        "metal": raydhh.Choice(["steel", "brass"]),
        "route": raydhh.Permutation(["a", "b", "c"]),
        "mix": raydhh.Fractions(3),
    },
    objectives={"cost": "min", "life": "max"},
    constraints=["heat"],
)


def mixed_answer(design):
    life = design["gap"] + design["mix"][0] + (design["route"][0] == "a")
    return {"cost": design["rate"] + design["gap"], "life": life, "heat": design["gap"] - 0.85}


def cheap(problem=DESCRIBED, **options):
    return raydhh.Optimizer(problem, "nsga2", population=6, **options)


def play(optimizer, count, function=curved):
    designs = optimizer.ask(count)
    for design in reversed(designs):
        optimizer.tell(design, function(design))
    return designs


def journal_of(folder):
    return pq.read_table(folder / "journal").sort_by("(evaluation)")


@pytest.mark.parametrize("strategy", ["auto", raydhh.get_strategy("auto", model=False), "nsga2", "model-local"])
def test_the_budget_is_exact_and_the_front_is_that_of_the_answers(strategy):
    optimizer, told = raydhh.Optimizer(DESCRIBED, strategy, evaluations=22, population=30), []
    while designs := play(optimizer, 4):
        told += designs
    result, F = optimizer.result(), curved(np.array(told))
    assert (
        len(told) == len(np.unique(told, axis=0)) == result.evaluations == sum(result.trace["cost"].to_pylist()) == 22
    )
    assert result.status == "finished" and optimizer.pending == []
    assert sorted(result.F.tolist()) == sorted(moocore.filter_dominated(F).tolist())


def test_pending_designs_hold_their_place_in_the_budget():
    optimizer = cheap(evaluations=5)
    first, rest = optimizer.ask(3), optimizer.ask(9)
    assert (len(rest), optimizer.ask(1)) == (2, [])
    optimizer.tell(first[1], curved(first[1]))
    np.testing.assert_array_equal(optimizer.pending, [first[0], first[2], *rest])
    assert (optimizer.result().status, optimizer.result().evaluations) == ("waiting", 1)


def test_the_models_avoid_what_is_pending(monkeypatch):
    def spread():
        optimizer = raydhh.Optimizer(DESCRIBED, "model-greedy", evaluations=60)
        play(optimizer, 16)
        F = curved(np.array([optimizer.ask(1)[0] for _ in range(6)]))
        return moocore.hypervolume(np.vstack([F, optimizer.result().F]), ref=[1.1, 1.1])

    aware = spread()
    monkeypatch.setattr("raydhh.models.acquisition.Shortlist.count_on", lambda *_: None)
    assert aware > spread()


def test_a_folder_that_is_opened_anew_each_round_gives_the_same_result(tmp_path):
    in_memory = raydhh.Optimizer(MIXED, evaluations=18)
    raydhh.Optimizer(MIXED, evaluations=18, output=tmp_path / "out")
    for _ in range(5):
        designs = raydhh.Optimizer.open(tmp_path / "out").ask(4)
        assert repr(designs) == repr(in_memory.ask(4))
        for optimizer in (raydhh.Optimizer.open(tmp_path / "out"), in_memory):
            for design in designs:
                optimizer.tell(json.loads(json.dumps(design, default=list)), mixed_answer(design))
    assert_same(raydhh.load(tmp_path / "out"), in_memory.result())
    assert raydhh.load(tmp_path / "out").status == "finished" and (tmp_path / "out/report.html").exists()


def test_designs_that_were_never_asked_for_and_failures_count(tmp_path):
    optimizer = cheap(evaluations=3, output=tmp_path / "out")
    optimizer.tell([0.25, 0.5, 0.5], curved([0.25, 0.5, 0.5]))
    first, second = optimizer.ask(5)
    optimizer.tell(first, None)
    optimizer.tell(second, [float("nan"), 1])
    optimizer.tell([0.75, 0.5, 0.5], curved([0.75, 0.5, 0.5]))  # beyond the budget, but paid for
    result = optimizer.result()
    assert (result.evaluations, result.failures, result.X[:, 0].tolist()) == (4, 2, [0.25, 0.75])
    assert result.failed["(cause)"].to_pylist() == ["told as a failure", "'f1' is nan"]
    assert result.trace["heuristic"].to_pylist() == ["initial", "random", "random", "initial"]


@pytest.mark.parametrize(
    ("change", "answer", "message"),
    [
        ({}, None, "has an answer already"),
        ({"gap": 0.55}, None, "'gap' is not on one of its steps"),
        ({"rate": 2}, None, "'rate' is outside its bounds"),
        ({"metal": "wood"}, None, "is not an option"),
        ({"route": ["a", "a", "b"]}, None, "each item once"),
        ({"rate": 0.5}, {"cost": 1}, "no value for 'life'"),
    ],
)
def test_a_bad_tell_changes_nothing(change, answer, message, tmp_path):
    optimizer = cheap(MIXED, output=tmp_path / "out")
    (design,) = play(optimizer, 1, mixed_answer)
    before = {file: file.read_bytes() for file in (tmp_path / "out").rglob("[!.]*.*")}
    with pytest.raises(raydhh.InputError, match=message):
        optimizer.tell(design | change, answer or mixed_answer(design))
    assert optimizer.result().evaluations == 1
    assert before == {file: file.read_bytes() for file in (tmp_path / "out").rglob("[!.]*.*")}


def test_a_design_that_came_back_in_single_precision_is_still_the_pending_one():
    optimizer = cheap()
    (design,) = optimizer.ask(1)
    optimizer.tell(design.astype(np.float32), curved(design))
    assert optimizer.pending == [] and optimizer.result().X.tolist() == [design.astype(np.float32).tolist()]
    with pytest.raises(raydhh.InputError, match="has an answer already"):
        optimizer.tell(design, curved(design))


def test_starting_points_without_values_are_asked_for_first():
    rows = [{"x1": 0.1, "x2": 0.5, "x3": 0.5, "f1": 0.1, "f2": 0.81}, {"x1": 0.9, "x2": 0.5, "x3": 0.5}]
    optimizer = cheap(initial=rows, evaluations=2)
    assert play(optimizer, 5)[0].tolist() == [0.9, 0.5, 0.5]
    assert optimizer.result().evaluations == 2 and {0.1, 0.9} <= set(optimizer.result().X[:, 0])


def test_a_small_space_runs_out():
    problem = raydhh.Problem(variables={"n": raydhh.Integer(1, 5), "on": raydhh.Boolean()}, objectives=2)
    optimizer = raydhh.Optimizer(problem)
    designs = play(optimizer, 6, lambda x: [x["n"], -x["n"] + x["on"]]) + optimizer.ask(20)
    assert len({(x["n"], x["on"]) for x in designs}) == len(designs) == 10
    for design in optimizer.pending:
        optimizer.tell(design, [design["n"], -design["n"] + design["on"]])
    assert (optimizer.result().status, len(optimizer.result().F)) == ("exhausted", 5)


def test_an_answer_survives_a_kill_right_after_it_reached_the_journal(tmp_path, monkeypatch):
    optimizer = cheap(output=tmp_path / "out")
    first, second = optimizer.ask(2)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Recorder, "save", lambda *_: sys.exit())
        optimizer.tell(first, curved(first))
    np.testing.assert_array_equal(raydhh.Optimizer.open(tmp_path / "out").pending, [second])
    assert raydhh.load(tmp_path / "out").X.tolist() == [first.tolist()]


WORKER = """
import sys, raydhh
optimizer = raydhh.Optimizer.open(sys.argv[1])
print(flush=True)
while designs := optimizer.ask(1):
    optimizer.tell(designs[0], [designs[0][0], 1 - designs[0][0]])
    print(designs[0].tolist())
"""


def test_processes_and_threads_take_turns(tmp_path):
    optimizer = cheap(evaluations=30, output=tmp_path / "out")
    other = subprocess.Popen([sys.executable, "-c", WORKER, tmp_path / "out"], stdout=subprocess.PIPE, text=True)
    other.stdout.readline()
    with ThreadPoolExecutor(2) as threads:
        ours = [design.tolist() for designs in threads.map(play, [optimizer] * 14, [1] * 14) for design in designs]
    theirs = [json.loads(line) for line in other.communicate()[0].splitlines()]
    journal = journal_of(tmp_path / "out")
    assert ours and theirs and journal["(evaluation)"].to_pylist() == list(range(30))
    assert sorted(x[0] for x in ours + theirs) == sorted(journal["x1"].to_pylist())
    assert optimizer.result().status == "finished" and len(list((tmp_path / "out/journal").iterdir())) <= 21


def test_the_budget_can_be_raised_under_an_open_optimizer(tmp_path):
    optimizer = cheap(evaluations=4, output=tmp_path / "out")
    play(optimizer, 4)
    assert raydhh.resume(tmp_path / "out", evaluations=7).status == "waiting"
    with pytest.raises(raydhh.InputError, match="waits for your answers"):
        raydhh.resume(tmp_path / "out")
    assert len(play(optimizer, 9)) == 3 and raydhh.load(tmp_path / "out").evaluations == 7


def test_what_cannot_be_asked_and_told_is_refused(tmp_path):
    with pytest.raises(raydhh.InputError, match="hrise-r judges each heuristic by whole generations"):
        raydhh.Optimizer(DESCRIBED, "hrise-r")
    with pytest.raises(raydhh.InputError, match="has no function"):
        raydhh.minimize(DESCRIBED)
    raydhh.minimize(unit_problem(), "nsga2", evaluations=40, population=8, output=tmp_path / "out")
    with pytest.raises(raydhh.InputError, match="calls its function itself"):
        raydhh.Optimizer.open(tmp_path / "out")
    with pytest.raises(raydhh.InputError, match="never overwritten"):
        cheap(output=tmp_path / "out")


@pytest.mark.filterwarnings("error")
def test_runs_of_either_kind_start_from_each_other(tmp_path):
    first = raydhh.minimize(unit_problem(), "nsga2", evaluations=40, population=6, output=tmp_path / "first")
    optimizer = cheap(initial=tmp_path / "first", output=tmp_path / "second")
    with pytest.raises(raydhh.InputError, match="has an answer already"):
        optimizer.tell(first.X[0], first.F[0])
    optimizer.tell([0.5, 0.5, 0.5], [-1, -1])
    third = raydhh.minimize(unit_problem(), "nsga2", evaluations=40, population=6, initial=tmp_path / "second")
    assert third.F.tolist() == [[-1, -1]]


@pytest.mark.services
@pytest.mark.slow
def test_one_mlflow_run_follows_the_folder_from_process_to_process(tmp_path):
    from mlflow import MlflowClient

    uri = f"sqlite:///{tmp_path}/mlflow.db"
    optimizer = cheap(evaluations=6, output=tmp_path / "out", tracking_uri=uri)
    code = "import sys, raydhh; o = raydhh.Optimizer.open(sys.argv[1]); [o.tell(x, x[:2]) for x in o.ask(2)]"
    subprocess.run([sys.executable, "-c", code, tmp_path / "out"], check=True)  # uploads as it exits
    client = MlflowClient(uri)
    experiments = [client.get_experiment_by_name("raydhh").experiment_id]
    (run,) = client.search_runs(experiments)
    assert (run.info.status, run.data.metrics["evaluations"]) == ("RUNNING", 2)
    play(optimizer, 4)
    (run,) = client.search_runs(experiments)
    assert (run.info.status, run.data.metrics["evaluations"]) == ("FINISHED", 6)
    assert "report.html" in [artifact.path for artifact in client.list_artifacts(run.info.run_id)]
