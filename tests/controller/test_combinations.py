"""Whatever is combined, the budget is exact, and a front below its cap is exactly the best that was evaluated."""

import functools
import itertools
import json
import os
import subprocess
import sys
import zlib

import moocore
import numpy as np
import optuna
import pytest
from functions import recorded_mixture
from helpers import lines_of

import raydhh

DOORS = ["batches", "vectorised", "raised", "ask and tell", "folder", "optuna", "asynchronous"]
KINDS = {
    "reals": {"x": raydhh.Real(0, 1), "y": raydhh.Real(1e-3, 1, log=True)},
    "discrete": {"x": raydhh.Integer(0, 40), "kind": raydhh.Choice([0, 1, 2]), "y": raydhh.Real(0, 1, step=0.05)},
    "mixed": {"x": raydhh.Real(0, 1), "on": raydhh.Boolean(), "y": raydhh.Integer(0, 5)},
    "arrays": {"bits": raydhh.Boolean(size=6), "order": raydhh.Permutation(5), "shares": raydhh.Fractions(3)},
}
BUDGETS = [1, 2, 3, 4, 5, 7, 11, 16, 23, 31, 39]
LARGE = 250  # without models; enough for the local searches
CASES = [
    case
    for case in itertools.product(DOORS, (False, True), (False, True), (False, True), KINDS)
    # Optuna's sampler has no arrays, and no say in noise, goals or models.
    if case[0] != "optuna" or (case[1:4] == (False, False, True) and case[4] != "arrays")
]
pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore:.*evaluations failed", "ignore:.*three generations"),
]


def name_of(case):
    return "-".join([case[0], *itertools.compress(("noisy", "goals", "models"), case[1:4]), case[4]])


def ask_and_tell(optimizer_of, problem, rng):
    seeds, pending = itertools.count(), optimizer_of().ask(3)
    while pending:
        design, optimizer = pending.pop(rng.integers(len(pending))), optimizer_of()
        optimizer.tell(design, problem.function(design, next(seeds)))
        pending += optimizer.ask(rng.integers(not pending, 4))
    return optimizer.result()


def with_optuna(problem, budget, seed):
    def objective(trial):
        design = {}
        for name, kind in problem.space.variables.items():
            if isinstance(kind, raydhh.Boolean | raydhh.Choice):
                design[name] = trial.suggest_categorical(name, getattr(kind, "options", [False, True]))
            elif isinstance(kind, raydhh.Integer):
                design[name] = trial.suggest_int(name, kind.lower, kind.upper)
            else:
                design[name] = trial.suggest_float(name, kind.lower, kind.upper, log=kind.log, step=kind.step)
        F, G = problem.function(design)
        trial.set_constraint("g", np.nan_to_num(G[0]))
        return F

    sampler = raydhh.OptunaSampler(evaluations=budget, seed=seed)
    study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler)
    study.optimize(objective, n_trials=budget)


def search(case, budget, size, seed, folder):
    door, noisy, goals, models, kind = case
    rng, vectorized = np.random.default_rng(seed), door == "vectorised"
    problem = raydhh.Problem(
        functools.partial(recorded_mixture, folder / "calls", noisy, vectorized),
        variables=KINDS[kind],
        objectives={"low": "min", "high": "max"},
        constraints=1,
        noisy=noisy,
        vectorized=vectorized,
    )
    strategy = raydhh.get_strategy("auto", model=models)
    options = {"evaluations": budget, "seed": seed, "population": size, "goals": {"low": (0.3, 0.6)} if goals else None}
    if door == "optuna":
        return with_optuna(problem, budget, seed)
    if door == "ask and tell":
        optimizer = raydhh.Optimizer(problem, strategy, **options)
        return ask_and_tell(lambda: optimizer, problem, rng)
    if door == "folder":
        raydhh.Optimizer(problem, strategy, **options, output=folder / "out")
        return ask_and_tell(lambda: raydhh.Optimizer.open(folder / "out"), problem, rng)
    options["batch"] = int(rng.choice([1, 3, 10]))
    if door == "raised":
        raydhh.minimize(problem, strategy, **options | {"evaluations": -(-budget // 3)}, output=folder / "out")
        return raydhh.resume(folder / "out", evaluations=budget, problem=problem)
    workers = {"asynchronous": True, "workers": 2, "backend": "local"} if door == "asynchronous" else {}
    return raydhh.minimize(problem, strategy, **options, **workers)


def best_of(values):
    """Rows of two objectives, the second to be maximised, and a constraint."""
    values = values[np.isfinite(values).all(axis=1)]
    violation = values[:, 2].clip(0)
    least = values[violation == violation.min(initial=np.inf)]
    return (
        least[moocore.is_nondominated(least[:, :2], maximise=[False, True], keep_weakly=True)] if len(least) else least
    )


def check(case, budget, size, seed, folder):
    folder.mkdir()
    try:
        result = search(case, budget, size, seed, folder)
    except raydhh.RunError as error:
        assert "evaluations failed" in str(error) and all("NaN" in line for line in lines_of(folder / "calls"))
        return
    calls = [json.loads(line) for line in lines_of(folder / "calls")]
    designs, values = [str(design) for design, _ in calls], np.array([values for _, values in calls])
    assert len(calls) == budget
    if result is None:  # Optuna keeps the front itself
        return
    assert result.evaluations == sum(result.trace["cost"].to_pylist()) == budget and len(result.F) <= size
    found, distinct = np.hstack([result.F, result.G]), dict(zip(designs, values, strict=True))
    assert len(best_of(found)) == len(found)
    if case[1]:  # a noisy front holds means, each of a design's latest answers
        for x, row, count in zip(result.X.tolist(), found, result.front["(count)"].to_pylist(), strict=True):
            own = values[[design == str(x) for design in designs]]
            assert len(own) >= count and (own.min(axis=0) - 1e-9 <= row).all() and (row <= own.max(axis=0) + 1e-9).all()
        assert len(found) or not len(best_of(values))
        return
    assert len(distinct) == budget or case[0] == "vectorised"
    best = best_of(np.array(list(distinct.values())))
    assert len(found) == min(size, len(best)) and set(map(tuple, found)) <= set(map(tuple, best))
    assert len(best) > size or sorted(found.tolist()) == sorted(best.tolist())


def is_quick(case):
    """`make test` takes a sample, and a smaller one of the doors that need workers or folders."""
    return zlib.crc32(name_of(case).encode()) % (16 if case[0] in ("asynchronous", "folder", "raised") else 4) == 0


@pytest.mark.parametrize(
    "case", [pytest.param(case, id=name_of(case), marks=[] if is_quick(case) else pytest.mark.slow) for case in CASES]
)
def test_the_budget_and_the_front_are_exact(case, tmp_path):
    rng, is_costly = np.random.default_rng(zlib.crc32(name_of(case).encode())), case[0] in ("asynchronous", "folder")
    budgets = [*rng.choice(BUDGETS, 1 if is_costly else 2), *[LARGE] * (not case[3] and case[0] != "folder")]
    for number, budget in enumerate(budgets):
        check(case, int(budget), int(rng.choice([4, 12, 40])), int(rng.integers(1000)), tmp_path / str(number))


@pytest.mark.parametrize("door", ["batches", "ask and tell"])
def test_noise_and_goals_at_every_small_budget(door, tmp_path):
    for budget in range(1, 42):
        check((door, True, True, False, "reals"), budget, 12, budget, tmp_path / str(budget))


BEYOND_AN_ARRAY = """
import numpy as np
from raydhh.kernels.rows import pick_members
members = (np.zeros((1, 1)),) * 3 + (np.zeros(1),)
pick_members(np.array([2]), members, members)
"""


@pytest.mark.slow
@pytest.mark.timeout(1500)
def test_no_kernel_reads_or_writes_outside_an_array(tmp_path):
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    beyond = subprocess.run([sys.executable, "-c", BEYOND_AN_ARRAY], env=checked, capture_output=True, text=True)
    assert "IndexError" in beyond.stderr
    others = [sys.executable, "-m", "pytest", __file__, "-q", "-k", "not outside_an_array", "-p", "no:cacheprovider"]
    done = subprocess.run([*others, "--basetemp", tmp_path / "runs"], env=checked, capture_output=True, text=True)
    assert done.returncode == 0 and f"{len(CASES) + 2} passed" in done.stdout, done.stdout[-3000:]
