"""A Ray instance of our own that talks to nobody, and leaves nothing behind."""

import contextlib
import logging
import os
import secrets
from collections.abc import Iterator, Mapping
from pathlib import Path

import psutil
import ray
from ray._private import ray_constants
from ray._raylet import AuthenticationTokenLoader, Config

from raydhh.actors.minimal_head import minimal_head
from raydhh.actors.processes import (
    descendants,
    end_processes,
    environment,
    orphan_cleanup,
    scratch_folder,
    sigterm_left_alone,
)
from raydhh.core.errors import RunError, one_line

REAL_HOME = "RAYDHH_REAL_HOME"
NO_REPORTS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "none:"}
_LIGHTER_CALLS = {
    "enable_metrics_collection": False,  # no dashboard reads these two
    "task_events_report_interval_ms": 0,
    "max_direct_call_object_size": 2**20,  # for a few populations, the object store doubles the cost of a call
}


@contextlib.contextmanager
def cluster_mode(enabled: bool) -> Iterator[None]:
    """Off, Ray listens on loopback and looks up no outward route. Despite its name, the switch applies to Linux too."""
    before, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, enabled
    try:
        with environment({ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR: str(int(enabled))}):
            yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = before


@contextlib.contextmanager
def authentication(changes: Mapping[str, str]) -> Iterator[None]:
    """Ray reads its mode and token once in a process, so it must be told to read them again."""

    def reread() -> None:
        Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()

    try:
        with environment(changes):
            reread()
            yield
    finally:
        reread()


def quiet_head(scratch: Path) -> dict[str, str]:
    """The environment for Ray's own processes.

    Whatever the usage-statistics setting, a head asks the Azure, Google and AWS metadata addresses who it runs on,
    unless ~/ray_bootstrap_config.yaml exists. So they get a home that has one; our workers put the real home back.
    A minimal head never starts the process that asks; this holds even if that comes undone.
    """
    (scratch / "ray_bootstrap_config.yaml").write_text("{}\n")
    user_base = os.environ.get("PYTHONUSERBASE") or os.path.expanduser("~/.local")
    return {**NO_REPORTS, "HOME": str(scratch), REAL_HOME: os.path.expanduser("~"), "PYTHONUSERBASE": user_base}


def restore_home() -> None:
    if REAL_HOME in os.environ:
        os.environ["HOME"] = os.environ[REAL_HOME]


@contextlib.contextmanager
def embedded_ray(cpus: int | None = None) -> Iterator[None]:
    token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    others = set(psutil.Process().children())
    with scratch_folder() as scratch, cluster_mode(False), authentication(token):
        started: set[psutil.Process] | None = None
        try:
            with environment(quiet_head(scratch)), sigterm_left_alone(), minimal_head():
                _start(scratch, cpus)
            started = set(psutil.Process().children()) - others
            with orphan_cleanup(scratch, descendants(started)):
                yield
        finally:
            family = descendants(set(psutil.Process().children()) - others if started is None else started)
            try:
                ray.shutdown()
            finally:
                end_processes(family)


def _start(scratch: Path, cpus: int | None) -> None:
    try:
        ray.init(
            address="local",  # a bare init would join RAY_ADDRESS, or the last cluster started here
            num_cpus=cpus,
            include_dashboard=False,
            logging_level=logging.ERROR,
            _temp_dir=str(scratch),
            _system_config=_LIGHTER_CALLS,
        )
    except Exception as error:
        raise RunError(f"Ray did not start ({one_line(error)}); backend 'local' runs without it") from error
