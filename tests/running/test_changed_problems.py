"""Runs, studies and sequence searches go on only with the problem that they began with."""

import json
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, unit_problem
from pymoo.problems import get_problem

import raydhh

CUT_SHORT = {"evaluations": 60, "population": 10, "time_limit": 1e-9}
JOB = """
import sys, time, pathlib, raydhh
from settings import LOAD

CALLS, STARTED, DATA = [], time.perf_counter(), pathlib.Path("data").resolve()

def beam(x):
    CALLS.append((time.perf_counter() - STARTED, DATA))
    if sys.argv[1:] == ["start"] and len(CALLS) > 25:
        raise KeyboardInterrupt
    return [x[0], LOAD - x[0] + x[1]]

problem = raydhh.Problem(beam, bounds=[(0, 1)] * 2, objectives=2)
if __name__ == "__main__":
    raydhh.minimize(problem, "nsga2", evaluations=60, population=10, output="out")
"""


def loaded(load):
    """As a notebook defines it."""
    cell = {"__name__": "__main__", "LOAD": load}
    exec("def beam(X): return X[..., :2] * [1, -LOAD]", cell)
    return cell


def with_logs():
    """Its code does not show which list it changes."""
    cell = {"__name__": "__main__", "LOAD": 1, "LOGS": [[]]}
    exec("def beam(X):\n for log in LOGS: log.append(1)\n return X[:, :2] * [1, -LOAD]", cell)
    return cell


def test_a_script_resumes_in_a_moved_folder_but_not_with_other_settings(tmp_path, monkeypatch):
    first, moved = tmp_path / "first", tmp_path / "deeper/moved"
    first.mkdir()
    (first / "beam_job.py").write_text(JOB)
    (first / "settings.py").write_text("LOAD = 1")
    subprocess.run([sys.executable, "-B", "beam_job.py", "start"], cwd=first, capture_output=True)
    shutil.move(first, moved)
    monkeypatch.chdir(moved)
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def resume(load):
        (moved / "settings.py").write_text(f"LOAD = {load}")
        try:
            return raydhh.resume("out", problem="beam_job.py:problem")
        finally:
            del sys.modules["settings"], sys.modules["beam_job"]

    with pytest.raises(raydhh.InputError, match="LOAD was 1 and is 20"):
        resume(20)
    assert raydhh.load("out").status == "interrupted"
    assert resume(1).evaluations == 60


def test_a_notebooks_global_is_watched(tmp_path):
    cell = loaded(1)
    raydhh.minimize(unit_problem(cell["beam"]), "nsga2", output=tmp_path, **CUT_SHORT)
    cell["LOAD"] = 20
    with pytest.raises(raydhh.InputError, match="LOAD was 1 and is 20"):
        raydhh.resume(tmp_path)
    assert raydhh.resume(tmp_path, allow_changed_code=True, time_limit=1e-9).status == "stopped"
    assert raydhh.resume(tmp_path).status == "finished"


@pytest.mark.parametrize("format_1", [False, True])
def test_another_pymoo_problem_is_refused(format_1, tmp_path):
    raydhh.minimize(get_problem("zdt1"), "nsga2", output=tmp_path, **CUT_SHORT)
    if format_1:
        rewrite(tmp_path, lambda problem: problem.update(fingerprint="cae66941d9efbd404e4d88758ea67670"))
    with pytest.raises(raydhh.InputError, match="was ZDT1 and is ZDT2"):
        raydhh.resume(tmp_path, problem=get_problem("zdt2"))
    assert raydhh.resume(tmp_path, problem=get_problem("zdt1")).status == "finished"


def rewrite(folder, change):
    manifest = json.loads((folder / "run.json").read_text())
    change(manifest["problem"])
    (folder / "run.json").write_text(json.dumps(manifest))


def test_a_format_1_folder_is_compared_in_its_own_way_and_then_in_the_new(here):
    text = (ROOT / "tests/data/format-1/stored_problem.py").read_text()
    shutil.copytree(ROOT / "tests/data/format-1/journalled", "out")
    (here / "heavier_plate.py").write_text(text.replace("7.8", "7.9"))
    (here / "same_plate.py").write_text(text)
    with pytest.raises(raydhh.InputError, match="format 1 does not tell where"):
        raydhh.resume("out", problem="heavier_plate.py:problem")
    assert raydhh.resume("out", problem="same_plate.py:problem", time_limit=1e-9).status == "stopped"
    with pytest.raises(raydhh.InputError, match="the code of function differs"):
        raydhh.resume("out", problem="heavier_plate.py:problem")


def test_code_without_a_source_is_compared_roughly_under_another_python(tmp_path):
    raydhh.minimize(unit_problem(loaded(1)["beam"]), "nsga2", output=tmp_path, **CUT_SHORT)

    def as_from_another_python(problem):
        problem["fingerprint"]["python"] = "3.9"
        problem["fingerprint"]["parts"]["the code of function"]["bytecode"] = "other"

    rewrite(tmp_path, as_from_another_python)
    with pytest.raises(raydhh.InputError, match="LOAD was 1 and is 2"):
        raydhh.resume(tmp_path, problem=unit_problem(loaded(2)["beam"]))
    with pytest.warns(UserWarning, match="began under Python 3.9"):
        assert raydhh.resume(tmp_path, problem=unit_problem(loaded(1)["beam"])).status == "finished"


def test_a_study_is_extended_only_with_the_same_values(tmp_path):
    cell = with_logs()
    problems = [unit_problem(cell["beam"], vectorized=True)]
    design = {"strategies": ["nsga2"], "problems": problems, "evaluations": 20, "population": 10}
    raydhh.run_study(design, output=tmp_path, trials=1, backend="local")
    extended = raydhh.run_study(design, output=tmp_path, trials=2, backend="local")
    assert len(set(extended.results["trial"].to_pylist())) == 2
    cell["LOAD"] = 20
    with pytest.raises(raydhh.InputError, match=r"different study.*LOAD was 1 and is 20"):
        raydhh.run_study(design, output=tmp_path, trials=3, backend="local")


def test_what_a_run_was_seen_to_change_does_not_count(tmp_path):
    cell = with_logs()
    raydhh.minimize(unit_problem(cell["beam"], vectorized=True), "nsga2", output=tmp_path, **CUT_SHORT)
    assert cell["LOGS"] != [[]] and raydhh.resume(tmp_path, time_limit=1e-9).status == "stopped"
    cell["LOGS"] = [[]]
    assert raydhh.resume(tmp_path).status == "finished"
