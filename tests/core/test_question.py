"""Limits and targets, stated in the user's own values."""

import json

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import SLOW_ON_RAY, assert_same, budget_for, every_method, slow

import raydhh
from raydhh import InputError, Real

QUICK = {"strategy": "nsga2", "population": 10}


def amplifier(x):
    a, b = x["a"], x["b"]
    return {"cost": a + b, "colour": 500 + 200 * b, "margin": 50 + 30 * a, "offset": 20 * (a - b), "note": a * b}


def stated(function=amplifier, **changes):
    question = {"objectives": {"cost": "min", "colour": 640}, "constraints": {"margin": ">= 60", "offset": (-5, 5)}}
    return raydhh.Problem(function, variables={"a": Real(0, 1), "b": Real(0, 1)}, **question | changes)


def assert_as_they_came(table):
    for row in table.to_pylist():
        assert {name: row[name] for name in amplifier(row)} == amplifier(row)


@pytest.mark.parametrize(
    ("limit", "excess"),
    [(">= -0.12", 0.38), ("<= 200", -200.5), ("≥ −1", -0.5), ((-1, 1), -0.5), ([0, 2], 0.5), ((None, -2), 1.5)],
)
def test_a_limit_in_a_dict_decides_what_is_feasible(limit, excess):
    problem = raydhh.Problem(
        lambda x: {"a": x[0], "b": 1 - x[0], "cm": -0.5},
        bounds=[(0, 1)],
        objectives=["a", "b"],
        constraints={"cm": limit},
    )
    result = raydhh.minimize(problem, evaluations=10, **QUICK)
    assert result.feasible == (excess <= 0)
    assert result.G[:, 0] == pytest.approx(excess)
    assert set(result.front["cm"].to_pylist()) == {-0.5}


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        (200, 'write "<= 200" or ">= 200"'),
        (np.float64(2.5), 'write "<= 2.5" or ">= 2.5"'),
        ("200", "a pair"),
        ("> 60", 'write ">= 60"'),
        (">= 60 deg", "no unit"),
        (">= 1,5", "decimal point"),
        ("<= cost", "limit a formula"),
        (">= nan", "finite"),
        ((5, -5), "cannot be met"),
        ((None, None), "no bound"),
        ((1, 2, 3), "a pair"),
        (True, "a pair"),
    ],
)
def test_an_unclear_limit_is_refused(limit, cause):
    with pytest.raises(InputError, match="the limit of 'margin'") as error:
        stated(constraints={"margin": limit})
    assert cause in str(error.value)


@pytest.mark.parametrize("aim", [True, "600", float("nan"), None])
def test_an_unclear_target_is_refused(aim):
    with pytest.raises(InputError, match="'colour'"):
        stated(objectives={"colour": aim})


@every_method
def test_every_method_keeps_the_limits_and_shows_outputs_as_they_came(method):
    result = raydhh.minimize(stated(), method, evaluations=budget_for(method, 240, 24), population=12)
    assert result.feasible
    assert_as_they_came(result.front)
    margin, offset, colour = (result.front[name].to_numpy() for name in ("margin", "offset", "colour"))
    assert np.array_equal(result.G, np.column_stack([60 - margin, np.maximum(-5 - offset, offset - 5)]))
    assert np.array_equal(result.F[:, 1], np.abs(colour - 640))
    assert (result.G <= 0).all()
    assert all(map(np.array_equal, stated().evaluate(result.X), (result.F, result.G)))


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("backend", ["local", SLOW_ON_RAY])
def test_a_folder_holds_the_outputs_and_resumes(tmp_path, vectorized, backend):
    problem, options = stated(vectorized=vectorized), QUICK | {"backend": backend}
    whole = raydhh.minimize(problem, evaluations=60, output=tmp_path / "run", **options)
    assert_as_they_came(pq.read_table(tmp_path / "run/journal"))
    loaded = raydhh.load(tmp_path / "run")
    assert_same(whole, loaded)
    assert np.array_equal(loaded.G, whole.G) and np.array_equal(loaded.F, whole.F)
    described = json.loads((tmp_path / "run/run.json").read_text())["problem"]
    assert described["constraints"] == {"margin": ">= 60.0", "offset": [-5, 5]}
    assert_as_they_came(raydhh.resume(tmp_path / "run", problem=problem, evaluations=90).front)
    with pytest.raises(InputError, match="its constraints"):
        changed = stated(vectorized=vectorized, constraints={"margin": ">= 70", "offset": (-5, 5)})
        raydhh.resume(tmp_path / "run", problem=changed, evaluations=120)


def test_an_objective_may_have_a_limit_too():
    result = raydhh.minimize(stated(constraints={"cost": ">= 0.5"}), evaluations=100, **QUICK)
    assert result.front.column_names[:4] == ["a", "b", "cost", "colour"]
    assert 0.5 <= result.F[:, 0].min() < 0.7


def test_the_size_of_a_limit_does_not_change_the_search():
    def run(first, second):
        problem = raydhh.Problem(
            lambda x: {"f1": x[0], "f2": x[1], "p": first * x[2:5].sum(), "q": second * x[5:].sum()},
            bounds=[(0, 1)] * 8,
            objectives=2,
            constraints={"p": f"<= {first * 0.25}", "q": f">= {second * 2.75}"},
        )
        return raydhh.minimize(problem, evaluations=100, **QUICK).X

    assert np.array_equal(run(1, 1), run(2.0**30, 2.0**-30))


def test_a_measured_equality_is_met_within_its_tolerance():
    question = stated(constraints={"margin": "== 60"}).question
    outputs = np.column_stack([np.ones((3, 2)), [60.005, 59.995, 60.007]])
    assert (question.population(np.zeros((3, 2)), outputs).violation == 0).tolist() == [True, True, False]


def test_a_simulation_may_be_skipped_by_the_limit_that_it_breaks():
    problem = stated(lambda x: amplifier(x) if x["a"] > 0.5 else {"margin": 10 * x["a"]})
    result = raydhh.minimize(problem, evaluations=100, **QUICK)
    assert result.feasible and not result.failures


def test_a_failure_names_the_output():
    problem = stated(lambda x: amplifier(x) | ({"margin": np.nan} if x["a"] < 0.2 else {}))
    failed = raydhh.minimize(problem, evaluations=40, **QUICK).failed
    assert set(failed["(cause)"].to_pylist()) == {"'margin' is nan"}


@pytest.mark.parametrize("strategy", ["nsga2", slow("auto")])
def test_a_noisy_output_is_averaged_before_it_is_compared_with_its_target(strategy):
    def noisy(x, seed):
        noise = np.random.default_rng(seed).normal(size=2)
        return {"cost": x["a"], "colour": 640 + 20 * noise[0], "margin": 70 + noise[1], "offset": 0}

    result = raydhh.minimize(stated(noisy, noisy=True), strategy, evaluations=300, population=10)
    front = {name: result.front[name].to_numpy() for name in result.front.column_names}
    assert np.array_equal(result.F[:, 1], np.abs(front["colour"] - 640))
    for name, deviation in {"colour": 20, "margin": 1}.items():
        assert front[f"{name} (standard error)"] * np.sqrt(front["(count)"]) == pytest.approx(deviation, rel=0.6)


def test_ask_and_tell_opens_its_folder_with_the_limits(tmp_path):
    optimizer = raydhh.Optimizer(stated(None), output=tmp_path / "run", **QUICK)
    for design in optimizer.ask(3):
        raydhh.Optimizer.open(tmp_path / "run").tell(design, amplifier(design))
    optimizer.tell({"a": 0.5, "b": 0.5}, amplifier({"a": 0.5, "b": 0.5}))
    assert optimizer.result().feasible
    assert_as_they_came(optimizer.result().front)


@pytest.mark.slow
def test_a_target_is_matched_at_little_cost_in_few_evaluations():
    def dye(x):
        wavelength = 400 + 200 * x[0] + 120 * x[1] * x[2] + 60 * np.sin(3 * x[3])
        return {"wavelength": wavelength, "cost": 1 + ((x - [0.2, 0.3, 0.7, 0.2]) ** 2).sum()}

    problem = raydhh.Problem(dye, bounds=[(0, 1)] * 4, objectives={"wavelength": 600, "cost": "min"})
    for seed in (1, 2, 3):
        F = raydhh.minimize(problem, evaluations=40, seed=seed).F
        assert F[F[:, 0] < 1, 1].min(initial=np.inf) < 1.19
