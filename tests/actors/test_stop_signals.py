"""Points that a signal interrupted are not failures, and answers that were finished are not lost."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
from helpers import RAYDHH, assert_same, is_running, lines_of, wait_for

import raydhh

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")

# The sixth evaluation to start says who it is, and waits for a signal or for the file "go".
WAITING = """
import os, signal, subprocess, sys, time

def note(name, text):
    with open({folder!r} + "/" + name, "a") as file:
        print(text, file=file)

def simulate(x):
    note("started", x)
    if len(open({folder!r} + "/started").readlines()) == 6:
        note("waiting", os.getpid())
        while not os.path.exists({folder!r} + "/go"):
            time.sleep(0.02)
    time.sleep(0.03)
    note("finished", x)
    return [x, 1 - x]

def plain(x):
    return simulate(float(x[0]))

def careless(x):
    try:
        return plain(x)
    except:
        return [1e9, 1e9]

def unchecked_program(x):
    output = subprocess.run([sys.executable, "-S", __file__, str(x[0])], capture_output=True).stdout
    return [float(word) for word in output.split()[:2]] or [float("nan")] * 2

if __name__ == "__main__":
    import json
    values = simulate(float(sys.argv[1]) if sys.argv[1:] else json.load(sys.stdin)["x1"])
    print(*values, "\\n" + json.dumps(dict(objectives=values)))
else:
    import raydhh
    problem = raydhh.Problem({function}, bounds=[(0, 1)], objectives=2)
"""
SMALL = {"evaluations": 12, "population": 4}


def waiting_problem(folder, function="plain"):
    file = folder / f"{folder.name}.py"
    file.write_text(WAITING.format(folder=str(folder), function=function))
    return f"{file}:problem"


def start(folder, problem, *options):
    search = ["--strategy", "nsga2", "--evaluations", "12", "--population", "4", "--no-tracking", "--output", "out"]
    driver = subprocess.Popen([RAYDHH, "run", problem, *search, *options], cwd=folder)
    wait_for(lambda: lines_of(folder / "waiting") or driver.poll() is not None)
    return driver, psutil.Process(int(lines_of(folder / "waiting")[0]))


def assert_undisturbed(folder, result):
    line = raydhh.Problem(lambda x: [x[0], 1 - x[0]], bounds=[(0, 1)], objectives=2)
    assert result.failures == 0
    assert_same(result, raydhh.minimize(line, "nsga2", backend="local", **SMALL), but=["node"])
    assert len(lines_of(folder / "finished")) == 12


@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("careless", "--backend local --workers 1"),
        pytest.param("plain", "--backend ray --workers 1", marks=pytest.mark.services),
        pytest.param("plain", "--backend ray", marks=pytest.mark.services),
    ],
)
@pytest.mark.slow
def test_sigterm_reaches_the_function_before_the_driver(function, options, tmp_path):
    driver, worker = start(tmp_path, waiting_problem(tmp_path, function), *options.split())
    try:
        worker.terminate()
        wait_for(lambda: not is_running(worker.pid) or len(lines_of(tmp_path / "started")) > 6)
        for process in [*psutil.Process(driver.pid).children(recursive=True), driver]:
            if is_running(process.pid):
                process.terminate()
        driver.wait(100)
    finally:
        driver.kill()
    assert_undisturbed(tmp_path, raydhh.resume(tmp_path / "out", backend="local"))


@pytest.mark.slow
def test_a_program_that_is_hit_just_before_the_driver_is_no_failure(tmp_path):
    driver, program = start(tmp_path, waiting_problem(tmp_path, "unchecked_program"), "--backend", "local")
    program.terminate()
    wait_for(lambda: not psutil.pid_exists(program.pid))
    driver.terminate()
    assert driver.wait(100) == 130
    assert_undisturbed(tmp_path, raydhh.resume(tmp_path / "out"))


@pytest.mark.slow
def test_a_program_that_is_killed_once_is_run_again(tmp_path):
    script = waiting_problem(tmp_path).removesuffix(":problem")
    variable = "[variables]\nx1 = { lower = 0, upper = 1 }"
    (tmp_path / "p.toml").write_text(
        f"command = {json.dumps([sys.executable, '-S', script])}\nobjectives = 2\n{variable}"
    )
    driver, program = start(tmp_path, "p.toml", "--backend", "local")
    program.terminate()
    assert driver.wait(100) == 0
    assert_undisturbed(tmp_path, raydhh.load(tmp_path / "out"))


def test_an_answer_that_a_killed_driver_never_read_is_not_paid_for_again(tmp_path):
    driver, worker = start(tmp_path, waiting_problem(tmp_path), "--backend", "local", "--workers", "1")
    driver.send_signal(signal.SIGSTOP)
    (tmp_path / "go").touch()
    wait_for(lambda: len(lines_of(tmp_path / "finished")) == 6 and worker.status() == psutil.STATUS_SLEEPING)
    driver.kill()
    driver.wait()
    with pytest.warns(UserWarning, match="ended abruptly"):
        assert_undisturbed(tmp_path, raydhh.resume(tmp_path / "out"))
    assert not list(tmp_path.glob("out/.pending*"))


@pytest.mark.parametrize("swallows", [False, True])
def test_an_exit_that_the_users_own_handler_asks_for_is_no_failure(swallows, tmp_path):
    calls = []

    def function(x):
        calls.append(x)
        try:
            if len(calls) == 6:
                os.kill(os.getpid(), signal.SIGTERM)
        except BaseException:
            if not swallows:
                raise
            return [1e9, -1e9]
        return [x[0], 1 - x[0]]

    problem = raydhh.Problem(function, bounds=[(0, 1)], objectives=2)
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
    try:
        with pytest.raises(SystemExit, match="7"):
            raydhh.minimize(problem, "nsga2", backend="local", output=tmp_path, **SMALL)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert_same(raydhh.resume(tmp_path), raydhh.minimize(problem, "nsga2", backend="local", **SMALL))


def test_a_point_that_is_always_killed_costs_that_point():
    problem = raydhh.Problem(
        lambda x: os.kill(os.getpid(), signal.SIGKILL) if x[0] == 1 else [x[0], -x[0]], bounds=[(0, 1)], objectives=2
    )
    result = raydhh.minimize(problem, "nsga2", backend="local", workers=1, initial=[[1], [0.5]], evaluations=2)
    assert result.failures == 1 and "signal 9" in result.failed["(cause)"][0].as_py()
