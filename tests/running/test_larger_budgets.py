"""`resume(evaluations=...)`, and callbacks."""

import functools
import json
import shutil

import moocore
import numpy as np
import pyarrow.parquet as pq
import pytest
from functions import logged
from helpers import (
    ROOT,
    SLOW_ON_RAY,
    assert_same,
    command,
    every_method,
    lines_of,
    unit_problem,
)

import raydhh

pytestmark = pytest.mark.filterwarnings("ignore:.*fewer than three generations")


def counted(tmp_path):
    return unit_problem(functools.partial(logged, tmp_path / "calls", 0))


@every_method
def test_every_method_goes_on_from_wherever_its_budget_ended(method, tmp_path):
    budgets = (7, 16) if method == "auto" or str(method).startswith("model-") else (5, 37, 200)
    problem = raydhh.get_problem("cs1")
    result = raydhh.minimize(problem, method, evaluations=budgets[0], population=8, output=tmp_path / "out")
    for budget in budgets[1:]:
        before, result = result, raydhh.resume(tmp_path / "out", evaluations=budget)
        assert (result.status, result.evaluations, sum(result.trace["cost"].to_pylist())) == (
            "finished",
            budget,
            budget,
        )
        assert result.trace.slice(0, len(before.trace))["cost"].equals(before.trace["cost"])
        if before.feasible:  # nothing that it returns is worse than what it had
            assert result.feasible and moocore.is_nondominated(np.vstack([result.F, before.F]))[: len(result.F)].all()


def test_nothing_is_paid_for_again_and_it_does_not_matter_when_the_run_was_stopped(tmp_path):
    problem = counted(tmp_path)
    raydhh.minimize(problem, evaluations=20, output=tmp_path / "whole")
    whole = raydhh.resume(tmp_path / "whole", evaluations=40)
    assert len(lines_of(tmp_path / "calls")) == len(set(lines_of(tmp_path / "calls"))) == 40
    assert sorted(pq.read_table(tmp_path / "whole/journal")["(evaluation)"].to_pylist()) == list(range(40))
    raydhh.minimize(problem, evaluations=20, output=tmp_path / "cut", callback=lambda result: result.evaluations > 5)
    for stop_at in (12, 30):
        stop = functools.partial(lambda at, result: result.evaluations > at, stop_at)
        assert raydhh.resume(tmp_path / "cut", evaluations=40, callback=stop).status == "stopped"
    assert_same(raydhh.resume(tmp_path / "cut"), whole)
    assert len(lines_of(tmp_path / "calls")) == 80


def test_a_run_with_models_can_be_raised_to_where_there_are_none(tmp_path):
    raydhh.minimize("zdt1", evaluations=20, output=tmp_path / "out")
    result = raydhh.resume(tmp_path / "out", evaluations=25_000)
    later = [row for row in result.trace.to_pylist() if row["evaluations"] > 20]
    assert not any(row["heuristic"].startswith("model") for row in later) and result.hypervolume > 0.86
    assert json.loads((tmp_path / "out/run.json").read_text())["batch"] == 100


def test_a_folder_of_the_first_format_can_be_raised(tmp_path):
    for stored in (ROOT / "tests/data/format-1").rglob("run.json"):
        manifest = json.loads(stored.read_text())
        if (
            manifest["kind"] == "run"
            and manifest["status"] == "finished"
            and "built_in" in manifest["problem"]["source"]
        ):
            break
    before = raydhh.load(shutil.copytree(stored.parent, tmp_path / "out"))
    result = raydhh.resume(tmp_path / "out", evaluations=2 * before.evaluations, backend="local")
    assert result.evaluations == 2 * before.evaluations and result.hypervolume >= before.hypervolume


def test_a_budget_is_never_lowered_and_only_runs_have_one(tmp_path):
    raydhh.minimize("zdt1", "nsga2", evaluations=300, output=tmp_path / "out")
    with pytest.raises(raydhh.InputError, match="can only be raised: the run's budget is 300"):
        raydhh.resume(tmp_path / "out", evaluations=200)
    assert raydhh.resume(tmp_path / "out", evaluations=300).evaluations == 300
    design = {"problems": ["zdt1"], "strategies": ["nsga2", "spea2"], "trials": 1, "evaluations": 300}
    raydhh.run_study(design, tmp_path / "study", backend="local")
    with pytest.raises(raydhh.InputError, match="evaluations applies to single runs"):
        raydhh.resume(tmp_path / "study", evaluations=400)


@pytest.mark.parametrize("problem", ["zdt1", unit_problem()], ids=["vectorised", "one point"])
def test_a_callback_sees_each_point_of_the_history_and_changes_nothing(problem):
    seen, options = [], {"evaluations": 600, "population": 10}
    result = raydhh.minimize(problem, "nsga2", callback=lambda so_far: seen.append(so_far) or ["truthy"], **options)
    assert [so_far.evaluations for so_far in seen] == result.history["evaluations"].to_pylist()
    assert [so_far.hypervolume for so_far in seen] == result.history["hypervolume"].to_pylist()
    assert [so_far.status for so_far in seen] == ["running"] * (len(seen) - 1) + ["finished"]
    assert all(len(so_far.F) for so_far in seen)
    assert_same(result, raydhh.minimize(problem, "nsga2", **options))


@pytest.mark.parametrize("backend", ["local", SLOW_ON_RAY])
def test_a_callback_that_stops_or_raises_leaves_the_run_resumable(backend, tmp_path, request):
    def broken(result):
        if result.evaluations >= 100:
            raise ZeroDivisionError

    if backend == "ray":
        request.getfixturevalue("shared_ray")
    problem, options = counted(tmp_path), {"evaluations": 200, "population": 10}
    stopped = raydhh.minimize(
        problem, "nsga2", callback=lambda r: r.evaluations >= 50, output=tmp_path / "out", backend=backend, **options
    )
    assert stopped.status == "stopped" and 50 <= stopped.evaluations == len(lines_of(tmp_path / "calls")) < 60
    with pytest.raises(ZeroDivisionError):
        raydhh.resume(tmp_path / "out", callback=broken)
    resumed = raydhh.resume(tmp_path / "out", backend="local")
    assert len(lines_of(tmp_path / "calls")) == 200
    assert_same(resumed, raydhh.minimize(problem, "nsga2", backend="local", **options))


def test_a_callback_must_be_callable():
    with pytest.raises(raydhh.InputError, match="callback must be a function of one argument"):
        raydhh.minimize("zdt1", callback=lambda: None)


@pytest.mark.services
@pytest.mark.slow
def test_the_commands_stop_and_raise_a_run_within_one_mlflow_run(here):
    from mlflow import MlflowClient

    (here / "watch.py").write_text("def enough(result):\n    return result.evaluations >= 500\n")
    flags = ["--strategy", "nsga2", "--backend", "local", "--evaluations", 1000, "--output", "out"]
    assert "Stopped  by the callback" in command("run", "zdt1", *flags, "--callback", "watch.py:enough").stdout
    assert "after 2,000 evaluations" in command("resume", "out", "--evaluations", "2e3").stdout
    client = MlflowClient(f"sqlite:///{here}/runs/mlflow.db")
    (run,) = client.search_runs([client.get_experiment_by_name("raydhh").experiment_id])
    assert (run.info.status, run.data.metrics["evaluations"], run.data.metrics["budget"]) == ("FINISHED", 2000, 2000)
