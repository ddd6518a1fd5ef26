"""Runs in a process that is connected to Ray already."""

import socket
import subprocess
import sys

import pytest
from helpers import wait_for

import raydhh

pytestmark = [pytest.mark.services, pytest.mark.usefixtures("shared_ray")]
SMALL = {"evaluations": 20, "population": 4}


def head_address():
    import ray

    return ray.get_runtime_context().gcs_address


@pytest.fixture
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def test_the_address_of_another_cluster_is_refused(closed_port, tmp_path, monkeypatch):
    other, message = f"127.0.0.1:{closed_port}", f"connected to another Ray, at {head_address()}"
    with pytest.raises(raydhh.InputError, match=message):
        raydhh.minimize("zdt1", "nsga2", address=other, output=tmp_path / "run", **SMALL)
    with pytest.raises(raydhh.InputError, match=message):
        raydhh.run_study({"strategies": ["nsga2"], "problems": ["zdt1"], **SMALL}, tmp_path / "study", address=other)
    assert not list(tmp_path.iterdir())
    monkeypatch.setenv("RAY_ADDRESS", other)
    with pytest.raises(raydhh.InputError, match=message):
        raydhh.minimize("zdt1", "nsga2", address="auto", **SMALL)


@pytest.mark.slow
def test_another_name_of_the_same_cluster_is_accepted():
    address = head_address().replace("127.0.0.1", "localhost")
    assert address != head_address() and raydhh.minimize("zdt1", "nsga2", address=address, **SMALL).evaluations == 20


BESIDE_A_CLIENT = """
import sys, warnings
import pytest, ray, raydhh

ray.init(f"ray://127.0.0.1:{sys.argv[1]}")
small = {"evaluations": 20, "population": 4}
with warnings.catch_warnings(action="error", category=UserWarning):
    plain = raydhh.minimize("zdt1", "nsga2", **small)
with pytest.warns(UserWarning, match="ray://.*on this machine"):
    assert raydhh.minimize("zdt1", "nsga2", workers=1, **small).front.equals(plain.front)
for needs_ray in ({"cpus": 1}, {"address": sys.argv[2]}):
    with pytest.raises(raydhh.InputError, match="needs Ray.*ray://"):
        raydhh.minimize("zdt1", "nsga2", **needs_ray, **small)
assert ray.get(ray.put(3)) == 3
"""


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.slow
def test_a_client_connection_is_in_the_way_only_of_what_needs_ray():
    pytest.importorskip("grpc")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    serve = ["-m", "ray.util.client.server", "--mode=legacy", "--host=127.0.0.1", f"--port={port}"]
    server = subprocess.Popen([sys.executable, *serve, f"--address={head_address()}"])
    try:
        wait_for(lambda: is_listening(port) or server.poll() is not None)
        client = [sys.executable, "-c", BESIDE_A_CLIENT, str(port), head_address()]
        done = subprocess.run(client, capture_output=True, text=True, timeout=250)
        assert done.returncode == 0, done.stderr
    finally:
        server.kill()
        server.wait()
