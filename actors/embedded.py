"""A Ray instance of our own that talks to nobody, and leaves nothing behind."""

import contextlib
import logging
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import psutil
import ray
from ray._private import ray_constants
from ray._raylet import AuthenticationTokenLoader, Config

from raydhh.core.errors import RunError, one_line

REAL_HOME = "RAYDHH_REAL_HOME"
NO_REPORTS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "none:"}
_LONGEST_SCRATCH_PARENT = 16  # Ray's socket paths must stay under 104 bytes


@contextlib.contextmanager
def environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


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


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    parent = tempfile.gettempdir()
    folder = tempfile.mkdtemp(prefix="rh", dir=parent if len(parent) <= _LONGEST_SCRATCH_PARENT else "/tmp")
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def quiet_head(scratch: Path) -> dict[str, str]:
    """The environment for Ray's own processes.

    Whatever the usage-statistics setting, a head asks the Azure, Google and AWS metadata addresses who it runs on,
    unless ~/ray_bootstrap_config.yaml exists. So they get a home that has one; our workers put the real home back.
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
            with environment(quiet_head(scratch)):
                _start(scratch, cpus)
            started = set(psutil.Process().children()) - others
            with janitor(scratch, descendants(started)):
                yield
        finally:
            family = descendants(set(psutil.Process().children()) - others if started is None else started)
            try:
                ray.shutdown()
            finally:
                end_processes(family)


@contextlib.contextmanager
def janitor(folder: Path, family: list[psutil.Process]) -> Iterator[None]:
    script, pids = Path(__file__).with_name("janitor.py"), [str(process.pid) for process in family]
    with subprocess.Popen(
        [sys.executable, "-P", script, folder, *pids], stdin=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            yield
        finally:
            process.kill()


def _start(scratch: Path, cpus: int | None) -> None:
    try:
        ray.init(
            address="local",  # a bare init would join RAY_ADDRESS, or the last cluster started here
            num_cpus=cpus,
            include_dashboard=False,
            logging_level=logging.ERROR,
            _temp_dir=str(scratch),
        )
    except Exception as error:
        raise RunError(f"Ray did not start ({one_line(error)}); backend 'local' runs without it") from error


def descendants(roots: set[psutil.Process]) -> list[psutil.Process]:
    family = list(roots)
    for root in roots:
        with contextlib.suppress(psutil.Error):
            family += root.children(recursive=True)
    return family


def end_processes(processes: list[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs([process for process in processes if _is_alive(process)], timeout=0.5)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
