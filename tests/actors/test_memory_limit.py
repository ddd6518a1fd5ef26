"""A point that outgrows memory under Ray's real monitor.

So as not to fill this machine, the run gets a /proc/meminfo of its own, in which only its greedy processes count.
"""

import contextlib
import os
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from helpers import RAYDHH, can_make_namespaces, lines_of

import raydhh

pytestmark = [
    pytest.mark.slow,
    pytest.mark.services,
    pytest.mark.skipif(not can_make_namespaces(), reason="needs root and mount namespaces"),
]

GREEDY = """
import os, time, raydhh

def function(X):
    if (X[..., 0] == 1).any():
        with open("greedy", "a") as file:
            print(os.getpid(), file=file)
        mesh = b"x" * 300_000_000
        time.sleep(100)
    time.sleep(0.2)
    return X * [1, -1]

problem = raydhh.Problem(function, bounds=[(0, 1)] * 2, objectives=2, vectorized={vectorized})
"""
TOTAL, ROOM = 8_000_000, 280_000  # kB; the monitor acts at 95% of the total


def report_memory(file, used):
    sizes = {"MemTotal": TOTAL, "MemFree": TOTAL - used, "MemAvailable": TOTAL - used}
    others = [line for line in lines_of(Path("/proc/meminfo")) if line.partition(":")[0] not in sizes]
    text = "".join(f"{name}: {size:12} kB\n" for name, size in sizes.items())
    os.pwrite(file.fileno(), (text + ("" if file.seek(0, os.SEEK_END) else "\n".join(others) + "\n")).encode(), 0)


def kilobytes_held_by(pid):
    with contextlib.suppress(psutil.Error):
        memory = psutil.Process(int(pid)).memory_info()
        return (memory.rss - memory.shared) // 1000
    return 0


@pytest.mark.parametrize("workers", [2, None])
def test_a_point_that_outgrows_memory_costs_that_point(workers, tmp_path):
    (tmp_path / "greedy_problem.py").write_text(GREEDY.format(vectorized=False))
    (tmp_path / "first.csv").write_text("x1,x2\n0.1,0.2\n1,0.5\n0.3,0.4\n0.6,0.9\n")
    search = "greedy_problem.py:problem --strategy nsga2 --evaluations 8 --population 4 --initial first.csv"
    options = [*search.split(), "--output", "out", "--no-tracking", *(["--workers", str(workers)] if workers else [])]
    mounted = ["unshare", "--mount", "sh", "-c", 'mount --bind meminfo /proc/meminfo && exec "$@"', "sh"]
    with (tmp_path / "meminfo").open("wb") as file, (tmp_path / "errors").open("w") as errors:
        report_memory(file, TOTAL // 2)
        driver = subprocess.Popen([*mounted, RAYDHH, "run", *options], cwd=tmp_path, stderr=errors)
        try:
            while driver.poll() is None:
                if greedy := lines_of(tmp_path / "greedy"):
                    report_memory(file, min(TOTAL, TOTAL * 95 // 100 - ROOM + sum(map(kilobytes_held_by, greedy))))
                time.sleep(0.05)
        finally:
            driver.kill()
    assert driver.returncode == 0, (tmp_path / "errors").read_text()
    result = raydhh.load(tmp_path / "out")
    (failure,) = result.failed.to_pylist()
    assert result.evaluations == 8 and failure["x1"] == 1 and "out of memory" in failure["(cause)"]
