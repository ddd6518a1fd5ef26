"""What several test modules use."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from functions import curved

import raydhh
from raydhh.core.population import Population
from raydhh.heuristics import HEURISTICS, MODEL_GUIDED
from raydhh.strategies import STRATEGIES

ROOT = Path(__file__).parent.parent
RAYDHH = str(Path(sys.executable).with_name("raydhh"))
WITH_MODELS = ["auto", *(kind.name for kind in MODEL_GUIDED)]
AUTO_WITHOUT_MODELS = raydhh.get_strategy("auto", model=False)
EVERY_METHOD = [AUTO_WITHOUT_MODELS, *STRATEGIES.members, *HEURISTICS.members]


def label_of(method):
    return method if isinstance(method, str) else "auto-without-models"


# One of each way to drive the controller. The others are left to `make test-slow`, and their kernels with them.
REPRESENTATIVES = {"auto", "auto-without-models", "nsga2", "smpso", "moead", "hrise-r", "hh-cf", "amalgam", "sbx"}


def slow(*values, **options):
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def cases_of(methods):
    return [(pytest.param if label_of(one) in REPRESENTATIVES else slow)(one, id=label_of(one)) for one in methods]


every_method = pytest.mark.parametrize("method", cases_of(EVERY_METHOD))
SLOW_ON_RAY = pytest.param("ray", marks=[pytest.mark.services, pytest.mark.slow])


def budget_for(method, evaluations, most=100):
    """Models spend milliseconds on each point, and need few."""
    return min(evaluations, most) if method in WITH_MODELS else evaluations


def population(F, violation=0.0):
    F = np.array(F, dtype=float)
    return Population(F.copy(), F, np.empty((len(F), 0)), np.full(len(F), violation, dtype=float))


def unit_problem(function=curved, n_var=3, **options):
    return raydhh.Problem(function, bounds=[(0, 1)] * n_var, **{"objectives": 2, **options})


def assert_same(first, second, but=()):
    assert first.front.equals(second.front)
    assert first.trace.drop_columns(list(but)).equals(second.trace.drop_columns(list(but)))
    assert first.history.equals(second.history)
    assert (first.evaluations, first.failures) == (second.evaluations, second.failures)


def command(*arguments, status=0, **options):
    done = subprocess.run([RAYDHH, *map(str, arguments)], capture_output=True, text=True, timeout=280, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def wait_for(condition, seconds=120, what="the condition"):
    """A costly condition is looked at seldom, so that the waiting takes little from what is waited for."""
    deadline, used = time.monotonic() + seconds, time.thread_time()
    while not (found := condition()):
        assert time.monotonic() < deadline, f"{what} did not come about in {seconds} s"
        time.sleep(min(max(0.02, 10 * (time.thread_time() - used)), 0.25))
        used = time.thread_time()
    return found


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


def is_running(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def can_make_namespaces():
    probe = ["unshare", "--net", "--mount", "ip", "link", "set", "lo", "up"]
    try:
        return os.geteuid() == 0 and subprocess.run(probe, capture_output=True).returncode == 0
    except FileNotFoundError:
        return False
