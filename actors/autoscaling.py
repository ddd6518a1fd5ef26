"""Clusters that gain nodes on demand."""

import contextlib
import time
from collections.abc import Iterator

import psutil
import ray
from ray.autoscaler.sdk import request_resources

from raydhh.actors.embedded_head import is_embedded
from raydhh.core.errors import InputError, one_line, warn

_SECONDS_BETWEEN_LOOKS = 1.0


def can_grow(address: str | None) -> bool:
    """Not a Ray that this process has started, be it through raydhh or `ray.init()`: nobody adds nodes to that."""
    if is_embedded():
        return False
    for child in [] if address else psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            if child.name() == "gcs_server":
                return False
    return True


@contextlib.contextmanager
def asking_for(count: int, cpus: float, gpus: float) -> Iterator[None]:
    """Tell the autoscaler, if there is one, of room for so many workers. It cannot see those that reserve nothing."""
    needs = {"CPU": cpus, "GPU": gpus} if cpus or gpus else {"CPU": 1.0}
    try:
        request_resources(bundles=[{kind: need for kind, need in needs.items() if need}] * count)
    except Exception as error:
        warn(f"the cluster could not be asked for more nodes ({one_line(error)})")
    try:
        yield
    finally:
        with contextlib.suppress(Exception):  # the head may be gone
            request_resources(bundles=[])


@contextlib.contextmanager
def with_some_cpu(address: str | None, wanted: int | None) -> Iterator[None]:
    """For jobs that are tasks. Once they are queued, the autoscaler sees them by itself."""
    if ray.cluster_resources().get("CPU"):
        yield
        return
    if not can_grow(address):
        raise InputError("the cluster has no CPUs; start a worker node first")
    with asking_for(wanted or 1, 1, 0):
        warn("Waiting for a node with a CPU to join the cluster: it has none.")
        while not ray.cluster_resources().get("CPU"):
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        yield
