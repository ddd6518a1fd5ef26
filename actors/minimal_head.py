"""A Ray head without the parts that one run on one machine never uses. It starts and stops seconds sooner."""

import contextlib
import time
from collections.abc import Iterator
from typing import Any

from ray._private import node

_SECONDS_TO_REGISTER = 10


class MinimalNode(node.Node):
    def start_api_server(self, **_: Any) -> None:
        """Even with the dashboard off, Ray starts this for its usage statistics, which ask the metadata addresses."""

    def start_monitor(self) -> None:
        """This head never grows, so it needs no autoscaler."""

    def start_ray_processes(self) -> None:
        super().start_ray_processes()
        # Ray goes on to wait for the same thing, but looks only once a second.
        deadline = time.monotonic() + _SECONDS_TO_REGISTER
        while not self.get_gcs_client().get_all_node_info(_SECONDS_TO_REGISTER) and time.monotonic() < deadline:
            time.sleep(0.03)

    def kill_all_processes(self, check_alive: bool = True, allow_graceful: bool = False, wait: bool = False) -> None:
        """They have nothing to save: their folder is about to be deleted."""
        super().kill_all_processes(check_alive, False, wait)


@contextlib.contextmanager
def minimal_head() -> Iterator[None]:
    stock, node.Node = node.Node, MinimalNode
    try:
        yield
    finally:
        node.Node = stock
