"""COCO's bbob-biobj suite (Brockhoff et al. 2022), scored by COCO's own logger. Instances 1 to 3 served for tuning."""

import contextlib
import io
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.timing import show
from raydhh.heuristics import ALGORITHMS, COMPARATORS

_FUNCTIONS = range(1, 56)
_TARGETS = np.logspace(0, -5, 51)
_BOUND = 5.0
_UNSEEN = 4
_COMO, _KERNELS = "COMO-CMA-ES", 10


def _problem(theirs: Any) -> raydhh.Problem:
    def function(X: Floats) -> Floats:
        return np.array([theirs(x) for x in X])

    return raydhh.Problem(function, bounds=[(-_BOUND, _BOUND)] * theirs.dimension, objectives=2, vectorized=True)


def _with_a_boolean(theirs: Any, evaluations: int) -> None:
    """With the wrong value, a design is evaluated a little away from where it lies."""

    def function(designs: dict[str, Any]) -> Floats:
        return np.array([theirs(x) for x in designs["x"] + np.where(designs["on"], 0, 0.1)[:, None]])

    variables: dict[str, Any] = {"x": raydhh.Real(-_BOUND, _BOUND, size=theirs.dimension), "on": raydhh.Boolean()}
    problem = raydhh.Problem(function, variables=variables, objectives=2, vectorized=True)
    raydhh.minimize(problem, evaluations=evaluations)


def _raised(theirs: Any, evaluations: int) -> None:
    raydhh.minimize(problem := _problem(theirs), evaluations=100, output="run")
    raydhh.resume("run", evaluations=evaluations, problem=problem, allow_changed_code=True)


def _in_rounds(theirs: Any, evaluations: int) -> None:
    optimizer = raydhh.Optimizer(_problem(theirs), evaluations=evaluations)
    while designs := optimizer.ask(20):
        for design in designs:
            optimizer.tell(design, theirs(design))


_WAYS: dict[str, Callable[[Any, int], None]] = {
    "one added Boolean": _with_a_boolean,
    "a budget raised from 100": _raised,
    "ask and tell, in rounds of 20": _in_rounds,
}


def _como(theirs: Any, evaluations: int) -> None:
    """It is told the suite's reference point, which raydhh's methods are not."""
    import comocma

    starts = np.random.default_rng(1).uniform(1 - _BOUND, _BOUND - 1, (_KERNELS, theirs.dimension))
    np.random.seed(1)
    with contextlib.redirect_stdout(io.StringIO()):
        kernels = comocma.get_cmas(list(starts), 2.0, inopts={"verbose": -9, "verb_log": 0, "seed": np.nan})
        search = comocma.Sofomore(kernels, list(theirs.largest_fvalues_of_interest), opts={"archive": False})
        while theirs.evaluations < evaluations and not search.stop():
            points = search.ask("all")
            values = [theirs(x) for x in points[: evaluations - theirs.evaluations]]
            if len(values) == len(points):
                search.tell(points, values)


def gap(method: Any, function: int, instance: int, n_var: int = 10, evaluations: int = 25_000, seed: int = 1) -> float:
    """By how much the hypervolume of all evaluated points falls short of the best that is known."""
    import cocoex

    cocoex.log_level("warning")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        which = f"dimensions: {n_var} function_indices: {function}"
        suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", which)
        problem = suite.get_problem(0, observer := cocoex.Observer("bbob-biobj", "log_nondominated: none"))
        if method == _COMO:
            _como(problem, evaluations)
        elif method in _WAYS:
            _WAYS[method](problem, evaluations)
        else:
            raydhh.minimize(_problem(problem), method, evaluations=evaluations, seed=seed, backend="local")
        problem.free()
        (log,) = Path(observer.result_folder).rglob("*_hyp.tdat")
        return float(log.read_text().split()[-1])


def _reached(method: Any, *case: int) -> Floats:
    """For each function, the share of the 51 targets from 1 to 1e-5 that is met."""
    gaps = np.array([gap(method, function, *case) for function in _FUNCTIONS])
    return (gaps[:, None] <= _TARGETS).mean(axis=1)


def by_budget() -> None:
    """`auto` on bbob-biobj, with and without its local searches: five instances, three budgets and two sizes."""
    cases = [(instance, 10, 25_000) for instance in range(1, 6)]
    cases += [(_UNSEEN, 20, 25_000), (_UNSEEN, 10, 100_000), (_UNSEEN, 10, 1000)]
    without = raydhh.get_strategy("auto", local_search=False)
    rows: list[list[Any]] = [["instance", "variables", "evaluations", "auto", "local_search=false"]]
    for case in cases:
        is_compared = case[0] == _UNSEEN and case[2] > 1000
        shares = [_reached(method, *case).mean() for method in ["auto", *[without] * is_compared]]
        rows.append([*case, *(f"{share:.3f}" for share in shares), *[None] * (not is_compared)])
    show("The share of targets reached, over 55 functions.", rows)


def without_cliffs() -> None:
    """`auto` on bbob-biobj from 2,000 to 25,000 evaluations; and with a Boolean, a raised budget, and ask and tell."""
    cases = [("auto", budget, 1) for budget in (2_000, 5_000, 10_000)]
    cases += [("auto", budget, 4) for budget in (22_000, 25_000)]  # these lie closer together than two seeds do
    rows = [["run", "evaluations", "score", "of each seed"]]
    for way, budget, seeds in cases + [(way, 25_000, 1) for way in _WAYS]:
        scores = [_reached(way, _UNSEEN, 10, budget, 1 + seed).mean() for seed in range(seeds)]
        rows.append([way, f"{budget:,}", f"{np.mean(scores):.3f}", ", ".join(f"{one:.3f}" for one in scores)])
    show(f"Instance {_UNSEEN}, 10 variables: the share of targets reached.", rows)


def against_rivals() -> None:
    """`auto` on an instance of bbob-biobj that no tuning has seen, beside all our algorithms and COMO-CMA-ES."""
    rivals = [*(kind.name for kind in (*ALGORITHMS, *COMPARATORS)), _COMO]
    ours, theirs = _reached("auto", _UNSEEN), np.array([_reached(rival, _UNSEEN) for rival in rivals])
    rows: list[list[Any]] = [["method", "targets reached", "auto reaches more", "as many", "fewer"]]
    rows.append(["auto", f"{ours.mean():.3f}", None, None, None])
    contenders = {"the best rival on each function": theirs.max(axis=0), **dict(zip(rivals, theirs, strict=True))}
    for name, own in sorted(contenders.items(), key=lambda pair: -pair[1].mean()):
        rows.append([name, f"{own.mean():.3f}", *(int((np.sign(ours - own) == sign).sum()) for sign in (1, 0, -1))])
    show(f"Instance {_UNSEEN}, 10 variables, 25,000 evaluations, one run of each on each of 55 functions.", rows)
