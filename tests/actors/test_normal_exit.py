"""Processes that run the user's code end as Python normally does, and take the driver's settings."""

import os
import signal
import time

import pytest
from helpers import is_running, lines_of, wait_for

import raydhh
from raydhh.evaluation.stop_signals import SECONDS_TO_EXIT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.services,
    pytest.mark.usefixtures("shared_ray"),
    pytest.mark.filterwarnings("ignore:.*evaluations failed"),
]

LOGGING = """
import atexit, os, signal, time
import numpy as np, raydhh

LOG, calls = open({folder!r} + "/log", "a"), []

@atexit.register
def at_exit():
    if calls:
        time.sleep({exit_seconds})
        with open({folder!r} + "/exits", "a") as file:
            print(os.getpid(), file=file)
        with open({folder!r} + "/threads", "w") as file:
            print(os.environ.get("OMP_NUM_THREADS"), file=file)
    else:
        LOG.close()

def function(X):
    for x in np.atleast_2d(X):
        calls.append(x)
        LOG.write(f"{{os.getpid()}}\\n")
        if len(calls) == 6:
            {sixth}
    return np.stack([X[..., 0], 1 - X[..., 0] + X[..., 1]], axis=-1)

problem = raydhh.Problem(function, bounds=[(0, 1)] * 2, objectives=2, vectorized={vectorized})
"""
SMALL = {"evaluations": 20, "population": 4}


def logging_problem(folder, vectorized=False, exit_seconds=0.3, sixth="pass"):
    source = LOGGING.format(folder=str(folder), vectorized=vectorized, exit_seconds=exit_seconds, sixth=sixth)
    (folder / f"{folder.name}.py").write_text(source)
    return f"{folder / folder.name}.py:problem"


def assert_ended_normally(folder, lines):
    callers = lines_of(folder / "log")
    assert len(callers) == lines
    assert sorted(lines_of(folder / "exits")) == sorted(set(callers))
    # Files and handlers are done on return. Ray's own teardown of the process may take a moment more.
    wait_for(lambda: not any(map(is_running, callers)), SECONDS_TO_EXIT, "the end of the processes")


@pytest.mark.parametrize(
    ("backend", "workers", "vectorized", "threads"),
    [("local", 2, False, None), ("ray", 1, False, None), ("ray", None, False, "3"), ("ray", None, True, "3")],
)
def test_files_are_flushed_and_threads_are_the_drivers(backend, workers, vectorized, threads, tmp_path, monkeypatch):
    if threads:  # after Ray was started, as with a cluster
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
    raydhh.minimize(logging_problem(tmp_path, vectorized), "nsga2", backend=backend, workers=workers, **SMALL)
    assert_ended_normally(tmp_path, 20)
    assert lines_of(tmp_path / "threads") == [str(os.environ.get("OMP_NUM_THREADS"))]


def test_the_workers_of_a_study_end_normally(tmp_path):
    design = {"strategies": ["nsga2"], "problems": [logging_problem(tmp_path, True)], "trials": 2, **SMALL}
    raydhh.run_study(design, tmp_path / "study", backend="ray", cpus=1)
    assert_ended_normally(tmp_path, 2 * 20 + 4)  # one generation finds the box of the objectives


@pytest.mark.parametrize(("backend", "workers", "vectorized"), [("local", 1, False), ("ray", None, True)])
def test_an_interrupted_function_ends_normally(backend, workers, vectorized, tmp_path):
    problem = logging_problem(tmp_path, vectorized, sixth=f"os.kill({os.getpid()}, {signal.SIGINT}); time.sleep(100)")
    with pytest.raises(KeyboardInterrupt):
        raydhh.minimize(problem, "nsga2", backend=backend, workers=workers, **SMALL)
    assert_ended_normally(tmp_path, 6)


def test_a_timeout_loses_no_earlier_lines(tmp_path):
    problem = logging_problem(tmp_path, sixth="time.sleep(100)")
    assert raydhh.minimize(problem, "nsga2", backend="local", timeout=2, evaluations=8, population=4).failures == 1
    assert_ended_normally(tmp_path, 8)


def test_an_exit_handler_that_hangs_is_cut_short(tmp_path, capfd):
    started = time.monotonic()
    raydhh.minimize(logging_problem(tmp_path, exit_seconds=200), "nsga2", backend="local", workers=2, **SMALL)
    assert time.monotonic() - started < 100 and not lines_of(tmp_path / "exits")
    assert "took over 10 s to exit" in capfd.readouterr().err
