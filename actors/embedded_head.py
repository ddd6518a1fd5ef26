"""A Ray instance of our own that talks to nobody, and leaves nothing behind."""

import contextlib
import logging
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

import psutil

from raydhh.actors import REAL_HOME
from raydhh.actors.processes import (
    descendants,
    end_processes,
    environment,
    orphan_cleanup,
    scratch_folder,
    sigterm_left_alone,
)
from raydhh.actors.ray_internals import (
    BOOTSTRAP_FILE,
    authentication,
    check_network_guard,
    cluster_mode,
    no_warning_of_many_workers,
    start_head,
    stop_head,
)
from raydhh.core.errors import RunError, one_line

NO_REPORTS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "none:"}
# Ray gives its workers a niceness of 15, at which they get a thirtieth of a core that any other program wants too.
_NICENESS = "RAY_worker_niceness"
_running: list[Path] = []


def quiet_head(scratch: Path) -> dict[str, str]:
    """The environment for Ray's own processes.

    Whatever the usage-statistics setting, a head asks the Azure, Google and AWS metadata addresses who it runs on,
    unless ~/ray_bootstrap_config.yaml exists. So they get a home that has one; our workers put the real home back.
    Our head never starts the process that asks; this holds even if that comes undone.
    """
    (scratch / BOOTSTRAP_FILE).write_text("{}\n")
    user_base = os.environ.get("PYTHONUSERBASE") or os.path.expanduser("~/.local")
    return {**NO_REPORTS, "HOME": str(scratch), REAL_HOME: os.path.expanduser("~"), "PYTHONUSERBASE": user_base}


def is_embedded() -> bool:
    """Whether the Ray that is running is our own, which no other machine can join."""
    return bool(_running)


@contextlib.contextmanager
def embedded_ray(cpus: int | None = None) -> Iterator[None]:
    check_network_guard()
    token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    others = set(psutil.Process().children())
    with scratch_folder() as scratch, cluster_mode(False), authentication(token), no_warning_of_many_workers():
        started: set[psutil.Process] | None = None
        _running.append(scratch)
        try:
            with environment({_NICENESS: os.environ.get(_NICENESS, "0"), **quiet_head(scratch)}), sigterm_left_alone():
                _start(scratch, cpus)
            started = set(psutil.Process().children()) - others
            with orphan_cleanup(scratch, descendants(started)):
                yield
        finally:
            _running.remove(scratch)
            family = descendants(set(psutil.Process().children()) - others if started is None else started)
            try:
                stop_head()
            finally:
                end_processes(family)


def _start(scratch: Path, cpus: int | None) -> None:
    try:
        start_head(scratch, num_cpus=cpus, include_dashboard=False, logging_level=logging.ERROR)
    except RunError:
        raise
    except Exception as error:
        raise RunError(f"Ray did not start ({one_line(error)}); backend 'local' runs without it") from error
