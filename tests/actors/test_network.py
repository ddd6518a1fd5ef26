"""The default run talks to nobody and leaves no process behind, with no help from its surroundings."""

import ipaddress
import os
import re
import shutil
import signal
import subprocess
import sys
import uuid

import psutil
import pytest
from helpers import RAYDHH, can_make_namespaces, is_running, slow, wait_for

pytestmark = [
    pytest.mark.services,
    pytest.mark.skipif(
        not can_make_namespaces() or not shutil.which("strace"), reason="needs root, network namespaces, ip and strace"
    ),
]
LOOPBACK_ONLY = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
ADDRESS = re.compile(r'sin6?_port=htons\((\d+)\).*?(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"')


def bare_environment(home):
    """An empty home, and none of the variables that would silence Ray or MLflow. MARK tells our processes apart."""
    home.mkdir()
    return {"PATH": os.environ["PATH"], "HOME": str(home), "MARK": uuid.uuid4().hex}


def survivors(environment):
    found = []
    for process in psutil.process_iter(["environ", "name"]):
        marked = (process.info["environ"] or {}).get("MARK") == environment["MARK"]
        if marked and is_running(process.pid):
            found.append(process.info["name"])
    return found


def off_the_machine(trace):
    """Calls that name another address than loopback (binding to all interfaces too), or that ask a name server."""
    calls = []
    for line in trace.splitlines():
        for port, text in ADDRESS.findall(line):
            address = ipaddress.ip_address(text)
            if port == "53" or not (getattr(address, "ipv4_mapped", None) or address).is_loopback:
                calls.append(line)
    return calls


def test_the_check_can_fail():
    outward = 'connect(3, {sa_family=AF_INET, sin_port=htons(80), sin_addr=inet_addr("192.0.2.1")}, 16)'
    anywhere = 'bind(3, {sa_family=AF_INET6, sin6_port=htons(0), sin6_flowinfo=htonl(0), inet_pton(AF_INET6, "::", &a)'
    local = outward.replace("192.0.2.1", "127.0.0.1")
    assert off_the_machine("\n".join([outward, anywhere, local])) == [outward, anywhere]


IN_PYTHON = """
import ray, raydhh  # Ray first, so that it has read its settings already
from raydhh.actors.ray_internals import SKIPPED_HEAD_PROCESSES
SKIPPED_HEAD_PROCESSES.remove("start_api_server")  # the process that asks starts, so the second guard must hold
print(raydhh.minimize("zdt1", "nsga2", evaluations=300, workers=1, tracking_uri="sqlite:///mlflow.db"))
"""


@pytest.mark.parametrize(
    ("command", "asker_starts"),
    [
        slow([RAYDHH, "run", "vc1", "--strategy", "hrise-r", "--evaluations", "100000", "--seed", "1"], False),
        ([sys.executable, "-c", IN_PYTHON], True),
    ],
    ids=["command", "function"],
)
def test_a_run_stays_on_loopback(command, asker_starts, tmp_path):
    environment, log = bare_environment(tmp_path / "home"), tmp_path / "calls.txt"
    strace = [
        "strace",
        "-f",
        "--seccomp-bpf",
        "-qq",
        "-e",
        "trace=connect,bind,sendto,sendmmsg,openat",
        "-e",
        "signal=none",
        "-s",
        "0",
        "-o",
        log,
    ]
    done = subprocess.run(
        [*LOOPBACK_ONLY, *strace, *command], env=environment, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and "warning" not in done.stderr.lower(), done.stderr
    trace = log.read_text()
    assert off_the_machine(trace) == []  # and strace ends only when every process has, so none is left
    # The trace did see Ray's traffic, and the process that asks either never ran or came to the point of asking.
    assert len(ADDRESS.findall(trace)) > 20
    assert ("dashboard/dashboard.py" in trace) == ('ray_bootstrap_config.yaml", O_RDONLY' in trace) == asker_starts
    assert list((tmp_path / "home").iterdir()) == []
    assert len(list(tmp_path.rglob("mlflow.db"))) == 1


@pytest.mark.parametrize("how", ["ctrl-c", "ctrl-c while Ray starts", "terminated", "killed"])
@pytest.mark.slow
def test_no_process_outlives_the_command(how, tmp_path):
    environment = bare_environment(tmp_path / "home")
    arguments = [
        "run",
        "zdt1",
        "--strategy",
        "nsga2",
        "--evaluations",
        "1e9",
        "--workers",
        "1",
        "--output",
        "out",
        "--no-tracking",
    ]
    driver = subprocess.Popen(
        [*LOOPBACK_ONLY, RAYDHH, *arguments], env=environment, cwd=tmp_path, start_new_session=True
    )
    try:
        if how == "ctrl-c while Ray starts":
            wait_for(lambda: "gcs_server" in survivors(environment))
        else:
            wait_for((tmp_path / "out" / "checkpoint.parquet").exists)
        family = psutil.Process(driver.pid).children(recursive=True)  # Ray's workers overwrite their environment
        assert family
        if how == "killed":
            driver.kill()
        elif how == "terminated":
            driver.terminate()
        else:
            os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait(60) == (-signal.SIGKILL if how == "killed" else 130)
        wait_for(
            lambda: not survivors(environment) and not any(is_running(p.pid) for p in family),
            20 if how == "killed" else 2,
        )
    finally:
        driver.kill()
