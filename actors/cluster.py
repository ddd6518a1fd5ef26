"""Connecting to Ray, checking its nodes, and sending them the user's files."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from raydhh.actors.embedded_head import embedded_ray, is_embedded
from raydhh.actors.joining_cluster import joined_ray
from raydhh.core.errors import InputError, RaydhhError, RunError, one_line
from raydhh.core.version import VERSION
from raydhh.workers.shipped_files import ShippedFiles
from raydhh.workers.shipped_objects import ShippedObject
from raydhh.workers.thread_settings import adopt_thread_settings

_SECONDS_FOR_NODES_TO_ANSWER = 20


@contextlib.contextmanager
def ray_running(address: str | None, cpus: int | None = None) -> Iterator[None]:
    """Use the Ray that this process is connected to; else join `address`; else start one. Leave things as found."""
    with contextlib.ExitStack() as stack:
        if not ray.is_initialized():
            stack.enter_context(joined_ray(address) if address else embedded_ray(cpus))
        if address or len(living_nodes()) > 1:
            check_versions()
        yield


def living_nodes() -> list[dict[str, Any]]:
    return sorted((node for node in ray.nodes() if node["Alive"]), key=lambda node: node["NodeManagerAddress"])


def own_node() -> str:
    return ray.get_runtime_context().get_node_id()


def placed_on(node: str, or_elsewhere: bool = False) -> NodeAffinitySchedulingStrategy:
    """Ray puts an actor that reserves nothing on a random node, unless it is given no other choice."""
    return NodeAffinitySchedulingStrategy(node, soft=or_elsewhere)


def check_versions() -> None:
    def installed_version() -> str:  # nested, so that it travels by value to nodes that lack raydhh
        try:
            from raydhh.core import version
        except ImportError as error:
            return f"no raydhh that can be imported ({error})"
        return f"raydhh {version.VERSION}"

    probe = ray.remote(num_cpus=0)(installed_version)
    asked = {probe.options(scheduling_strategy=placed_on(node["NodeID"])).remote(): node for node in living_nodes()}
    answered, _ = ray.wait(list(asked), num_returns=len(asked), timeout=_SECONDS_FOR_NODES_TO_ANSWER)
    for answer in answered:
        with contextlib.suppress(RayError):  # a node that has just been lost
            if (found := ray.get(answer)) != f"raydhh {VERSION}":
                node = asked[answer]["NodeManagerAddress"]
                raise InputError(f"node {node} has {found}; install raydhh {VERSION} there, as on the driver")


def pack_files(folders: list[Path]) -> ShippedFiles | None:
    """The user's files, unless every node is and will stay this machine."""
    if not folders or is_embedded():
        return None
    # Relative paths to data start from the current folder, so it goes along if the code lies within it.
    here = Path.cwd()
    if here != Path.home() and here.parent != here and any(here in folder.parents for folder in folders):
        wider = ShippedFiles.pack([*folders, here])
        if not wider.refusal:
            return wider
    return ShippedFiles.pack(folders)


def on_this_node(shipped: ShippedObject, files: ShippedFiles | None, has_own_cpus: bool = False) -> ShippedObject:
    """Called in a worker: the object as this node must open it."""
    adopt_thread_settings(shipped.threads, has_own_cpus)
    return replace(shipped, root=files.unpack()) if files else shipped


def first_cause(error: RayTaskError) -> Exception:
    """What a remote call raised, as the caller should see it."""
    cause = error.cause
    if isinstance(cause, RaydhhError):
        return type(cause)(*cause.args)
    return RunError(f"{one_line(cause)}\n{error.traceback_str.strip()}")


def ran_out_of_memory(error: BaseException) -> bool:
    """Whether Ray's memory monitor was the cause of a death. Calls that come too late to see it get only its words."""
    return isinstance(error, OutOfMemoryError) or "running low on memory" in str(error)


def cause_of_death(error: BaseException) -> str:
    """Ray's account of a death, without its identifiers."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip() and not line.startswith("\t")]
    return " ".join(lines)[:400]
