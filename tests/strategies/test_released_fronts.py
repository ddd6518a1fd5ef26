"""Published strategies and single algorithms give the fronts that they gave at the last release.

Processors round differently, so the fronts cannot be stored. The release is taken from git and run beside this code.
Our own heuristics with models are left out: they pass over twins, for which the release paid.
"""

import io
import os
import subprocess
import sys
import tarfile

import pytest
from helpers import ROOT

RELEASE = "49d6271"
FRONTS = """
import hashlib, tempfile, warnings
import numpy as np, raydhh
from functions import curved
from raydhh.heuristics import HEURISTICS
from raydhh.strategies import STRATEGIES

def fragile(x): return None if x[1] > 0.9 else (curved(x), [0.2 - x[0]])
def noisy(x, seed): return curved(x) + np.random.default_rng(seed).normal(0, 0.05, 2)
def whole(x): return [x["a"] + x["b"] % 3 + len(x["c"]), 30 - x["a"] + abs(x["b"] - 4)]

def show(result, *case):
    print(*case, hashlib.sha256(result.X.tobytes() + result.F.tobytes()).hexdigest())

warnings.simplefilter("ignore")
print(raydhh.__file__)
unit = {"bounds": [(0, 1)] * 3, "objectives": 2}
discrete = {"a": raydhh.Integer(0, 20), "b": raydhh.Integer(0, 9), "c": raydhh.Choice(["x", "yy"])}
start = [{"x1": 0.1, "x2": 0.5, "x3": 0.5, "f1": 0.1, "f2": 0.81}, {"x1": 0.9, "x2": 0.5, "x3": 0.4}]
problems = {
    "failures": raydhh.Problem(fragile, **unit, constraints=1),
    "initial": raydhh.Problem(curved, **unit),
    "noise": raydhh.Problem(noisy, **unit, noisy=True),
    "precheck": raydhh.Problem(curved, **unit, precheck=lambda x: [x[1] + x[2] - 0.8]),
    "discrete": raydhh.Problem(whole, variables=discrete, objectives=2),
}
for method in [*list(STRATEGIES.members)[1:], *HEURISTICS.members]:
    if method.startswith("model"):
        continue
    budget = 333
    with tempfile.TemporaryDirectory() as folder:
        show(raydhh.minimize("cs1", method, evaluations=budget, population=12, output=folder), method, "vectorised")
        show(raydhh.resume(folder, evaluations=2 * budget), method, "raised")
    for name, problem in problems.items():
        initial, batch = (start, 5) if name == "initial" else (None, None)
        options = {"evaluations": budget, "population": 12, "seed": 3, "initial": initial}
        show(raydhh.minimize(problem, method, **options, batch=batch), method, name)
        try:
            optimizer = raydhh.Optimizer(problem, method, **options | {"evaluations": min(budget, 60)})
        except raydhh.InputError:
            continue
        while designs := optimizer.ask(5):
            for seed, design in enumerate(designs[::-1]):
                optimizer.tell(design, problem.function(design, *[seed] * problem.noisy))
        show(optimizer.result(), method, name, "told")
"""


def fronts_of(source):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(source), str(ROOT / "tests")])}
    done = subprocess.run([sys.executable, "-P", "-c", FRONTS], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    where, *fronts = done.stdout.splitlines()
    assert where.startswith(str(source))
    return set(fronts)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_same_seed_gives_the_same_front(tmp_path):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the project's git history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path)
    released = fronts_of(tmp_path)
    assert len(released) > 600 and not released - fronts_of(ROOT)
