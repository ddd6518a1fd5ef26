"""Problems that users bring: functions, pymoo problems and external programs."""

import functools
import json
import shutil
import sys

import numpy as np
import pytest
from functions import curved
from helpers import ROOT, assert_same, is_running, lines_of, unit_problem, wait_for
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.problems import get_problem as pymoo_problem

import raydhh
from raydhh import Choice, InputError, Integer, Real

pytestmark = pytest.mark.filterwarnings("ignore:.*evaluations failed")
QUICK = {"evaluations": 200, "population": 10}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1), (0, None)]}, "upper bound of 'x2' must be a finite number"),
        ({"bounds": [(np.nan, 1)]}, "lower bound of 'x1'"),
        ({"bounds": [(0, np.inf)]}, "upper bound of 'x1'"),
        ({"bounds": [(0,)]}, "bounds of 'x1' must be a"),
        ({"bounds": []}, "number of variables must be at least 1"),
        ({"bounds": [(0, 1)] * 100_001}, "at most 100,000"),
        ({"variables": {"t": Real(3, 1)}}, r"lower bound of 't' \(3\) is above"),
        ({"variables": {"n": Integer(0.5, 3)}}, "'n' must be a whole number"),
        ({"variables": {"alloy": Choice([])}}, "'alloy' has no options"),
        ({"variables": {"alloy": Choice({"a", "b"})}}, "must be a list"),
        ({"variables": {"alloy": Choice(["a", "a"])}}, "two options"),
        ({"variables": {"t": (0, 1)}}, "'t' must be a raydhh.Real"),
        ({"variables": {"f1": Real(0, 1)}}, "used twice"),
        ({"bounds": [(0, 1)], "objectives": {"mass": "least"}}, "'min' or 'max'"),
        ({"bounds": [(0, 1)], "objectives": 31}, "at most 30"),
        ({}, "either variables or bounds"),
    ],
)
def test_a_bad_definition_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        raydhh.Problem(curved, **{"objectives": 2, **options})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"population": 1}, "population must be at least 4"),
        ({"population": 3}, "population must be at least 4"),
        ({"population": 10_001}, "at most 10,000"),
        ({"evaluations": 0}, "evaluations must be at least 1"),
        ({"evaluations": 10.5}, "whole number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"timeout": 0}, "timeout must be above 0"),
        ({"backend": "rey"}, "nearest is 'ray'"),
        ({"backend": "local", "address": "head:6379"}, "cannot go with"),
        ({"backend": "local", "gpus": 1}, "need backend 'ray'"),
        ({"strategy": "nsga2", "heuristics": ["ibea"]}, "runs alone"),
        ({"heuristics": ["nsga2", "spae2"]}, "nearest is 'spea2'"),
        ({"heuristics": []}, "at least 1 item"),
        ({"tracking_uri": "mlruns"}, "sqlite:///"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        raydhh.minimize("zdt1", **options)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda x: [1, 2, 3], {}, r"shape \(2,\), got shape \(3,\)"),
        (lambda X: curved(X).T, {"vectorized": True}, r"shape \(10, 2\), got shape \(2, 10\); it looks transposed"),
        (lambda x: [1, 2, 3], {"constraints": 1}, r"\(objectives, constraints\)"),
        (lambda x: ([1, 2], [1, 2]), {"constraints": 1}, r"constraints of shape \(1,\), got shape \(2,\)"),
        (lambda x: ([1, 2], [3]), {}, r"shape \(2,\)"),
        (lambda x: {"f1": 1}, {}, "no value for 'f2'"),
    ],
)
def test_a_wrong_shape_is_an_error(function, options, message):
    with pytest.raises(InputError, match=message):
        raydhh.minimize(unit_problem(function, **options), **QUICK)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_first_batch_that_fails_stops_with_the_users_traceback(vectorized):
    calls = []

    def unlicensed(x):
        calls.append(x)
        return 1 / 0

    with pytest.raises(raydhh.RunError, match=r"(?s)first 10 .*in unlicensed.*1 / 0.*ZeroDivisionError"):
        raydhh.minimize(unit_problem(unlicensed, vectorized=vectorized), "nsga2", **QUICK)
    assert len(calls) == 10 + vectorized


def test_the_first_cause_is_shown_once():
    with pytest.warns(UserWarning, match=r"evaluations failed.*'f2' is nan") as warned:
        raydhh.minimize(unit_problem(lambda x: [x[0], np.nan if x[1] > 0.5 else 1 - x[0]]), **QUICK)
    assert len(warned) == 1


def test_every_form_of_a_function_gives_the_same_run():
    def spoiler(x):
        values = curved(x)
        x[:] = 0
        return values

    named = {name: Real(0, 1) for name in ("x1", "x2", "x3")}
    forms = [
        unit_problem(spoiler),
        unit_problem(lambda x: tuple(curved(x))),
        unit_problem(lambda x: (curved(x), [])),
        unit_problem(lambda x: dict(zip(("f1", "f2"), curved(x), strict=True))),
        raydhh.Problem(lambda x: curved(list(x.values())), variables=named, objectives=2),
    ]
    for problem in forms:
        assert_same(raydhh.minimize(problem, **QUICK), raydhh.minimize(unit_problem(), **QUICK))
    columns = raydhh.Problem(
        lambda X: curved(np.column_stack(list(X.values()))), variables=named, objectives=2, vectorized=True
    )
    assert_same(raydhh.minimize(columns, **QUICK), raydhh.minimize(unit_problem(spoiler, vectorized=True), **QUICK))


def test_a_maximised_objective_is_the_mirror_image():
    mirrored = unit_problem(lambda x: curved(x) * [1, -1], objectives={"f1": "min", "f2": "max"})
    np.testing.assert_array_equal(
        raydhh.minimize(mirrored, **QUICK).F * [1, -1], raydhh.minimize(unit_problem(), **QUICK).F
    )


@pytest.mark.parametrize("strategy", ["auto", "hrise-r", "moead", "smpso"])
def test_a_space_that_runs_out_ends_the_run(strategy):
    seen = []

    def lookup(x):
        seen.append((x["n"], x["kind"]))
        return [x["n"] + len(x["kind"]), -x["n"]]

    problem = raydhh.Problem(
        lookup, variables={"n": Integer(-10, 29), "kind": Choice(["a", "bb", "ccc"]), "t": Real(1, 1)}, objectives=2
    )
    with pytest.warns(UserWarning, match="no unseen point is left after 120"):
        result = raydhh.minimize(problem, strategy, evaluations=5000, population=10)
    assert result.status == "exhausted" and result.evaluations == len(seen) == len(set(seen)) == 120


def test_options_of_any_type_survive_a_run_folder(tmp_path):
    options = {
        "how": Choice([min, max]),
        "size": Choice([1, 2.5]),
        "on": Choice([True, False]),
        "odd": Choice([None, "x", 3]),
    }
    problem = raydhh.Problem(
        lambda x: [x["how"](x["t"], x["size"]), -x["t"] * x["on"]], variables={"t": Real(0, 3), **options}, objectives=2
    )
    result = raydhh.minimize(problem, output=tmp_path, **QUICK)
    np.testing.assert_array_equal(raydhh.load(tmp_path).X, result.X)
    np.testing.assert_array_equal(problem.evaluate(result.X)[0], result.F)
    assert len(raydhh.minimize(problem, initial=result.X, evaluations=len(result.X), population=10).F) == len(result.F)


class Circle(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=1)

    def _evaluate(self, x, out):
        out["F"], out["G"], out["H"] = x, 0.2 - x[0], (x @ x - 1) / 100


class Mixed(ElementwiseProblem):
    def __init__(self):
        kinds = {
            "b": variable.Binary(),
            "c": variable.Choice(options=["x", "yy"]),
            "i": variable.Integer(bounds=(0, 3)),
        }
        super().__init__(vars={**kinds, "r": variable.Real(bounds=(0, 5))}, n_obj=2)

    def _evaluate(self, x, out):
        assert type(x["b"]) is bool and type(x["i"]) is int
        out["F"] = [x["r"] + x["b"] + len(x["c"]), x["i"] - x["r"]]


def test_pymoo_problems():
    circle = raydhh.minimize(Circle(), evaluations=2000, population=20)
    assert circle.feasible and circle.X[:, 0].min() >= 0.2 and np.abs(np.square(circle.X).sum(axis=1) - 1).max() <= 0.01
    mixed = raydhh.minimize(Mixed(), evaluations=1000, population=10)
    assert not mixed.failures and {(row["b"], row["c"], row["i"]) for row in mixed.front.to_pylist()} == {
        (False, "x", 0)
    }
    beam = pymoo_problem("welded_beam")
    result = raydhh.minimize(beam, **QUICK)
    np.testing.assert_allclose(np.hstack(beam.evaluate(result.X)), np.hstack([result.F, result.G]))


@pytest.mark.parametrize("scramble", [np.transpose, np.ndarray.tolist])
def test_what_pymoo_would_scramble_silently_is_an_error(scramble):
    class Scrambled(PymooProblem):
        def _evaluate(self, X, out):
            out["F"] = scramble(curved(X))

    with pytest.raises(InputError, match=r"shape \(10, 2\), got shape \(2, 10\)"):
        raydhh.minimize(Scrambled(n_var=3, n_obj=2, xl=0, xu=1), **QUICK)
    with pytest.raises(InputError, match="upper bound of 'x1' is missing"):
        raydhh.minimize(Scrambled(n_var=3, n_obj=2, xl=0))


def test_a_script_without_a_guard_is_read_up_to_its_search(here):
    (here / "eager.py").write_text(
        "import raydhh\nproblem = raydhh.get_problem('zdt1')\n"
        "raydhh.minimize(problem, output='never')\nraise SystemExit\n"
    )
    assert raydhh.minimize("eager.py:problem", **QUICK).evaluations == 200 and not (here / "never").exists()
    with pytest.raises(InputError, match="defines no 'problme'; the nearest is 'problem'"):
        raydhh.minimize("eager.py:problme")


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


def test_workers_need_no_ray():
    def crashing(X):
        return curved(X) if (X[:, 1] < 0.95).all() else __import__("os").abort()

    def raising(X):
        return curved(X) if (X[:, 1] < 0.95).all() else 1 / 0

    run = functools.partial(raydhh.minimize, strategy="nsga2", backend="local", evaluations=40, population=20)
    isolated, plain = (
        run(unit_problem(crashing, vectorized=True), workers=2),
        run(unit_problem(raising, vectorized=True)),
    )
    assert_same(isolated, plain)
    assert "signal 6" in isolated.failed["(cause)"][0].as_py()
