"""A Ray that has changed is refused, and never started without its guard."""

import re

import pytest
from helpers import ROOT

import raydhh

pytestmark = pytest.mark.services


def without_the_switch(address=None):
    raise AssertionError("the guard must not run Ray's code to check it")


def with_another_process(node):
    node.start_gcs_server()
    node.start_api_server()
    node.start_usage_reporter()


def without_the_api_server(node):
    node.start_gcs_server()


@pytest.mark.parametrize(
    ("name", "replacement", "message"),
    [
        ("_private.node.Node.start_api_server", None, "off the network.*start_api_server is gone"),
        ("_private.node.Node.start_head_processes", with_another_process, "off the network.*start_usage_reporter"),
        ("_private.node.Node.start_head_processes", without_the_api_server, "off the network.*other processes"),
        ("_private.ray_constants.ENABLE_RAY_CLUSTER", None, "off the network.*ENABLE_RAY_CLUSTER is gone"),
        ("_private.ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR", "RAY_OTHER", "off the network.*another name"),
        ("_private.services.get_node_ip_address", without_the_switch, "off the network.*its address"),
        ("__file__", "/nowhere/ray/__init__.py", "off the network.*usage statistics"),
        ("_raylet.AuthenticationTokenLoader", None, "token.*is gone"),
        ("_private.node.Node.start_monitor", None, "start_monitor is gone"),
    ],
)
def test_a_changed_ray_is_not_started(name, replacement, message, monkeypatch):
    import ray

    starts = []

    def init(*_, **options):  # in place of the real one, so that even a broken guard starts nothing
        starts.append(options)
        raise ConnectionError

    monkeypatch.setattr(ray, "init", init)
    monkeypatch.setattr(f"ray.{name}", replacement) if replacement else monkeypatch.delattr(f"ray.{name}")
    with pytest.raises(raydhh.RunError, match=message):
        raydhh.minimize("zdt1", "nsga2", evaluations=20, population=4, backend="ray")
    assert not starts


def test_private_parts_of_ray_are_used_in_one_file():
    private = re.compile(r"ray\._|ray\.scripts|\b_(temp_dir|system_config|node_ip_address|generator_\w+)\b")
    users = [file.name for file in (ROOT / "actors").glob("*.py") if private.search(file.read_text())]
    assert users == ["ray_internals.py"]
