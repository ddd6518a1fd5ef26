"""Formulas: what they compute, what is refused, and that text never runs as code."""

import json
import math
import random
import sys

import numpy as np
import pytest
from helpers import SLOW_ON_RAY

import raydhh
from raydhh import Boolean, Choice, Fractions, InputError, Integer, Real

QUICK = {"strategy": "nsga2", "population": 10}
VARIABLES = {"width": Real(1, 4), "height": Real(1, 3)}


def simulate(x):
    return {"speed": x["width"] + 1, "power": x["height"] ** 2}


def with_formulas(formulas, function=simulate, variables=VARIABLES, **options):
    options = {"objectives": list(formulas)} | options
    return raydhh.Problem(function, variables=variables, formulas=formulas, **options)


def random_text(rng, depth):
    if not depth:
        return rng.choice(["width", "height", "speed", "pi", "2", "0.5", "1e-1"])
    one, other = random_text(rng, depth - 1), random_text(rng, rng.randrange(depth))
    forms = ["{} + {}", "{} - {}", "({}) * {}", "{} / (3 + abs({}))", "-{}", "max({}, {})", "min({}, {}, 2)"]
    forms += ["sqrt(abs({}))", "cos({})", "hypot({}, {})", "-abs({}) ** 2", "({}) % 7.3", "atan2({}, 9)"]
    return rng.choice(forms).format(one, other)


def test_text_gives_what_python_gives():
    rng, X = random.Random(1), np.array([[1.5, 2.25], [3.1, 1.2]])
    for _ in range(150):
        text = random_text(rng, 4)
        F, _ = with_formulas({"value": text}, objectives=["value", "speed"]).evaluate(X)
        names = [vars(math) | {"width": width, "height": height, "speed": width + 1} for width, height in X.tolist()]
        assert F[:, 0] == pytest.approx([eval(text, one) for one in names], abs=1e-12), text


@pytest.mark.parametrize("options", [{}, pytest.param({"workers": 1}, marks=pytest.mark.slow)])
@pytest.mark.parametrize("backend", ["local", SLOW_ON_RAY])
def test_formulas_build_on_variables_outputs_and_each_other(tmp_path, backend, options):
    formulas = {"score": "merit / area", "merit": lambda speed, power, unit=2: unit * speed / power}
    problem = with_formulas(formulas | {"area": "width * height"}, objectives={"score": "max", "area": "max"})
    options |= {"backend": backend, "output": tmp_path / "run"}
    result = raydhh.minimize(problem, "auto" if backend == "ray" else "nsga2", evaluations=30, **options)
    for row in raydhh.load(tmp_path / "run").front.to_pylist():
        assert (row["speed"], row["power"]) == tuple(simulate(row).values())
        assert row["area"] == row["width"] * row["height"]
        assert row["score"] == 2 * row["speed"] / row["power"] / row["area"]
    assert not result.failures


def test_every_kind_of_number_may_stand_in_a_formula():
    variables = {"t (mm)": Real(1, 100, log=True), "n": Integer(0, 9, step=3), "on": Boolean(), "x": Real(0, 1, size=3)}
    variables |= {"gauge": Choice([0.5, 8]), "mix": Fractions(2)}
    formulas = {
        "text": "`t (mm)` + n * on + gauge + x[2] + sum(x * x) + max(mix)",
        "function": lambda n, on, x, gauge, mix: n * on + gauge + x[2] + x @ x + mix.max(),
    }
    problem = with_formulas(formulas, lambda x: {"y": 1}, variables, constraints={"y": "<= 1"})
    F, _ = problem.evaluate([[10, 6, 1, 0.5, 0, 1, 1, 0.25, 0.75]])
    assert F[0] == pytest.approx([27, 17])


@pytest.mark.parametrize("name", ["yield", "lambda", "\N{MICRO SIGN}", "\N{OHM SIGN}_in"])
def test_a_name_that_python_reserves_or_would_change_is_taken_as_written(name):
    formulas = {"a": f"{name} * width + `{name}`"}
    assert with_formulas(formulas, lambda x: {name: 2}).evaluate([[3, 1]])[0] == [[8]]
    assert with_formulas(formulas, None, VARIABLES | {name: Real(0, 5)}).evaluate([[3, 1, 2]])[0] == [[8]]


def test_a_design_that_is_on_a_limit_but_for_rounding_meets_it():
    variables, baseline = {"outer": Real(0, 99, step=0.1), "bore": Real(0, 99, step=0.1)}, {"outer": 50.3, "bore": 50.2}
    problem = with_formulas(
        {"wall": "outer - bore"}, None, variables, constraints={"wall": ">= 0.1"}, baseline=baseline
    )
    assert raydhh.minimize(problem, evaluations=30, **QUICK).choose()["wall"] == pytest.approx(0.1)


def test_a_design_that_is_told_with_fewer_digits_still_meets_its_equality():
    problem = with_formulas({"a": "width / 3 + height / 7"}, None, objectives=["y"], constraints={"a": "== 1"})
    optimizer = raydhh.Optimizer(problem, "nsga2")
    optimizer.tell({name: round(value, 4) for name, value in optimizer.ask()[0].items()}, {"y": 1})
    assert optimizer.result().feasible and not optimizer.pending


def test_an_answer_without_names_has_the_further_outputs_as_they_are_declared():
    problem = with_formulas({"a": "speed / power"}, lambda x: [2, 10], outputs=["power", "speed"])
    assert problem.evaluate([[1, 1]])[0] == [[5]]


def test_a_problem_may_consist_of_formulas_alone():
    problem = with_formulas({"area": "width * height", "thinness": "1 / height"}, None)
    result = raydhh.minimize(problem, evaluations=200, **QUICK)
    assert np.array_equal(result.F[:, 0], result.X.prod(axis=1)) and result.X[:, 0].max() < 1.5


@pytest.mark.parametrize(
    ("formulas", "cause"),
    [
        ({"a": "b + 1", "b": "c", "c": "a * width"}, "circle"),
        ({"a": "a"}, "circle"),
        ({"a": "widht * height"}, "unknown name 'widht'; the nearest is 'width'"),
        ({"a": lambda width, hight: 1}, "unknown name 'hight'; the nearest is 'height'"),
        ({"a": "Width"}, "the nearest is 'width'"),
        ({"a": "sqr(width)"}, "unknown function 'sqr'; the nearest is 'sqrt'"),
        ({"a": "width ^ 2"}, "**"),
        ({"a": "width *"}, "cannot be read"),
        ({"a": ""}, "cannot be read"),
        ({"a": "width # + height"}, "arithmetic only"),
        ({"a": "1,5 * width"}, "arithmetic only"),
        ({"a": "sqrt(width, 2)"}, "takes 1"),
        ({"a": "width[3]"}, "no element 3"),
        ({"a": "width[-1]"}, "a place below 0"),
        ({"a": "speed.real"}, "no part 'real'"),
        ({"a": "+".join(["width"] * 3000)}, "nested too deeply"),
        ({"a": "1" + "0" * 400}, "too large"),
        ({"a": 3}, "text or a function"),
        ({"a": lambda *values: 1}, "name each value"),
        ({"width": "height"}, "used twice"),
    ],
)
def test_a_faulty_formula_is_refused_when_the_problem_is_stated(formulas, cause):
    with pytest.raises(InputError) as error:
        with_formulas(formulas)
    assert cause in str(error.value)


def test_naming_the_outputs_leaves_no_doubt_about_other_names():
    with pytest.raises(InputError, match="unknown name 'torque'"):
        with_formulas({"a": "speed / torque"}, outputs=["speed", "power"])
    assert with_formulas({"a": "widths / speed"}, outputs=["widths", "speed"]).reader.names == ["widths", "speed"]
    assert with_formulas({"a": "weight / height2"}).reader.names == ["weight", "height2"]


def test_an_output_that_the_function_lacks_ends_the_run_at_its_first_answer():
    calls = []
    problem = with_formulas({"a": "speed / torque"}, lambda x: (calls.append(x), simulate(x))[1])
    with pytest.raises(InputError, match="no value for 'torque'"):
        raydhh.minimize(problem, evaluations=50, **QUICK)
    assert len(calls) == 1


CODE = [
    "__import__('pathlib').Path({file!r}).touch()",
    "open({file!r}, 'w')",
    "eval(\"open({file!r}, 'w')\")",
    "width.__class__.__base__",
    "(lambda: open({file!r}, 'w'))()",
    "[open({file!r}, 'w') for _ in (1,)]",
    "f\"{{open({file!r}, 'w')}}\"",
    "(x := 1)",
    "{file}.py:formula",
]


@pytest.mark.parametrize("code", CODE)
def test_text_never_runs_as_code(tmp_path, code):
    file = tmp_path / "touched"
    text = code.format(file=str(file))
    with pytest.raises(InputError):
        with_formulas({"a": text})
    raydhh.Optimizer(with_formulas({"a": "speed"}, None), output=tmp_path / "run", **QUICK)
    manifest = json.loads((tmp_path / "run/run.json").read_text())
    manifest["problem"]["formulas"]["a"] = text
    (tmp_path / "run/run.json").write_text(json.dumps(manifest))
    (tmp_path / "touched.py").write_text(f"open({str(file)!r}, 'w')")
    assert raydhh.load(tmp_path / "run").evaluations == 0
    with pytest.raises(InputError):
        raydhh.Optimizer.open(tmp_path / "run")
    assert not file.exists()


def test_a_vast_power_takes_no_time():
    assert with_formulas({"a": "speed + 9 ** 9 ** 9 ** 9"}).evaluate([[1, 1]])[0][0, 0] == np.inf


@pytest.mark.parametrize(
    ("formula", "cause"),
    [("sqrt(speed - 3)", "'a' is nan"), (lambda speed: math.sqrt(speed - 3), "formula 'a' failed: ValueError")],
)
def test_a_formula_without_a_value_costs_its_design_and_keeps_the_outputs(formula, cause):
    result = raydhh.minimize(with_formulas({"a": formula}), evaluations=40, **QUICK)
    assert result.feasible and result.failures
    assert all(one.startswith(cause) for one in result.failed["(cause)"].to_pylist())


def test_a_changed_formula_is_refused_by_a_resume(tmp_path):
    raydhh.minimize(
        with_formulas({"a": "speed", "b": lambda power: power}), evaluations=10, output=tmp_path / "r", **QUICK
    )
    for formulas in ({"a": "2 * speed", "b": lambda power: power}, {"a": "speed", "b": lambda power: 2 * power}):
        with pytest.raises(InputError, match="has changed"):
            raydhh.resume(tmp_path / "r", problem=with_formulas(formulas), evaluations=20)


def test_ask_and_tell_finds_a_formula_again_or_asks_for_it(tmp_path):
    problem = with_formulas({"merit": lambda speed, power: speed / power}, None)
    (design,) = raydhh.Optimizer(problem, output=tmp_path / "run", **QUICK).ask()
    with pytest.raises(InputError, match="formulas; pass it"):
        raydhh.Optimizer.open(tmp_path / "run")
    optimizer = raydhh.Optimizer.open(tmp_path / "run", problem=problem)
    optimizer.tell(design, {"speed": 3, "power": 4})
    assert optimizer.result().F.tolist() == [[0.75]]


@pytest.mark.slow
def test_a_problem_file_states_formulas_limits_and_targets(tmp_path):
    (tmp_path / "solver.py").write_text(
        "import json\nx = json.load(open('input.json'))\n"
        "print(json.dumps({'speed': x['width'] + 1, 'power': x['height'] ** 2}))"
    )
    (tmp_path / "more.py").write_text("def merit(speed, power):\n    return speed / power\n")
    (tmp_path / "p.toml").write_text(f"""
        command = [{json.dumps(sys.executable)}, "solver.py"]
        formulas = {{ area = "width * height", merit = "more.py:merit" }}
        objectives = {{ merit = "max", speed = 3.5 }}
        constraints = {{ area = "== 5", power = [1.5, 6] }}
        variables = {{ width = {{ lower = 1, upper = 4 }}, height = {{ lower = 1, upper = 3 }} }}
    """)
    raydhh.minimize(tmp_path / "p.toml", evaluations=10, output=tmp_path / "run", **QUICK)
    result = raydhh.resume(tmp_path / "run", evaluations=20)
    assert result.feasible
    for row in result.front.to_pylist():
        assert row["width"] * row["height"] == pytest.approx(5, abs=1e-9) and 1.5 <= row["power"] <= 6
        assert row["merit"] == (row["width"] + 1) / row["height"] ** 2


def test_a_function_that_fails_costs_its_design_even_if_no_output_is_needed():
    problem = with_formulas({"area": "width * height"}, lambda x: {"root": math.sqrt(x["width"] - 2)})
    result = raydhh.minimize(problem, evaluations=40, **QUICK)
    assert result.failures and result.X[:, 0].min() >= 2
