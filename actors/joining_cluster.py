"""Joining a cluster that is already running."""

import contextlib
import logging
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future

import psutil
import ray
from ray._raylet import GcsClient
from ray.exceptions import AuthenticationError

from raydhh.actors.embedded_head import NO_REPORTS, authentication, cluster_mode
from raydhh.actors.processes import (
    descendants,
    end_processes,
    environment,
    orphan_cleanup,
    scratch_folder,
    sigterm_left_alone,
)
from raydhh.core.errors import InputError, RunError, one_line

_SECONDS_TO_CONNECT = 5
_SECONDS_TO_ANSWER = 15
_TOKEN_ADVICE = "set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the token that the cluster was started with"


@contextlib.contextmanager
def joined_ray(address: str) -> Iterator[None]:
    with cluster_mode(True), environment(NO_REPORTS), authentication({}), contextlib.ExitStack() as stack:
        try:
            here = {}
            if address != "auto":
                _check_reachable(address)
                here["_node_ip_address"] = _node_here(address) or stack.enter_context(_guest_node(address))
            stack.callback(ray.shutdown)
            with sigterm_left_alone():
                ray.init(address=address, logging_level=logging.ERROR, **here)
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


def _node_here(address: str) -> str | None:
    """The address of a node on this machine. Ray may retry for minutes, so a thread that can be abandoned asks."""
    answer: Future[str | None] = Future()

    def ask() -> None:
        try:
            nodes = GcsClient(address=address).get_all_node_info(timeout=_SECONDS_TO_ANSWER).values()
            own = {address.address for addresses in psutil.net_if_addrs().values() for address in addresses}
            here = (node for node in nodes if node.state == node.ALIVE and os.path.exists(node.raylet_socket_name))
            answer.set_result(
                next((node.node_manager_address for node in here if node.node_manager_address in own), None)
            )
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        return answer.result(_SECONDS_TO_ANSWER)
    except TimeoutError:
        raise ConnectionError(f"no Ray head answered within {_SECONDS_TO_ANSWER} s") from None
    except AuthenticationError:
        raise
    except Exception as error:
        raise ConnectionError(one_line(error)) from None


@contextlib.contextmanager
def _guest_node(address: str) -> Iterator[str]:
    """A driver needs a Ray node on its own machine. This one offers no CPU, and lasts as long as the run."""
    start = ["start", "--address", address, "--num-cpus=0", "--num-gpus=0", "--block"]
    process = subprocess.Popen(
        [sys.executable, "-m", "ray.scripts.scripts", *start],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        deadline = time.monotonic() + _SECONDS_TO_ANSWER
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
