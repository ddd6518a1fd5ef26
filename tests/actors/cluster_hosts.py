"""A Ray cluster of several hosts on one machine.

Each host is a network namespace without a default route, and all but the head see an empty folder in place of
the driver's. Processes are ended by their ids.
"""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
from helpers import RAYDHH, wait_for

from raydhh.actors.embedded_head import quiet_head
from raydhh.actors.processes import descendants, end_processes

HOSTS = {"head": "10.77.0.1", "one": "10.77.0.2", "two": "10.77.0.3", "late": "10.77.0.4", "guest": "10.77.0.5"}
ADDRESS = f"{HOSTS['head']}:6379"
TRACKING = f"http://{HOSTS['one']}:5000"
# Ray's defaults take over a minute to give up on a silent node.
QUICK_HEALTH_CHECKS = {
    "RAY_health_check_period_ms": "500",
    "RAY_health_check_timeout_ms": "3000",
    "RAY_health_check_failure_threshold": "3",
}


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True)


class Cluster:
    def __init__(self):
        self.root = Path(tempfile.mkdtemp(prefix="rc", dir="/tmp"))
        self.driver_folder, self.ray_folder, self.server_folder = (
            self.root / name for name in ("driver", "ray", "server")
        )
        for folder in (self.driver_folder, self.ray_folder, self.server_folder, self.root / "tmp"):
            folder.mkdir()
        self.environment = {
            **os.environ,
            **quiet_head(self.root),
            "RAY_AUTH_MODE": "token",  # the default only from Ray 2.61
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "TMPDIR": str(self.root / "tmp"),
        }
        self.processes = {}

    def namespace(self, host):
        return f"raydhh-{self.root.name}-{host}"

    def wire(self):
        head = self.namespace("head")
        for host, address in HOSTS.items():
            own, device = self.namespace(host), "hub" if host == "head" else "eth0"
            ip("netns", "add", own)
            if host == "head":
                ip("-n", head, "link", "add", "hub", "type", "bridge")
            else:
                ip("-n", head, "link", "add", f"to-{host}", "type", "veth", "peer", "name", "eth0", "netns", own)
                ip("-n", head, "link", "set", f"to-{host}", "master", "hub", "up")
            ip("-n", own, "address", "add", f"{address}/24", "dev", device)
            ip("-n", own, "link", "set", device, "up")
            ip("-n", own, "link", "set", "lo", "up")

    def cut(self, host):
        ip("-n", self.namespace("head"), "link", "set", f"to-{host}", "down")

    def on(self, host, *command, hidden=()):
        mounts = "".join(f"mount -t tmpfs none {folder} && " for folder in hidden)
        return [
            "ip",
            "netns",
            "exec",
            self.namespace(host),
            "unshare",
            "--mount",
            "sh",
            "-c",
            mounts + 'exec "$@"',
            "sh",
            *map(str, command),
        ]

    def start(self, name, command, ready, **environment):
        log = self.root / f"{name}.log"
        with log.open("w") as output:
            self.processes[name] = subprocess.Popen(
                command, env=self.environment | environment, stdout=output, stderr=output, cwd="/"
            )
        wait_for(lambda: ready in log.read_text() or self.processes[name].poll() is not None, what=name)
        assert self.processes[name].poll() is None, log.read_text()

    def start_node(self, host, **environment):
        ray = [
            Path(sys.executable).with_name("ray"),
            "start",
            "--block",
            "--node-ip-address",
            HOSTS[host],
            "--object-store-memory=100000000",
        ]
        if host == "head":
            own = [
                "--head",
                "--port=6379",
                "--num-cpus=0",
                "--include-dashboard=false",
                f"--temp-dir={self.ray_folder}",
            ]
            command = self.on(host, *ray, *own)
        else:
            hidden = (self.driver_folder, self.ray_folder, self.root / "tmp")
            command = self.on(host, *ray, "--address", ADDRESS, "--num-cpus=1", hidden=hidden)
        self.start(host, command, "Ray runtime started", **QUICK_HEALTH_CHECKS, **environment)

    def start_mlflow(self):
        store = [
            "--backend-store-uri",
            f"sqlite:///{self.server_folder}/store.db",
            "--artifacts-destination",
            self.server_folder / "files",
        ]
        server = [sys.executable, "-m", "mlflow", "server", "--host", HOSTS["one"], "--workers", "1", *store]
        quiet = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_MODEL_CATALOG_URI": ""}
        self.start(
            "mlflow", self.on("one", *server, hidden=[self.driver_folder]), "Application startup complete", **quiet
        )

    def drive(self, *command, host="head", **environment):
        """Start a command in the driver's folder. The tracking server's folder is hidden from it."""
        hidden = [self.server_folder] + [self.ray_folder] * (host != "head")
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(
            self.on(host, *command, hidden=hidden), env=self.environment | environment, cwd=self.driver_folder, **pipes
        )
        self.processes[f"driver {process.pid}"] = process
        return process

    def raydhh(self, *arguments, **options):
        return self.drive(RAYDHH, *arguments, **options)

    def stop(self, name):
        process = self.processes.pop(name)
        if process.poll() is None:
            end_processes(descendants({psutil.Process(process.pid)}))
        process.wait()

    def close(self):
        for name in list(self.processes):
            self.stop(name)
        for host in HOSTS:
            inside = subprocess.run(
                ["ip", "netns", "pids", self.namespace(host)], capture_output=True, text=True
            ).stdout
            end_processes([psutil.Process(int(pid)) for pid in inside.split() if psutil.pid_exists(int(pid))])
            subprocess.run(["ip", "netns", "delete", self.namespace(host)], capture_output=True)
        shutil.rmtree(self.root, ignore_errors=True)
