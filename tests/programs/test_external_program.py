"""External programs, and the files that describe them."""

import json
import shutil
import sys

import numpy as np
import pytest
from helpers import ROOT, is_running, lines_of, wait_for

import raydhh
from raydhh import InputError
from raydhh.programs.external_program import Program

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")


def program(folder, source, *arguments, **more):
    (folder / "sim.py").write_text(f"import json, os, subprocess, sys\n{source}")
    lines = [
        f"command = {json.dumps([sys.executable, '-S', 'sim.py', *arguments])}",
        *(f"{key} = {value}" for key, value in more.items()),
    ]
    (folder / "p.toml").write_text(
        "\n".join([*lines, "objectives = ['a', 'b']", "[variables]", "x = { lower = 0, upper = 1 }"])
    )
    return folder / "p.toml"


@pytest.mark.parametrize(
    "answer",
    [
        "print('starting {'); print(json.dumps({'a': x, 'B': 1 - x}, indent=2)); print('done')",
        "print(json.dumps({'objectives': [x, 1 - x]}))",
        "json.dump({'objectives': {'a': x, 'b': 1 - x}}, open(sys.argv[2], 'w'))",
    ],
)
def test_a_program_answers_in_any_form_and_its_arguments_stay_text(answer, tmp_path):
    checks = "assert os.listdir() == ['input.json'] and sys.argv[3] == '$(touch gotcha); {x} *'\n"
    source = f"{checks}x = json.load(sys.stdin)['x']\nassert json.load(open(sys.argv[1])) == {{'x': x}}\n{answer}"
    result = raydhh.minimize(
        program(tmp_path, source, "{input}", "{output}", "$(touch gotcha); {x} *"), evaluations=6, population=4
    )
    assert not result.failures
    np.testing.assert_array_equal(result.F, np.hstack([result.X, 1 - result.X]))


def test_a_program_that_fails_or_hangs_costs_one_point(tmp_path):
    source = f"""
x = json.load(sys.stdin)["x"]
if x < 0.2: sys.exit("mesh too coarse")
if x < 0.4: print("no answer"); sys.exit()
if x > 0.85:
    child = subprocess.Popen(["sleep", "600"], start_new_session=True)
    print(child.pid, os.getpid(), os.getcwd(), file=open({str(tmp_path / "left")!r}, "a"), flush=True)
    child.wait()
print(json.dumps({{"a": x, "b": 1 - x}}))
"""
    initial = [[0.1], [0.3], [0.5], [0.9], [0.6]]
    result = raydhh.minimize(program(tmp_path, source, timeout=3), evaluations=5, population=4, initial=initial)
    causes = result.failed["(cause)"].to_pylist()
    assert "status 1: mesh too coarse" in causes[0] and "no JSON object" in causes[1] and "timeout of 3 s" in causes[2]
    assert result.X.ravel().tolist() == [0.5, 0.6]
    *pids, scratch = lines_of(tmp_path / "left")[0].split()
    wait_for(lambda: not any(map(is_running, pids)), 5)
    assert not (tmp_path / scratch).exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["{python}", "simulate.py"]', '"python simulate.py"', "no shell is used"),
        ("{python}", "no-such-solver", "'no-such-solver' was not found"),
        ("timeout", "timeuot", "nearest is 'timeout'"),
        ("10.5, upper = 50", "10.5", "variable 'height' lacks the key 'upper'"),
        ('"integer"', '"intger"', "nearest is 'integer'"),
        ("= 60", "= 6,5", "line 3.*decimals with a point"),
        ('"heat sink"', "“heat sink”", "straight quotes"),
    ],
)
def test_an_error_in_a_problem_file_names_the_place(old, new, message, tmp_path):
    file = shutil.copytree(ROOT / "examples/program", tmp_path / "copy") / "problem.toml"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        raydhh.minimize(file)


FIRST, LAST = '{"a": 1, "b": 1}', '{"a": 9, "b": 0.5}'


def answer_to(printed, folder, *command):
    (folder / "printed").write_bytes(printed.encode())
    solver = Program(list(command) or ["cat", "printed"], folder)
    solver.objectives = ["a", "b"]
    answer = solver({"x": 0})
    return getattr(answer, "answer", answer)[0]


@pytest.mark.parametrize(
    "printed",
    [
        f" {FIRST}\n {LAST}\n",
        f"\r{FIRST}\r{LAST}\n",
        f"{FIRST}{LAST}",
        f"{FIRST}\n\x1b[32mfinal: {LAST}\x1b[0m\n",
        f" SOLVER 1.0\n {LAST}\n",
        FIRST + '\n{"a": +9., "b": .500}',
        FIRST + '\n{"a": 0.9D+01, "b": 5.0E-001, "residual": -nan}',
        f'{{"a": 9, "b": 0.5, "steps": [\n{FIRST},\n{FIRST}\n]}}',
        f"{LAST}\nseconds: {{'mesh': 3}} {{done}}",
    ],
)
def test_the_last_object_is_the_answer(printed, tmp_path):
    assert answer_to(printed, tmp_path) == [9, 0.5]


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ('{"a": ******, "b": 1}', "is not JSON"),
        ("{'a': 9, 'b': 9}", "is not JSON"),
        ('{"a": 9, "b"', "is not complete"),
        (f'{{"a": 9, "start":\n{FIRST}', "is not complete"),
        (' {"error": "diverged"}', "no number for 'a'"),
        ('ERROR: {"step": 12}', "no number for 'a'"),
        ('ended with {"status": "Diverged"}', "no number for 'a'"),
        pytest.param('{"a": 9, "b": 9, "steps": [' + f"\n{FIRST}," * 70_000 + f"\n{FIRST}]}}", "too long", id="long"),
    ],
)
def test_a_last_object_that_cannot_be_read_fails_its_point(last, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        answer_to(f"{FIRST}\n{last}\n", tmp_path)


@pytest.mark.parametrize("command", [[], ["cp", "printed", "{output}"]])
def test_a_solver_that_diverged_answers_with_nan(command, tmp_path):
    printed = f"{FIRST}\n" * (not command) + '{"a": -nan, "b": inf}\n'
    assert repr(answer_to(printed, tmp_path, *command)) == "[nan, inf]"
