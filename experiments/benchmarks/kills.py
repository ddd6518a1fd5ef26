"""Runs that are killed at random moments and resumed, beside runs that are left alone."""

import contextlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import psutil

import raydhh
from raydhh.experiments.benchmarks.timing import show

STRATEGY, POOL = "auto", "model-global,sbx"  # a small pool, since every resume on Ray starts an actor for each
KILLS = 200
_KILLS_FOR_EACH_RUN = 25
_POPULATION, _WORKERS = 10, 2
_SECONDS_FOR_EACH_EVALUATION = 0.1
_MOST_SECONDS_TO_A_KILL = 0.4
_EVALUATIONS_FOR_EACH_KILL = 8
_PATIENCE = 300
_TARGETS = ("the driver", "a worker", "all workers", "all, the driver last")

# The line is the last thing that the function does, and it is not buffered.
_PROBLEM = """
import os, time
import raydhh

LOG = os.open({log!r}, os.O_WRONLY | os.O_APPEND | os.O_CREAT)

def slow(x):
    time.sleep({seconds})
    distance = 1 + (x[1] - 0.5) ** 2 + (x[2] - 0.5) ** 2
    answer = [distance * x[0], distance * (1 - x[0]) ** 2]
    os.write(LOG, x.tobytes().hex().encode() + b"\\n")
    return answer

problem = raydhh.Problem(slow, bounds=[(0, 1)] * 3, objectives=2)
"""


def random_kills() -> None:
    """Kill the driver or its workers at 200 random moments, and compare with runs that were left alone."""
    rows: list[list[Any]] = []
    for backend in ("local", "ray"):
        totals, kills = Counter[str](), Counter[tuple[str, str]]()
        while kills.total() < KILLS // 2:
            with tempfile.TemporaryDirectory(prefix="k") as folder:
                run = _KilledRun(Path(folder), backend, seed=totals["runs"] + 1)
                kills.update(run.kill_and_resume(min(_KILLS_FOR_EACH_RUN, KILLS // 2 - kills.total())))
                totals.update(run.compare())
        by_signal = [sum(kills[target, name] for target in _TARGETS) for name in ("SIGKILL", "SIGTERM")]
        by_target = [kills[target, "SIGKILL"] + kills[target, "SIGTERM"] for target in _TARGETS]
        rows.append([backend, *by_signal, *by_target, *totals.values()])
    show(
        f"Kills of {STRATEGY} with {_WORKERS} workers.", [["back end", "SIGKILL", "SIGTERM", *_TARGETS, *totals], *rows]
    )


class _KilledRun:
    def __init__(self, folder: Path, backend: str, seed: int) -> None:
        self.folder, self.backend, self.seed = folder, backend, seed
        self.log, self.rng = folder / "finished.log", random.Random(f"{backend} {seed}")
        self.log.touch()
        for name, log, seconds in (
            ("slow", self.log, _SECONDS_FOR_EACH_EVALUATION),
            ("quick", folder / "other.log", 0),
        ):
            (folder / f"{name}.py").write_text(_PROBLEM.format(log=str(log), seconds=seconds))

    def kill_and_resume(self, most: int) -> list[tuple[str, str]]:
        """The target and the signal of each kill. There are fewer than `most` if the run ends first."""
        self.budget, kills = (most + 2) * _EVALUATIONS_FOR_EACH_KILL, list[tuple[str, str]]()
        search = f"--strategy {STRATEGY} --heuristics {POOL} --evaluations {self.budget} --population {_POPULATION}"
        search += f" --seed {self.seed}"
        self._start(f"run slow.py:problem {search} --backend {self.backend} --workers {_WORKERS} --output out")
        try:
            while len(kills) < most and self._await_an_evaluation():
                time.sleep(self.rng.uniform(0, _MOST_SECONDS_TO_A_KILL))
                target, stop = self.rng.choice(_TARGETS), self.rng.choice([signal.SIGKILL, signal.SIGTERM])
                if self._kill(target, stop):
                    kills.append((target, stop.name))
                if "driver" in target:
                    self.driver.wait(_PATIENCE)
                    self._start("resume out")
                    time.sleep(2 * _SECONDS_FOR_EACH_EVALUATION)  # a line of the old workers is not one of the new
            if self.driver.wait(_PATIENCE):
                raise RuntimeError(f"the run failed:\n{(self.folder / 'output.log').read_text()[-3000:]}")
        finally:
            self.driver.kill()
        return kills

    def _start(self, arguments: str) -> None:
        with (self.folder / "output.log").open("w") as output:
            command = [sys.executable, "-m", "raydhh", *arguments.split(), "--no-tracking"]
            environment = os.environ | {"TMPDIR": str(self.folder)}  # what killed processes leave goes with the folder
            self.driver = subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=output, stderr=output, process_group=0
            )

    def _await_an_evaluation(self) -> bool:
        """So that kills fall where there is work to lose. False if the run has ended."""
        size, deadline = self.log.stat().st_size, time.monotonic() + _PATIENCE
        while self.log.stat().st_size == size and self.driver.poll() is None:
            if time.monotonic() > deadline:
                raise RuntimeError(f"the run hangs:\n{(self.folder / 'output.log').read_text()[-3000:]}")
            time.sleep(0.02)
        return self.driver.poll() is None

    def _kill(self, target: str, stop: signal.Signals) -> bool:
        if self.driver.poll() is not None:
            return False
        driver = psutil.Process(self.driver.pid)
        family = driver.children(recursive=True)
        self.rng.shuffle(family)
        workers = [process for process in family if _is_worker(process)]
        victims = dict(zip(_TARGETS, ([driver], workers[:1], workers, [*family, driver]), strict=True))[target]
        for process in victims:
            if process is driver and len(victims) > 1:
                time.sleep(self.rng.uniform(0, _MOST_SECONDS_TO_A_KILL))
            with contextlib.suppress(psutil.NoSuchProcess):
                process.send_signal(stop)
        return bool(victims)

    def compare(self) -> dict[str, int]:
        expected = raydhh.minimize(
            f"{self.folder}/quick.py:problem",
            STRATEGY,
            heuristics=POOL.split(","),
            evaluations=self.budget,
            population=_POPULATION,
            seed=self.seed,
            backend="local",
        )
        result, finished = raydhh.load(self.folder / "out"), self.log.read_text().split()
        return {
            "runs": 1,
            "same front": int(result.status == "finished" and result.front.equals(expected.front)),
            "evaluations": result.evaluations,
            "false failures": result.failures,
            "paid again": len(finished) - len(set(finished)),
        }


def _is_worker(process: psutil.Process) -> bool:
    """A process that calls the function, or on Ray any of our actors."""
    try:
        command = " ".join(process.cmdline())
        is_guard = "sandbox_child" in " ".join(psutil.Process(process.ppid()).cmdline())
    except psutil.Error:
        return False
    return ("sandbox_child" in command and not is_guard) or (command.startswith("ray::") and "Actor" in command)
