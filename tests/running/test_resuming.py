"""Runs that are killed, stopped or starved of disk lose nothing."""

import functools
import json
import os
import shutil
import signal
import subprocess
import time

import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest
from functions import curved, logged
from helpers import (
    RAYDHH,
    ROOT,
    assert_same,
    can_make_namespaces,
    command,
    is_running,
    lines_of,
    unit_problem,
    wait_for,
)

import raydhh

SLOW = """
import os, time
import raydhh

LIMIT = 0.9

def slow(x):
    if "CALLS" in os.environ:
        time.sleep(0.01)
        with open(os.environ["CALLS"], "a") as file:
            print(x.tolist(), file=file)
    return [x[0], (1 - x[0]) ** 2 + x[1] if x[1] < LIMIT else float("nan")]

problem = raydhh.Problem(slow, bounds=[(0, 1)] * 2, objectives=2)
"""
SIZES = ["--evaluations", "400", "--population", "10", "--no-tracking"]
pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")


@pytest.fixture
def slow(here):
    (here / "slow.py").write_text(SLOW)
    return here


def start(*arguments):
    environment = {**os.environ, "CALLS": os.path.abspath("calls")}
    return subprocess.Popen(
        [RAYDHH, *arguments], env=environment, stderr=subprocess.PIPE, text=True, start_new_session=True
    )


def unbroken(strategy):
    return raydhh.minimize("slow.py:problem", strategy, evaluations=400, population=10)


@pytest.mark.parametrize(
    ("strategy", "flags", "under_way"),
    [
        ("auto", ["--backend", "local"], 2),
        ("hrise-r", ["--backend", "local", "--workers", "2"], 2),
        pytest.param("nsga2", ["--workers", "2"], 4, marks=pytest.mark.services),
    ],
    ids=["in process", "workers", "ray"],
)
@pytest.mark.slow
def test_a_driver_killed_again_and_again_gives_the_unbroken_run(slow, strategy, flags, under_way):
    moments = (4, 150, 310)
    for calls in moments:
        driver = (
            start("resume", "out")
            if calls > 4
            else start("run", "slow.py:problem", "--strategy", strategy, "--output", "out", *SIZES, *flags)
        )
        wait_for(lambda calls=calls, driver=driver: len(lines_of(slow / "calls")) >= calls or driver.poll() is not None)
        family = psutil.Process(driver.pid).children(recursive=True)
        driver.kill()
        assert driver.wait() == -signal.SIGKILL
        wait_for(lambda family=family: not any(is_running(process.pid) for process in family), 30)
        assert raydhh.load("out").status == "running"
    assert start("resume", "out").wait() == 0
    assert_same(raydhh.load("out"), unbroken(strategy))
    assert raydhh.load("out").failed.to_string(preview_cols=9) == unbroken(strategy).failed.to_string(preview_cols=9)
    calls = lines_of(slow / "calls")
    assert len(set(calls)) == 400 and len(calls) <= 400 + under_way * len(moments)
    assert sorted(pq.read_table("out/journal")["(evaluation)"].to_pylist()) == list(range(400))


@pytest.mark.parametrize("stop", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)])
def test_ctrl_c_leaves_the_best_front_so_far(slow, stop):
    driver = start("run", "slow.py:problem", "--strategy", "hrise-r", "--output", "out", "--backend", "local", *SIZES)
    wait_for(lambda: len(lines_of(slow / "calls")) >= 65)
    assert "in use by another process" in command("resume", "out", status=2).stderr
    driver.send_signal(stop)
    assert "raydhh resume out" in driver.communicate()[1] and driver.returncode == 130
    partial, X = raydhh.load("out"), np.array([json.loads(line) for line in lines_of(slow / "calls")])
    assert partial.status == "interrupted" and len(X) - 1 <= partial.evaluations <= len(X)
    X = X[: partial.evaluations]
    assert partial.F[:, 0].min() == X[X[:, 1] < 0.9, 0].min() and (slow / "out/report.html").exists()
    assert_same(raydhh.resume("out"), unbroken("hrise-r"))


@pytest.mark.parametrize(("presses", "lost"), [(1, 0), (2, 1)])
def test_ctrl_c_waits_for_a_journal_write_unless_it_is_pressed_again(presses, lost, tmp_path, monkeypatch):
    log, fsync, left = tmp_path / "calls", os.fsync, iter(range(presses))

    def interrupted(descriptor):
        for _ in left if len(lines_of(log)) == 3 else ():
            signal.raise_signal(signal.SIGINT)
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", interrupted)
    with pytest.raises(KeyboardInterrupt):
        raydhh.minimize(unit_problem(functools.partial(logged, log, 0.03)), population=10, output=tmp_path / "out")
    assert len(lines_of(log)) == 3 and raydhh.load(tmp_path / "out").evaluations == 3 - lost
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    "options",
    [pytest.param({}, marks=pytest.mark.slow), {"workers": 2, "backend": "local"}, {"vectorized": True}],
    ids=str,
)
def test_a_time_limit_stops_resumably_and_nothing_is_paid_for_twice(options, tmp_path):
    log, sizes, options = (
        tmp_path / "calls",
        {"evaluations": 120, "population": 10, "initial": np.eye(3)},
        dict(options),
    )

    def sleepy(X):  # a closure: `resume` finds it only because this process began the run
        for x in np.atleast_2d(X):
            time.sleep(0.03)
            with log.open("a") as file:
                print(x.tolist(), file=file)
        return curved(X)

    vectorized = options.pop("vectorized", False)
    stopped = raydhh.minimize(
        unit_problem(sleepy, vectorized=vectorized), time_limit=1, output=tmp_path / "out", **sizes, **options
    )
    assert stopped.status == "stopped" and stopped.evaluations == len(lines_of(log)) < 120
    assert_same(raydhh.resume(tmp_path / "out"), raydhh.minimize(unit_problem(vectorized=vectorized), **sizes))
    assert len(lines_of(log)) == 120


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(0, 1)", "(0, 2)", "its variables"),
        ("objectives=2", "objectives={'f1': 'min', 'f2': 'max'}", "its objectives"),
        ("** 2", "** 3", "code has changed"),
        ("LIMIT = 0.9", "LIMIT = 0.8", "code has changed"),
        ("def slow(x):", "\n\ndef slow(x):  # only a comment", None),
    ],
)
def test_a_changed_problem_is_refused(slow, old, new, message):
    raydhh.minimize("slow.py:problem", evaluations=400, population=10, time_limit=1e-4, output="out")
    (slow / "slow.py").write_text(SLOW.replace(old, new))
    if message is None:
        assert raydhh.resume("out").status == "finished"
        return
    with pytest.raises(raydhh.InputError, match=message):
        raydhh.resume("out")
    assert raydhh.load("out").status == "stopped"
    if "code" in message:
        assert raydhh.resume("out", allow_changed_code=True).status == "finished"


@pytest.mark.slow
def test_a_run_from_a_script_with_its_own_rules_resumes_from_the_command_line(slow):
    shutil.copy(ROOT / "examples/own_parts.py", slow)
    script = """
if __name__ == "__main__":
    import sys, own_parts
    strategy = raydhh.get_strategy("recombined", selection=own_parts.Greedy(curiosity=0.5), generations=2)
    guarded = raydhh.Problem(slow, bounds=[(0, 1)] * 2, objectives=2)
    options = dict(heuristics=[own_parts.Jiggle(step=0.1), "gde3"], evaluations=200, population=10)
    raydhh.minimize(guarded, strategy, output="whole", **options)
    os.environ["CALLS"] = "calls"
    raydhh.minimize(guarded, strategy, output="cut", time_limit=0.7, **options)
"""
    (slow / "slow.py").write_text(SLOW + script)
    subprocess.run([os.path.join(os.path.dirname(RAYDHH), "python"), "slow.py"], check=True)
    assert raydhh.load("cut").status == "stopped"
    command("resume", "cut")
    assert_same(raydhh.load("cut"), raydhh.load("whole"))


@pytest.mark.skipif(not can_make_namespaces(), reason="needs root and mount namespaces, for a small disk")
def test_a_full_disk_is_a_clear_error_and_the_checkpoint_stays_good(slow):
    (slow / "disk").mkdir()
    run = (
        f"CALLS=calls {RAYDHH} run slow.py:problem --strategy nsga2 --backend local --output disk/out {' '.join(SIZES)}"
    )
    script = f"mount -t tmpfs -o size=300k none disk; {run}; status=$?; cp -r disk/out saved; exit $status"
    done = subprocess.run(["unshare", "--mount", "sh", "-c", script], capture_output=True, text=True)
    assert done.returncode == 1 and "No space left on device" in done.stderr and "Traceback" not in done.stderr
    assert (slow / "saved/checkpoint.parquet").exists()
    assert_same(raydhh.resume("saved"), unbroken("nsga2"))
