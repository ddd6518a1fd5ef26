"""Joining a cluster that is already running."""

import contextlib
import logging
import os
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any

import psutil
import ray
from ray.exceptions import AuthenticationError

from raydhh.actors.embedded_head import NO_REPORTS
from raydhh.actors.processes import (
    descendants,
    end_processes,
    environment,
    orphan_cleanup,
    scratch_folder,
    sigterm_left_alone,
)
from raydhh.actors.ray_internals import authentication, cluster_mode, join_through_node, nodes_at, ray_command
from raydhh.core.errors import InputError, RunError, one_line

_SECONDS_TO_CONNECT = 5
_SECONDS_TO_ANSWER = 15
_SECONDS_TO_BECOME_A_NODE = 90
_TOKEN_ADVICE = "set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the token that the cluster was started with"


@contextlib.contextmanager
def joined_ray(address: str) -> Iterator[None]:
    if "://" in _meant_by(address):
        raise InputError("address 'auto' means RAY_ADDRESS, which must then be the head's HOST:PORT, not a URL")
    with cluster_mode(True), environment(NO_REPORTS), authentication({}), contextlib.ExitStack() as stack:
        try:
            here = None
            if address != "auto":
                _check_reachable(address)
                here = _node_here(address) or stack.enter_context(_guest_node(address))
            stack.callback(ray.shutdown)
            with sigterm_left_alone():
                join_through_node(address, here, logging_level=logging.ERROR)
        except AuthenticationError:
            raise InputError(f"the Ray cluster at {address} refused the token, or got none; {_TOKEN_ADVICE}") from None
        except (ConnectionError, RuntimeError) as error:
            raise RunError(f"cannot join the Ray cluster at {address}: {' '.join(str(error).split())}") from None
        yield


def _check_reachable(address: str) -> None:
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), _SECONDS_TO_CONNECT).close()
    except (OSError, OverflowError) as error:
        raise ConnectionError(f"nothing answers there ({one_line(error)})") from None


def _meant_by(address: str) -> str:
    return os.environ.get("RAY_ADDRESS") or address if address == "auto" else address


def check_same_cluster(address: str) -> None:
    """For a process that is connected to Ray already, and so cannot join another."""
    context, meant = ray.get_runtime_context(), _meant_by(address)
    if meant in ("auto", context.gcs_address):
        return
    # One head may have several names and addresses.
    with contextlib.suppress(ConnectionError, AuthenticationError, ValueError):
        _check_reachable(meant)
        if any(node["NodeID"] == context.get_node_id() for node in _nodes(meant)):
            return
    raise InputError(
        f"address is {meant}, but this process is connected to another Ray, at {context.gcs_address}; "
        f"call ray.shutdown() first, or give address={context.gcs_address!r} to use that one"
    )


def _node_here(address: str) -> str | None:
    """The address of a node on this machine."""
    own = {address.address for addresses in psutil.net_if_addrs().values() for address in addresses}
    here = (node["NodeManagerAddress"] for node in _nodes(address) if os.path.exists(node["RayletSocketName"]))
    return next((node for node in here if node in own), None)


def _nodes(address: str) -> list[dict[str, Any]]:
    """Ray may retry for minutes, so a thread that can be abandoned asks."""
    answer: Future[list[dict[str, Any]]] = Future()

    def ask() -> None:
        try:
            answer.set_result(nodes_at(address, _SECONDS_TO_ANSWER))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        return answer.result(_SECONDS_TO_ANSWER)
    except TimeoutError:
        raise ConnectionError(f"no Ray head answered within {_SECONDS_TO_ANSWER} s") from None
    except (AuthenticationError, RunError):
        raise
    except Exception as error:
        raise ConnectionError(one_line(error)) from None


@contextlib.contextmanager
def _guest_node(address: str) -> Iterator[str]:
    """A driver needs a Ray node on its own machine. This one offers no CPU, and lasts as long as the run."""
    start = ["start", "--address", address, "--num-cpus=0", "--num-gpus=0", "--block"]
    process = subprocess.Popen(
        ray_command(*start),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        deadline = time.monotonic() + _SECONDS_TO_BECOME_A_NODE
        while not (here := _node_here(address)):
            if process.poll() is not None:
                raise ConnectionError(" ".join(process.communicate()[1].strip().splitlines()[-4:]))
            if time.monotonic() > deadline:
                raise ConnectionError("this machine could not become a node; can the cluster connect back to it?")
            time.sleep(0.2)
        with (
            scratch_folder() as nothing_to_keep,
            orphan_cleanup(nothing_to_keep, descendants({psutil.Process(process.pid)})),
        ):
            yield here
    finally:
        family = descendants({psutil.Process(process.pid)}) if process.poll() is None else []
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=3)
        end_processes(family)
