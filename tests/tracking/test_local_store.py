"""The SQLite store is created whole or not at all, and a run is found in it whatever became of its experiment."""

import contextlib
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from helpers import command, unit_problem, wait_for
from mlflow import MlflowClient
from mlflow.entities import ViewType

import raydhh
from raydhh.api import open_folder
from raydhh.running.run_folder import RunFolder
from raydhh.tracking.local_store import is_missing, way_out
from raydhh.tracking.uploader import Uploader

pytestmark = pytest.mark.services
SIZES = {"evaluations": 300, "population": 10}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    file = tmp_path_factory.mktemp("model") / "mlflow.db"
    MlflowClient(f"sqlite:///{file}").search_experiments()
    return file


@pytest.fixture
def store(model, here):
    return f"sqlite:///{shutil.copy(model, here)}"


def runs_in(uri):
    """The experiment and the status of each run that is not deleted."""
    client = MlflowClient(uri)
    names = {found.experiment_id: found.name for found in client.search_experiments(ViewType.ALL)}
    return sorted((names[run.info.experiment_id], run.info.status) for run in client.search_runs(list(names)))


def upload_here(folder, uri):
    """An upload without a process of its own, which would import MLflow again. Returns its notices."""
    told = []
    uploader = Uploader(Path(folder), RunFolder.tracked, uri, lambda **message: told.extend(message.values()), False)
    uploader.upload_the_rest()
    return told


def schema_of(file):
    with contextlib.closing(sqlite3.connect(file)) as database:
        return sorted(database.execute("SELECT type, name FROM sqlite_master WHERE name NOT LIKE 'sqlite_%'"))


def mirrors():
    children = psutil.Process().children()
    return [child for child in children if child.status() != "zombie" and "mirror_process" in child.cmdline()[-1]]


@pytest.mark.slow
def test_a_creation_that_is_killed_and_two_that_race_leave_a_whole_store(model, here, monkeypatch):
    (here / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(here / "scratch"))
    uri, folders = f"sqlite:///{here}/runs/mlflow.db", [here / "one", here / "two"]
    for folder in folders:
        raydhh.minimize("zdt1", "nsga2", output=folder, **SIZES)
    with ThreadPoolExecutor() as threads:
        upload = threads.submit(open_folder(folders[0]).upload, uri)
        wait_for(lambda: [file for file in here.glob("*/**/mlflow.db") if file.stat().st_size > 100_000])
        mirrors()[0].kill()
        assert isinstance(upload.exception(), raydhh.RunError)
        assert not (here / "runs/mlflow.db").exists()
        assert len(set(threads.map(lambda folder: open_folder(folder).upload(uri), folders))) == 2
    assert schema_of(here / "runs/mlflow.db") == schema_of(model)
    assert runs_in(uri) == [("raydhh", "FINISHED")] * 2


@pytest.mark.slow
def test_a_half_created_store_is_named_with_the_way_out(here):
    with contextlib.closing(sqlite3.connect(here / "my store.db")) as database:
        database.executescript("CREATE TABLE experiments (name); CREATE TABLE _alembic_tmp_experiments (name);")
    remedy = f"`rm '{here}/my store.db'`"
    with pytest.warns(UserWarning, match="half created") as caught:
        raydhh.minimize("zdt1", "nsga2", output="out", tracking_uri="my store.db", **SIZES)
    assert remedy in str(caught[0].message) and "raydhh sync" in str(caught[0].message)
    assert remedy in command("ui", "--tracking-uri", "my store.db", status=2).stderr


def test_only_damage_is_called_damage(model, here):
    file = Path(shutil.copy(model, here))
    assert way_out(file, "database is locked") is None and "mv " in way_out(file, "no such column: runs.name")
    file.write_text("not a database at all")
    assert "damaged" in way_out(file) and not is_missing(file)
    file.write_text("")
    assert way_out(file) is None and is_missing(file)
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.execute("CREATE TABLE somebody_elses (name)")
    assert "rm " not in way_out(file)


def test_a_run_stays_in_its_experiment_whatever_the_shell_says(store, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "wings")
    raydhh.minimize(unit_problem(), "nsga2", time_limit=1e-6, output="out", **SIZES)
    assert not upload_here("out", store) and runs_in(store) == [("wings", "KILLED")]
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "tails")
    with pytest.warns(UserWarning, match="in the experiment 'wings', and it stays there"):
        raydhh.resume("out", tracking_uri=store)
    assert runs_in(store) == [("wings", "FINISHED")] and MlflowClient(store).get_experiment_by_name("tails") is None


@pytest.mark.slow
def test_a_deleted_experiment_is_left_so_and_another_takes_its_runs(store, here, monkeypatch):
    client = MlflowClient(store)

    def deleting(x):
        if not (here / "deleted").exists():
            wait_for(lambda: runs_in(store) and client.search_runs(["1"])[0].data.params)
            client.delete_experiment("1")
            (here / "deleted").touch()
        return x[:2]

    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "wings")
    with pytest.warns(UserWarning, match="'wings' was deleted, so this run is in 'wings-2'"):
        raydhh.minimize(unit_problem(deleting), "nsga2", output="out", tracking_uri=store, **SIZES)
    assert runs_in(store) == [("wings-2", "FINISHED")] and client.get_experiment("1").lifecycle_stage == "deleted"
    client.delete_experiment("2")
    monkeypatch.delenv("MLFLOW_EXPERIMENT_NAME")
    assert "'wings' was deleted" in upload_here("out", store)[0]  # the name comes from the folder
    assert runs_in(store) == [("wings-3", "FINISHED")]


def test_only_files_that_changed_or_were_lost_are_sent_again(store, here, monkeypatch):
    raydhh.minimize("zdt1", "nsga2", output="out", **SIZES)
    upload_here("out", store)
    sent, log_artifact = [], MlflowClient.log_artifact

    def noted(client, run_id, file, place):
        sent.append(Path(file).name)
        log_artifact(client, run_id, file, place)

    monkeypatch.setattr(MlflowClient, "log_artifact", noted)
    (here / "out/front.csv").write_bytes((here / "out/front.csv").read_bytes().replace(b"1", b"2"))
    next((here / "mlartifacts").rglob("trace.parquet")).unlink()
    for _ in range(2):
        upload_here("out", store)
        assert sorted(sent) == ["front.csv", "trace.parquet"]
