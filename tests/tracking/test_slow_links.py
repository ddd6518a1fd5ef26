"""A real server behind a slow link: an upload is given up on silence, never on slowness."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import urllib.request

import pytest
from helpers import wait_for
from links import Link

import raydhh
from raydhh.api import open_folder
from raydhh.tracking import mirror

pytestmark = [pytest.mark.services, pytest.mark.slow]
SILENCE = 5


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # The application alone: `mlflow server` would import MLflow in two processes.
    settings = {
        "_MLFLOW_SERVER_FILE_STORE": f"sqlite:///{folder}/store.db",
        "_MLFLOW_SERVER_ARTIFACT_ROOT": "mlflow-artifacts:/",
        "_MLFLOW_SERVER_ARTIFACT_DESTINATION": str(folder / "files"),
        "_MLFLOW_SERVER_SERVE_ARTIFACTS": "true",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",
    }
    arguments = ["-m", "uvicorn", "mlflow.server.fastapi_app:app", "--port", str(port), "--log-level", "warning"]
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, env=os.environ | settings)

    def is_up():
        assert process.poll() is None
        with contextlib.suppress(OSError):
            return ask(port, "experiments/search", max_results=1)

    try:
        wait_for(is_up)
        yield port, folder / "files"
    finally:
        process.kill()
        process.wait()


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setitem(mirror._SECONDS_OF_SILENCE, True, SILENCE)


def ask(port, question, **body):
    headers = {"Content-Type": "application/json"}
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/api/2.0/mlflow/{question}", json.dumps(body).encode(), headers
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
        return json.load(answer)


def mirror_of(folder, server):
    """The status in MLflow, and the names of the files that it has byte for byte."""
    port, files = server
    identity = open_folder(folder).manifest["id"]
    (run,) = ask(port, "runs/search", experiment_ids=["1"], filter=f"tags.`raydhh.id` = '{identity}'")["runs"]
    there = (files / "1" / run["info"]["run_id"] / "artifacts").glob("[!.]*")
    return run["info"]["status"], {
        file.name for file in there if file.read_bytes() == (folder / file.name).read_bytes()
    }


def search(folder, **options):
    def leave_a_large_file(_):
        (folder / "solver.log").write_bytes(bytes(4_800_000))

    return raydhh.minimize("zdt1", "nsga2", evaluations=300, output=folder, callback=leave_a_large_file, **options)


@pytest.mark.filterwarnings("error:MLflow")
def test_a_slow_upload_is_waited_for(server, tmp_path):
    with contextlib.closing(Link(server[0], rate=500_000)) as link:
        search(tmp_path, tracking_uri=link.uri)
        assert link.carried > 1.5 * SILENCE * link.rate
    assert mirror_of(tmp_path, server) == ("FINISHED", {file.name for file in tmp_path.glob("[!.]*")})


def test_a_link_that_dies_leaves_the_status_and_the_results_and_a_tunnel_carries_the_rest(server, tmp_path):
    with contextlib.closing(Link(server[0], limit=1_000_000)) as link, pytest.warns(UserWarning, match="raydhh sync"):
        search(tmp_path, tracking_uri=link.uri)
    everything = {file.name for file in tmp_path.glob("[!.]*")}
    assert mirror_of(tmp_path, server) == ("FINISHED", everything - {"solver.log"})
    with contextlib.closing(Link(server[0], rate=500_000, greedy=True)) as link:
        open_folder(tmp_path).upload(link.uri)
    assert mirror_of(tmp_path, server) == ("FINISHED", everything)
