"""A point without objectives that violates a constraint is infeasible by that amount."""

import json
import sys

import numpy as np
import pytest
from helpers import assert_same, budget_for, command, every_method, unit_problem

import raydhh

SIZE = {"evaluations": 400, "population": 10}


def skipping(X, allowed=1.0):
    """The second constraint needs the simulation too. Of random points, 1 in 120 is feasible."""
    excess = X[:, 1:].sum(axis=1) - allowed
    simulated = np.where(excess[:, None] > 0, np.nan, np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1], -X[:, 0]]))
    return simulated[:, :2], np.column_stack([excess, simulated[:, 2]])


def hopeless(X):
    return skipping(X, -1.0)


@pytest.mark.parametrize("skipped", [[np.nan, np.nan], [np.inf, np.inf], None, "by name"])
@pytest.mark.slow
def test_the_violation_leads_to_feasible_points(skipped):
    def simulate(x):
        excess = x[1:].sum() - 1
        if excess <= 0:
            return [x[0], 1 - x[0] + x[1]], [excess]
        return {"g1": excess} if skipped == "by name" else (skipped, [excess])

    for seed in (1, 2, 3):
        result = raydhh.minimize(unit_problem(simulate, 8, constraints=1), evaluations=800, population=20, seed=seed)
        assert result.feasible and not result.failures and np.isfinite(result.F).all()


@pytest.mark.filterwarnings("error")
@every_method
def test_every_method_follows_the_violation(method):
    violations, size = [], SIZE | {"evaluations": budget_for(method, SIZE["evaluations"])}
    start = np.random.default_rng(1).uniform(0.3, 1, (10, 6))  # all infeasible, so that there is room to improve

    def recorded(X):
        F, G = skipping(X)
        violations.extend(np.maximum(G[:, 0], 0))
        return F, G

    result = raydhh.minimize(unit_problem(recorded, 6, constraints=2, vectorized=True), method, **size, initial=start)
    least = max(result.G[:, 0].max(), 0)
    assert not result.failures and least < min(violations[:10])
    assert least == min(violations) or method == "hh-rila"  # as published, it drops the losers of its contest
    assert np.isfinite(result.F).all() == result.feasible


def test_skipped_points_are_stored_and_resumed(tmp_path):
    calls, interrupt_at = [], [75]

    def simulate(x):
        if len(calls) in interrupt_at:
            raise KeyboardInterrupt
        calls.append(x)
        return tuple(part[0] for part in skipping(x[None]))

    problem = unit_problem(simulate, 6, constraints=2)
    with pytest.raises(KeyboardInterrupt):
        raydhh.minimize(problem, **SIZE, output=tmp_path / "run")
    interrupt_at.clear()
    resumed = raydhh.resume(tmp_path / "run", allow_changed_code=True)
    assert len(calls) == 400 and resumed.feasible
    assert_same(resumed, raydhh.minimize(problem, **SIZE))


def test_a_front_of_skipped_points_loads_and_is_reported(tmp_path):
    problem = unit_problem(hopeless, 6, constraints=2, vectorized=True)
    result = raydhh.minimize(problem, **SIZE, output=tmp_path / "run")
    loaded, best = raydhh.load(tmp_path / "run"), result.front.to_pylist()[0]
    assert not loaded.feasible and not loaded.failures and np.array_equal(loaded.G, result.G)
    assert np.isnan([best["f1"], best["f2"], best["g2"]]).all() and 1 <= best["g1"] < 1.5
    command("report", tmp_path / "run")
    assert (tmp_path / "run" / "report.html").exists()


@pytest.mark.parametrize("skipped", ["{'g': g}", "{'a': None, 'b': None, 'g': g}"])
def test_a_program_may_skip(skipped, tmp_path):
    source = "import json, sys; x = json.load(sys.stdin)['x']; g = x - 0.5\n"
    source += f"print(json.dumps({skipped} if g > 0 else dict(a=x, b=-x, g=g)))"
    (tmp_path / "p.toml").write_text(
        f"command = {json.dumps([sys.executable, '-S', '-c', source])}\nobjectives = ['a', 'b']\n"
        "constraints = ['g']\nvariables.x = { lower = 0, upper = 1 }"
    )
    result = raydhh.minimize(tmp_path / "p.toml", evaluations=8, population=8, backend="local")
    assert result.feasible and not result.failures and len(result.X) < 8
