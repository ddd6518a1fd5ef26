"""Whole commands: their time and memory, on one core and on two."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from raydhh.experiments.benchmarks.timing import show

MAIN_JOB = ["run", "vc1", "--evaluations", "25000", "--seed", "1"]


class Usage(NamedTuple):
    """Peak megabytes: `memory` counts a page that processes share once, `resident` once for each."""

    seconds: float
    memory: float
    resident: float
    driver: float
    output: str


def measure(
    arguments: list[Any], cores: int | None = None, look_every: float | None = None, **environment: str
) -> Usage:
    """Run a command in an empty folder. Looking at memory takes time, so it is done only if asked for."""
    allowed = set(sorted(os.sched_getaffinity(0))[:cores])
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        started, peaks = time.perf_counter(), [0.0, 0.0, 0.0]
        process = psutil.Popen(
            [sys.executable, "-m", "raydhh", *map(str, arguments)],
            cwd=folder,
            env={**os.environ, **environment},
            stdout=output,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        while look_every and process.poll() is None:
            peaks = list(map(max, peaks, _megabytes(process)))
            time.sleep(look_every)
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, arguments)
        elapsed = time.perf_counter() - started
        output.seek(0)
        return Usage(elapsed, peaks[0], peaks[1], peaks[2], output.read())


def _megabytes(driver: psutil.Process) -> list[float]:
    try:
        sizes = [process.memory_full_info() for process in (driver, *driver.children(recursive=True))]
    except psutil.Error:
        return [0.0] * 3
    return [sum(size.pss for size in sizes) / 1e6, sum(size.rss for size in sizes) / 1e6, sizes[0].rss / 1e6]


def main_job() -> None:
    """The README's run, with Ray and a new MLflow store: cold, warm, and its memory; and `--help`."""
    with tempfile.TemporaryDirectory() as cache:
        cold = measure(MAIN_JOB, NUMBA_CACHE_DIR=cache)
        warm = min(measure(MAIN_JOB, NUMBA_CACHE_DIR=cache).seconds for _ in range(2))
        local = min(measure([*MAIN_JOB, "--backend", "local"], NUMBA_CACHE_DIR=cache).seconds for _ in range(2))
        usage = measure(MAIN_JOB, look_every=0.3, NUMBA_CACHE_DIR=cache)
    rows: list[list[Any]] = [["first use, with compilation (s)", cold.seconds], ["warm (s)", warm]]
    rows += [
        ["warm, with --backend local (s)", local],
        ["memory of all processes (MB)", usage.memory],
        ["the same, counting shared pages again (MB)", usage.resident],
    ]
    show(
        "The main job.",
        [["", "measured"], *rows, ["raydhh --help (s)", min(measure(["--help"]).seconds for _ in range(3))]],
    )


def _in_turns(commands: list[tuple[list[Any], int]]) -> list[Usage]:
    """Each command on its number of cores, with the mean time of two rounds. The least would favour one core,
    which a shared host leaves undisturbed more often than two."""
    rounds = [[measure([*command, "--cpus", cores], cores) for command, cores in commands] for _ in range(2)]
    print("Seconds in each round:", [[round(usage.seconds, 1) for usage in usages] for usages in rounds], "\n")
    return [first._replace(seconds=(first.seconds + second.seconds) / 2) for first, second in zip(*rounds, strict=True)]


def _study(folder: str, trials: int, evaluations: int) -> list[Any]:
    file = Path(folder, "study.toml")
    design = 'strategies = ["hrise-r", "auto"]\nproblems = ["wfg4", "zdt1"]\nindicators = ["hypervolume"]'
    file.write_text(f"{design}\ntrials = {trials // 4}\nevaluations = {evaluations}\n")
    return ["study", file]


def studies() -> None:
    """A study on one core and on two, with and without tracking; and the driver's memory."""
    with tempfile.TemporaryDirectory() as folder:
        few, many = (measure([*_study(folder, n, 2000), "--no-tracking"], look_every=0.5).driver for n in (100, 1000))
        study = _study(folder, 300, 100_000)
        untracked = [*study, "--no-tracking"]
        one, two, tracked = (usage.seconds for usage in _in_turns([(untracked, 1), (untracked, 2), (study, 2)]))
    rows: list[list[Any]] = [["one core (s)", one], ["two cores (s)", two], ["speed-up", one / two]]
    rows += [["two cores, tracked (s)", tracked], ["tracking adds (%)", 100 * (tracked / two - 1)]]
    rows += [["driver with 100 short trials (MB)", few], ["driver with 1,000 (MB)", many]]
    show("300 trials of 100,000 evaluations.", [["", "measured"], *rows])


_SEQUENCE = ["sequence", "dtlz2", "--set", "n_obj=5", "--synthetic", 1, "--no-tracking", "--json"]


def sequences() -> None:
    """A sequence search on one core and on two: the default one, and one with the paper's number of ants."""
    measure([*_SEQUENCE, "--set", "iterations=0", "--set", "length=2"])  # compiles, if need be
    rows: list[list[Any]] = [["ants", "one core (s)", "two cores (s)", "speed-up", "evaluations a second on one"]]
    for ants in (20, 50):
        one, two = _in_turns([([*_SEQUENCE, "--set", f"ants={ants}"], cores) for cores in (1, 2)])
        rate = round(json.loads(one.output)["evaluations"] / one.seconds)
        rows.append([ants, one.seconds, two.seconds, one.seconds / two.seconds, rate])
    show("Five-objective DTLZ2; reused evaluations are not counted.", rows)


def full_sequence() -> None:
    """One sequence search at the paper's settings."""
    usage = measure([*_SEQUENCE, "--paper"], 2, look_every=10)
    summary = json.loads(usage.output)
    rows: list[list[Any]] = [["minutes", usage.seconds / 60], ["memory of all processes (MB)", usage.memory]]
    show(
        "Five-objective DTLZ2.", [["", "measured"], *rows, *([key, summary[key]] for key in ("evaluations", "reused"))]
    )
