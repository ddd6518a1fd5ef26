"""A real cluster whose nodes share no disk with the driver, and a real MLflow server. The tests run in order."""

import json
import sys
import time

import pytest
from cluster_hosts import ADDRESS, HOSTS, TRACKING, Cluster
from helpers import assert_same, can_make_namespaces, lines_of, wait_for

import raydhh

pytestmark = [
    pytest.mark.services,
    pytest.mark.slow,
    pytest.mark.skipif(not can_make_namespaces(), reason="needs root, network and mount namespaces, and ip"),
]

FILES = {
    "data/offset.txt": "0.25",
    "physics_of_beams.py": """
import os, time
from pathlib import Path

def values(x):
    offset = float((Path(__file__).parent / "data" / "offset.txt").read_text())
    return [x[0], (1 - x[0]) ** 2 + (x[1] - offset) ** 2]

def visit(log):
    with open(log, "a") as file:
        print(os.environ.get("HOST_NAME"), file=file)
    time.sleep(2 if os.path.exists(log + ".slowly") else 0.02 if "HOST_NAME" in os.environ else 0)
""",
    "beam.py": """
import raydhh
from physics_of_beams import values, visit

def beam(x):
    visit("LOG")
    return values(x)

problem = raydhh.Problem(beam, bounds=[(0, 1)] * 2, objectives=2)
""",
    "script.py": """
import sys
from pathlib import Path
import raydhh, physics_of_beams

def make(scale):
    def beam(x):
        assert open("data/offset.txt").read() == (Path(__file__).parent / "data/offset.txt").read_text()
        return [scale * value for value in physics_of_beams.values(x)]
    return raydhh.Problem(beam, bounds=[(0, 1)] * 2, objectives=2)

local = raydhh.minimize(make(2), "nsga2", evaluations=40, population=10)
remote = raydhh.minimize(make(2), "nsga2", evaluations=40, population=10, workers=2, address=sys.argv[1])
assert local.front.equals(remote.front) and not remote.failures
""",
    "own_ray.py": """
import json, sys, time, warnings
import ray, raydhh
from ray.experimental.internal_kv import _internal_kv_get

def say(message, *_):
    asked = json.loads(_internal_kv_get(b"autoscaler_resource_request"))  # as an autoscaler reads it
    with open("said", "a") as file:
        print(message, json.dumps([bundle.get("resources", bundle) for bundle in asked]), sep="\\n", file=file)

warnings.showwarning = say
ray.init(address=sys.argv[1], _node_ip_address=sys.argv[1].partition(":")[0])
while sum(node["Alive"] for node in ray.nodes()) > 1:
    time.sleep(0.2)
raydhh.minimize("beam.py:problem", "hrise-m", evaluations=300, population=10, workers=4, output="grown")
say("done")
""",
    "study.toml": 'strategies = ["nsga2"]\nproblems = ["beam.py:problem"]\nevaluations = 10\npopulation = 5',
    "preferences.toml": "weights = { f1 = 0.6, f2 = 0.4 }",
    "download.py": """
import json, sys
from mlflow import MlflowClient

client = MlflowClient(sys.argv[1])
experiment = client.get_experiment_by_name("raydhh").experiment_id
(run,) = client.search_runs([experiment], f"tags.`raydhh.id` = '{sys.argv[2]}'")
steps = [metric.step for metric in client.get_metric_history(run.info.run_id, "hypervolume")]
client.download_artifacts(run.info.run_id, "front.parquet", ".")
print(json.dumps({"status": run.info.status, "steps": steps, "artifacts": run.info.artifact_uri}))
""",
}
SEARCH = ["beam.py:problem", "--strategy", "hrise-m", "--population", "10"]


@pytest.fixture(scope="module")
def cluster():
    cluster = Cluster()
    try:
        cluster.log = cluster.root / "visits"
        for name, text in FILES.items():
            (cluster.driver_folder / name).parent.mkdir(exist_ok=True)
            (cluster.driver_folder / name).write_text(text.replace("LOG", str(cluster.log)))
        cluster.wire()
        for host in ("head", "one", "two"):
            cluster.start_node(host, HOST_NAME=host)
        cluster.start_mlflow()
        yield cluster
    finally:
        cluster.close()


def finish(process, status=0):
    output, errors = process.communicate(timeout=250)
    assert process.returncode == status, output + errors
    return output, errors


def visits(cluster):
    return cluster.log.read_text().split() if cluster.log.exists() else []


def start_search(cluster, output, evaluations, *more):
    cluster.log.unlink(missing_ok=True)
    return cluster.raydhh(
        "run", *SEARCH, "--evaluations", evaluations, "--address", ADDRESS, "--workers", 4, "--output", output, *more
    )


def assert_undisturbed(cluster, output, evaluations):
    local = ["--backend", "local", "--no-tracking", "--output", f"{output}-local"]
    finish(cluster.raydhh("run", *SEARCH, "--evaluations", evaluations, *local))
    result = raydhh.load(cluster.driver_folder / output)
    assert_same(result, raydhh.load(cluster.driver_folder / f"{output}-local"), but=["node"])
    return result


def assert_mirrored(cluster, output):
    folder = cluster.driver_folder / output
    identity = json.loads((folder / "run.json").read_text())["id"]
    found = json.loads(finish(cluster.drive(sys.executable, "download.py", TRACKING, identity))[0])
    assert found["status"] == "FINISHED" and found["artifacts"].startswith("mlflow-artifacts:")
    assert sorted(found["steps"]) == raydhh.load(folder).history["evaluations"].to_pylist()
    assert (cluster.driver_folder / "front.parquet").read_bytes() == (folder / "front.parquet").read_bytes()


def test_a_run_spreads_over_the_nodes_and_is_tracked_on_a_server(cluster):
    _, errors = finish(start_search(cluster, "spread", 300, "--tracking-uri", TRACKING))
    assert "warning" not in errors
    assert len(visits(cluster)) == 300 and set(visits(cluster)) == {"one", "two"}
    result = assert_undisturbed(cluster, "spread", 300)
    assert set(result.trace["node"].to_pylist()) == {HOSTS["one"], HOSTS["two"]}
    assert_mirrored(cluster, "spread")


def test_a_closure_in_a_script_reaches_the_nodes_from_a_machine_that_is_not_one(cluster):
    finish(cluster.drive(sys.executable, "script.py", ADDRESS, host="guest"))


def test_studies_and_sequence_searches_use_the_cluster(cluster):
    sizes = [
        part
        for pair in ["ants=7", "iterations=0", "runs=1", "length=2", "generations=1", "fresh_runs=1"]
        for part in ("--set", pair)
    ]
    for arguments in (
        ["study", "study.toml"],
        ["sequence", "beam.py:problem", "--preferences", "preferences.toml", "--population", 5, *sizes],
    ):
        cluster.log.unlink(missing_ok=True)
        finish(cluster.raydhh(*arguments, "--address", ADDRESS, "--no-tracking"))
        assert visits(cluster) and set(visits(cluster)) <= {"one", "two"}


@pytest.mark.parametrize(
    ("address", "environment", "status", "message"),
    [
        (ADDRESS, {"RAY_AUTH_TOKEN": "wrong"}, 2, "refused the token"),
        (f"{HOSTS['head']}:6300", {}, 1, "nothing answers"),
        (f"{HOSTS['one']}:5000", {}, 1, "cannot join"),
    ],
    ids=["wrong token", "no head", "not a head"],
)
def test_a_cluster_that_cannot_be_joined_says_why(cluster, address, environment, status, message):
    started = time.monotonic()
    _, errors = finish(cluster.raydhh("run", "zdt1", "--address", address, "--no-tracking", **environment), status)
    assert message in errors.splitlines()[-1] and "Traceback" not in errors
    assert time.monotonic() - started < 30


def test_a_node_with_another_version_is_named(cluster):
    package = cluster.root / "old" / "raydhh" / "core"
    package.mkdir(parents=True)
    (package.parent / "__init__.py").touch()
    (package / "version.py").write_text('VERSION = "0.0.1"')
    cluster.start_node("late", PYTHONPATH=str(cluster.root / "old"))
    try:
        _, errors = finish(cluster.raydhh("run", "zdt1", "--address", ADDRESS, "--no-tracking"), 2)
        assert f"node {HOSTS['late']} has raydhh 0.0.1" in errors
    finally:
        cluster.stop("late")


def test_a_lost_node_and_a_lost_server_change_nothing_and_a_new_node_is_used(cluster):
    run = start_search(cluster, "lost", 500, "--tracking-uri", TRACKING)
    wait_for(lambda: visits(cluster).count("two") > 100)
    slowly = cluster.log.with_suffix(".slowly")  # so that the run is still going when the new node is up
    slowly.touch()
    cluster.stop("two")
    cluster.stop("mlflow")
    cluster.start_node("late", HOST_NAME="late")
    wait_for(lambda: "late" in visits(cluster) or run.poll() is not None)
    slowly.unlink()
    _, errors = finish(run)
    assert "late" in visits(cluster)
    assert errors.count("warning") == 1 and "raydhh sync" in errors
    assert_undisturbed(cluster, "lost", 500)
    cluster.start_mlflow()
    for _ in range(2):
        finish(cluster.raydhh("sync", "lost"))
    assert_mirrored(cluster, "lost")


def test_a_cut_link_changes_nothing(cluster):
    run = start_search(cluster, "cut", 500, "--no-tracking")
    wait_for(lambda: visits(cluster).count("late") > 30)
    cluster.cut("late")
    finish(run)
    assert_undisturbed(cluster, "cut", 500)


def test_a_cluster_that_starts_empty_gains_two_nodes_and_loses_one(cluster):
    for host in cluster.processes.keys() & {"one", "two", "late", "mlflow"}:
        cluster.stop(host)
    cluster.log.unlink(missing_ok=True)
    slowly, said = cluster.log.with_suffix(".slowly"), cluster.driver_folder / "said"
    slowly.touch()
    run = cluster.drive(sys.executable, "own_ray.py", ADDRESS)
    wait_for(lambda: lines_of(said) or run.poll() is not None)
    assert lines_of(said) == [
        "Waiting for a node with a CPU to join the cluster: it has room for no worker.",
        json.dumps([{"CPU": 1.0}] * 4),
    ]
    assert not visits(cluster)
    for host in ("one", "two"):
        cluster.start_node(host, HOST_NAME=host)
        wait_for(lambda: host in visits(cluster) or run.poll() is not None)  # noqa: B023
    cluster.stop("one")
    slowly.unlink()
    finish(run)
    assert set(visits(cluster)) == {"one", "two"} and lines_of(said)[-1] == "[]"
    assert_undisturbed(cluster, "grown", 300)
