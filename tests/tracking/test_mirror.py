"""MLflow mirrors the folder, and its troubles are never the search's. A real server is in actors/test_cluster.py."""

import json
import signal
import socket
import subprocess
import time

import pytest
from helpers import RAYDHH, command, unit_problem, wait_for
from mlflow import MlflowClient

import raydhh

pytestmark = pytest.mark.services


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return f"sqlite:///{tmp_path_factory.mktemp('store')}/mlflow.db"


def runs_in(uri, condition=""):
    client = MlflowClient(uri)
    return client, client.search_runs([client.get_experiment_by_name("raydhh").experiment_id], condition)


def curve_of(client, run):
    return sorted((metric.step, metric.value) for metric in client.get_metric_history(run.info.run_id, "hypervolume"))


def history_of(result):
    return list(zip(*result.history.to_pydict().values(), strict=True))


@pytest.mark.slow
def test_a_run_is_mirrored_once_in_a_relative_store_despite_a_stale_mlruns(here):
    (here / "mlruns/0").mkdir(parents=True)
    (here / "mlruns/0/meta.yaml").write_text("name: Default")
    arguments = [
        "--strategy",
        "hrise-r",
        "--evaluations",
        3000,
        "--seed",
        7,
        "--set",
        "selection.alpha=0.3",
        "--output",
        "out",
    ]
    command("run", "vc1", *arguments, "--tracking-uri", "sqlite:///track/my.db")
    command("sync", "out")
    assert [path.relative_to(here).as_posix() for path in here.rglob("*.db")] == ["track/my.db"]
    client, (run,) = runs_in(f"sqlite:///{here}/track/my.db")
    assert run.info.status == "FINISHED" and curve_of(client, run) == history_of(raydhh.load("out"))
    assert {"seed": "7", "strategy": "hrise-r", "settings.selection.alpha": "0.3"}.items() <= run.data.params.items()
    assert run.data.tags["version.raydhh"] == raydhh.__version__
    assert sum(run.data.metrics[f"use/{name}"] for name in ("nsga2", "ibea", "spea2")) == pytest.approx(1)
    for name in ("front.parquet", "trace.parquet", "run.json", "report.html"):
        with open(client.download_artifacts(run.info.run_id, name, str(here)), "rb") as file:
            assert file.read() == (here / "out" / name).read_bytes()


def test_names_stay_text_and_no_folder_is_needed(store, here):
    class Odd(raydhh.Heuristic):
        name = "IGD+ [p=0.5]"

        def ask(self, count, rng):
            return self.population.X[:count]

    names = ["IGD+", "<b>cost</b>"]
    result = raydhh.minimize(
        unit_problem(objectives=names, vectorized=True, name="=1+1"), Odd(), evaluations=300, tracking_uri=store
    )
    assert result.folder is None and not list(here.iterdir())
    _, (run,) = runs_in(store, "tags.problem = '=1+1'")
    assert json.loads(run.data.params["objectives"]) == [f"{name} (min)" for name in names]
    assert run.data.tags["strategy"] == Odd.name and any(key.startswith("use/IGD") for key in run.data.metrics)


@pytest.mark.slow
def test_runs_end_as_they_really_did(store, here):
    with pytest.raises(raydhh.RunError):
        raydhh.minimize(unit_problem(lambda x: 1 / 0, name="doomed"), tracking_uri=store, output="doomed")
    assert runs_in(store, "tags.problem = 'doomed'")[1][0].info.status == "FAILED"
    arguments = ["run", "zdt2", "--strategy", "nsga2", "--evaluations", "8e6", "--backend", "local", "--output", "out"]
    driver = subprocess.Popen([RAYDHH, *arguments, "--tracking-uri", store])
    wait_for((here / "out/history.parquet").exists)
    driver.send_signal(signal.SIGSTOP)  # or on a busy machine it might finish before its mirror has started
    wait_for(lambda: [run for run in runs_in(store, "tags.problem = 'zdt2'")[1] if run.data.metrics])
    driver.kill()
    assert driver.wait() == -9
    wait_for(lambda: runs_in(store, "tags.problem = 'zdt2'")[1][0].info.status == "KILLED", 60)
    with pytest.warns(UserWarning, match="ended abruptly"):
        result = raydhh.resume("out")
    client, (run,) = runs_in(store, "tags.problem = 'zdt2'")
    assert run.info.status == "FINISHED" and curve_of(client, run) == history_of(result)


@pytest.mark.slow
def test_a_study_is_a_parent_with_a_child_for_each_trial(store, tmp_path):
    design = {
        "name": "pair",
        "strategies": ["nsga2", "gde3"],
        "problems": ["zdt1", "vc2"],
        "trials": 2,
        "evaluations": 500,
    }
    raydhh.run_study(design, tmp_path, backend="local", tracking_uri=store)
    raydhh.run_study(design, tmp_path, backend="local", tracking_uri=store, trials=3)
    client, (parent,) = runs_in(store, "tags.kind = 'study'")
    assert len(runs_in(store, f"tags.`mlflow.parentRunId` = '{parent.info.run_id}'")[1]) == 12
    chosen = runs_in(store, "tags.strategy = 'gde3' and tags.problem = 'vc2'")[1]
    assert len(chosen) == 3 and all(
        curve_of(client, run)[-1][0] == 500 and run.info.status == "FINISHED" for run in chosen
    )
    assert {"report.html", "results.parquet", "tables"} <= {
        file.path for file in client.list_artifacts(parent.info.run_id)
    }


@pytest.mark.slow
def test_a_sequence_search_is_tracked(store):
    sizes = {"ants": 7, "iterations": 1, "runs": 1, "length": 3, "generations": 2, "population": 10, "fresh_runs": 1}
    result = raydhh.search_sequence(
        "zdt1", {"weights": {"f1": 0.6, "f2": 0.4}}, backend="local", tracking_uri=store, **sizes
    )
    _, (run,) = runs_in(store, "tags.kind = 'sequence'")
    assert (
        run.data.tags["sequence"] == ",".join(map(str, result.sequence)) and "fresh/min_euclidean" in run.data.metrics
    )
    assert json.loads(run.data.tags["best_compromise"]) == result.best_compromise


@pytest.mark.slow
def test_a_server_that_never_answers_costs_one_warning_and_no_password(store, here):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        uri, started = f"http://ada:s3cr%40t@127.0.0.1:{silent.getsockname()[1]}", time.monotonic()
        done = command(
            "run", "zdt3", "--evaluations", 500, "--backend", "local", "--output", "out", "--tracking-uri", uri
        )
        assert time.monotonic() - started < 40  # MLflow's own client would wait for 20 minutes
        assert "could not be brought up to date" in command("sync", "out", status=1).stderr
    assert done.stderr.count("warning") == 1 and "raydhh sync" in done.stderr
    assert "s3cr" not in done.stdout + done.stderr
    assert not [file for file in here.rglob("*") if file.is_file() and b"s3cr%40t" in file.read_bytes()]
    command("sync", "out", "--tracking-uri", store)
    client, (run,) = runs_in(store, "tags.problem = 'zdt3'")
    assert run.info.status == "FINISHED" and curve_of(client, run) == history_of(raydhh.load("out"))
