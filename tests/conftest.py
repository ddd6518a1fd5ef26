"""Keeps the suite off the network, whatever a test goes on to start."""

import os
import signal

import pytest

os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", DO_NOT_TRACK="true", MLFLOW_DISABLE_AGENT_HINT="1")
for _name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "RAY_ADDRESS"):
    os.environ.pop(_name, None)
# A suite started in the background has Ctrl-C ignored, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="module")
def shared_ray():
    """One embedded Ray for a module. It is the product's own, with the guard that actors/test_network.py proves."""
    from raydhh.actors.embedded_head import embedded_ray

    with embedded_ray(cpus=2):
        yield


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path
