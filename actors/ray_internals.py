"""Every use of a private part of Ray. Each is looked for before it is used, so a change in Ray is never silent."""

import contextlib
import inspect
import pkgutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import ray

from raydhh.actors.processes import environment, reserved_port
from raydhh.core.errors import RunError

BOOTSTRAP_FILE = "ray_bootstrap_config.yaml"
_CLUSTER_SWITCH = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # despite its name, it applies to Linux too
_KNOWN_HEAD_PROCESSES = {"start_gcs_server", "start_monitor", "start_ray_client_server", "start_api_server"}
_SECONDS_TO_REGISTER = 60
_AGENT_FLAG = "--dashboard_agent_command="
_IDLE_AGENT = '/bin/sh -c "read line" agent'  # a raylet must have one, and holds its input open for as long as it lives


def _unsupported(purpose: str, change: str) -> RunError:
    return RunError(
        f"raydhh cannot {purpose} with Ray {ray.__version__}, in which {change}. "
        "Install a version of Ray that raydhh supports, or use backend 'local'"
    )


def _find(name: str, purpose: str) -> Any:
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        raise _unsupported(purpose, f"{name.replace(':', '.')} is gone") from None


def _names_used_by(function: Any) -> set[str]:
    return set(getattr(getattr(inspect.unwrap(function), "__code__", None), "co_names", ()))


@contextlib.contextmanager
def _replaced(owner: Any, attributes: Mapping[str, Any]) -> Iterator[None]:
    before = {name: getattr(owner, name) for name in attributes}
    try:
        for name, value in attributes.items():
            setattr(owner, name, value)
        yield
    finally:
        for name, value in before.items():
            setattr(owner, name, value)


def check_network_guard() -> None:
    """Refuse a Ray that the guard would not keep off the network. This only reads Ray's code, and runs none of it."""
    purpose = "keep Ray off the network, and so will not start it,"
    for name in ("node:Node.start_api_server", "ray_constants:ENABLE_RAY_CLUSTER"):
        _find(f"ray._private.{name}", purpose)
    if _find("ray._private.ray_constants:ENABLE_RAY_CLUSTERS_ENV_VAR", purpose) != _CLUSTER_SWITCH:
        raise _unsupported(purpose, f"{_CLUSTER_SWITCH} has another name")
    if "ENABLE_RAY_CLUSTER" not in _names_used_by(_find("ray._private.services:get_node_ip_address", purpose)):
        raise _unsupported(purpose, "a node finds its address in another way")
    used = _names_used_by(_find("ray._private.node:Node.start_head_processes", purpose))
    started = {name for name in used if name.lstrip("_").startswith("start_")}
    if "start_api_server" not in started or not started <= _KNOWN_HEAD_PROCESSES:
        raise _unsupported(purpose, f"a head starts other processes ({', '.join(sorted(started))})")
    asker = Path(ray.__file__).parent / "dashboard" / "modules" / "usage_stats" / "usage_stats_head.py"
    if not asker.is_file() or f"~/{BOOTSTRAP_FILE}" not in asker.read_text(encoding="utf-8"):
        raise _unsupported(purpose, "the usage statistics are gathered in another way")


@contextlib.contextmanager
def cluster_mode(enabled: bool) -> Iterator[None]:
    """Off, Ray listens on loopback and looks up no outward route."""
    _find("ray._private.ray_constants:ENABLE_RAY_CLUSTER", "choose the addresses that Ray listens on")
    with (
        _replaced(sys.modules["ray._private.ray_constants"], {"ENABLE_RAY_CLUSTER": enabled}),
        environment({_CLUSTER_SWITCH: str(int(enabled))}),
    ):
        yield


@contextlib.contextmanager
def authentication(changes: Mapping[str, str]) -> Iterator[None]:
    """Ray reads its mode and token once in a process, so it must be told to read them again."""
    read_mode = _find("ray._raylet:Config.initialize", "give Ray a token")
    loader = _find("ray._raylet:AuthenticationTokenLoader.instance", "give Ray a token")
    forget_token = _find("ray._raylet:AuthenticationTokenLoader.reset_cache", "give Ray a token")

    def reread() -> None:
        read_mode("")
        forget_token(loader())

    try:
        with environment(changes):
            reread()
            yield
    finally:
        reread()


def _skipped(*_: Any, **__: Any) -> None:
    pass


# The API server gathers the usage statistics, and asks the metadata addresses, even with the dashboard off.
# The monitor is the autoscaler, and this head never grows.
SKIPPED_HEAD_PROCESSES = ["start_api_server", "start_monitor"]


@contextlib.contextmanager
def _no_waiting_for_agents(node: Any) -> Iterator[None]:
    """A raylet aborts unless its two agents have told it their ports within 15 s, which a busy machine may not allow.

    So the dashboard's agent, for which there is no dashboard, is not started, and the other is given its port.
    """
    purpose = "start Ray"
    persist_port = _find("ray._raylet:persist_port", purpose)
    start_process = _find("ray._private.services:start_ray_process", purpose)
    for name in ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN"):
        persist_port(node.get_session_dir_path(), node.node_id, _find(f"ray._raylet:{name}_PORT_NAME", purpose), -1)
    node._ray_params.runtime_env_agent_port = reserved_port()

    def without_the_dashboards_agent(command: list[str], *arguments: Any, **options: Any) -> Any:
        changed = [_AGENT_FLAG + _IDLE_AGENT if word.startswith(_AGENT_FLAG) else word for word in command]
        return start_process(changed, *arguments, **options)

    with _replaced(sys.modules["ray._private.services"], {"start_ray_process": without_the_dashboards_agent}):
        yield


def _last_words(process: str, logs: Path) -> str:
    log = logs / f"{process}.err"
    lines = log.read_text(errors="replace").strip().splitlines() if log.exists() else []
    return f"its {process} ended: {lines[0].rpartition('Check failed:')[2].strip() if lines else 'it left no log'}"


def start_head(folder: Path, **options: Any) -> None:
    """`ray.init` of a new instance, without the processes that one run on one machine never uses."""
    purpose = "start Ray"
    for name in SKIPPED_HEAD_PROCESSES:
        _find(f"ray._private.node:Node.{name}", purpose)
    start_raylet = _find("ray._private.node:Node.start_ray_processes", purpose)

    def start_and_await_raylet(node: Any) -> None:
        """Ray goes on to wait for the same thing, but looks only once a second."""
        with _no_waiting_for_agents(node):
            start_raylet(node)
        deadline = time.monotonic() + _SECONDS_TO_REGISTER
        while not node.get_gcs_client().get_all_node_info(_SECONDS_TO_REGISTER) and time.monotonic() < deadline:
            if dead := node.dead_processes():  # Ray would wait for 30 s more, and name no cause
                raise RuntimeError(_last_words(dead[0][0], Path(node.get_logs_dir_path())))
            time.sleep(0.03)

    changes: dict[str, Callable[..., None]] = dict.fromkeys(SKIPPED_HEAD_PROCESSES, _skipped)
    changes["start_ray_processes"] = start_and_await_raylet
    lighter_calls = {
        "enable_metrics_collection": False,  # no dashboard reads these two
        "task_events_report_interval_ms": 0,
        "max_direct_call_object_size": 2**20,  # for a few populations, the object store doubles the cost of a call
    }
    with _replaced(_find("ray._private.node:Node", purpose), changes):
        # Ray itself refuses arguments and settings that it does not know.
        ray.init(address="local", _temp_dir=str(folder), _system_config=lighter_calls, **options)


@contextlib.contextmanager
def no_warning_of_many_workers() -> Iterator[None]:
    """Ray suspects a fault once there are four processes for each CPU. Ours were asked for, and mostly wait."""
    show = _find("ray._private.worker:print_to_stdstream", "start Ray")

    def unless_of_many_workers(message: dict[str, Any], *arguments: Any, **options: Any) -> None:
        if not (message.get("pid") == "raylet" and "worker processes have been started" in str(message.get("lines"))):
            show(message, *arguments, **options)

    with _replaced(sys.modules["ray._private.worker"], {"print_to_stdstream": unless_of_many_workers}):
        yield


def stop_head() -> None:
    """Without waiting for its processes to end of their own accord: their folder is about to be deleted."""
    kill_all = _find("ray._private.node:Node.kill_all_processes", "stop Ray")

    def kill_at_once(node: Any, **options: Any) -> None:
        kill_all(node, **options | {"allow_graceful": False})

    with _replaced(_find("ray._private.node:Node", "stop Ray"), {"kill_all_processes": kill_at_once}):
        ray.shutdown()


def join_through_node(address: str, node_address: str | None, **options: Any) -> None:
    ray.init(address=address, **({"_node_ip_address": node_address} if node_address else {}), **options)


def nodes_at(address: str, seconds: float) -> list[dict[str, Any]]:
    """The living nodes of a cluster that this process need not have joined, with the keys that `ray.nodes` uses."""
    nodes = _find("ray._raylet:GcsClient", "ask a cluster for its nodes")(address=address).get_all_node_info(seconds)
    return [
        {
            "NodeID": node.node_id.hex(),
            "NodeManagerAddress": node.node_manager_address,
            "RayletSocketName": node.raylet_socket_name,
        }
        for node in nodes.values()
        if node.state == node.ALIVE
    ]


def ray_command(*arguments: str) -> list[str]:
    """The `ray` command of this interpreter, which need not be on the path."""
    return [sys.executable, "-m", "ray.scripts.scripts", *arguments]


def with_backpressure(method: Any, unread: int) -> Any:
    """A generator method that waits while so many of its results are unread."""
    option = "_generator_backpressure_num_objects"
    purpose = "keep the controller in step with the journal"
    if option not in _find("ray._common.ray_option_utils:task_options", purpose):
        raise _unsupported(purpose, f"the option {option} is gone")
    return method.options(**{option: unread})


def is_client_connection() -> bool:
    """Whether this thread talks to Ray through a `ray://` address."""
    client = sys.modules.get("ray.util.client")
    return client is not None and bool(_find("ray.util.client:ray.is_connected", "tell how Ray is connected")())
