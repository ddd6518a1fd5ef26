"""The papers' comparators: each on the ground that it is known for, and its time."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.timing import best_seconds, show
from raydhh.experiments.statistics import ALPHA, rank_sum
from raydhh.heuristics import COMPARATORS

_SEEDS = range(1, 12)


class Ground(NamedTuple):
    problem: raydhh.Problem
    front: Floats


def _built_in(name: str, **options: Any) -> Ground:
    problem = raydhh.get_problem(name, **options)
    front = problem.reference_front(2000)
    assert front is not None
    return Ground(problem, front)


def _variant(of: Ground, function: Callable[[Floats], Any], constraints: int = 0) -> raydhh.Problem:
    bounds, n_obj = of.problem.bounds, of.problem.n_obj
    return raydhh.Problem(function, bounds=bounds, objectives=n_obj, constraints=constraints, vectorized=True)


def _shifted(name: str, scattered: bool = False) -> Ground:
    """With 500 variables. The distance variables are best at 0.3, or each at its own place, 0.1 to 0.3 from 0.5."""
    ground, rng = _built_in(name, n_var=500), np.random.default_rng(1)
    start = ground.problem.n_obj - 1
    best = 0.5 + rng.choice([-1, 1], 500 - start) * rng.uniform(0.1, 0.3, 500 - start) if scattered else 0.3

    def function(X: Floats) -> Floats:
        moved = X.copy()
        moved[:, start:] = np.abs(X[:, start:] - best) if name == "zdt1" else X[:, start:] - best + 0.5
        return ground.problem.call_batch(moved).F

    return Ground(_variant(ground, function), ground.front)


def _behind_ellipses(power: float, centres: tuple[float, float], lengths: tuple[float, float]) -> Ground:
    """After LIR-CMOP5 and LIR-CMOP6 (Fan et al. 2019): two long infeasible ellipses lie across the way."""
    numbers = np.arange(2, 31)

    def function(X: Floats) -> tuple[Floats, Floats]:
        phases = 0.5 * np.pi * numbers * X[:, :1] / 30
        errors = np.square(X[:, 1:] - np.where(numbers % 2, np.sin(phases), np.cos(phases)))
        first = 0.7057 + X[:, :1] + 10 * errors[:, 1::2].sum(axis=1, keepdims=True)
        second = 1.7057 - X[:, :1] ** power + 10 * errors[:, ::2].sum(axis=1, keepdims=True)
        along, across = first + second - 2 * np.array(centres), second - first
        return np.hstack([first, second]), 0.1 - along**2 / 8 - across**2 / (2 * np.square(lengths))

    x = np.linspace(0, 1, 1000)
    problem = raydhh.Problem(function, bounds=[(0, 1)] * 30, objectives=2, constraints=2, vectorized=True)
    return Ground(problem, 0.7057 + np.column_stack([x, 1 - x**power]))


def _behind_a_shell() -> Ground:
    """C1-DTLZ3 (Jain and Deb 2014): objective vectors of length 4 to 9 are infeasible."""
    ground = _built_in("dtlz3", n_obj=3)

    def function(X: Floats) -> tuple[Floats, Floats]:
        F = ground.problem.call_batch(X).F
        squares = np.square(F).sum(axis=1, keepdims=True)
        return F, (squares - 16) * (81 - squares)

    return Ground(_variant(ground, function, constraints=1), ground.front)


def _inverted() -> Ground:
    """Inverted DTLZ1 (Jain and Deb 2014): a triangle that stands on its tip."""
    ground = _built_in("dtlz1", n_obj=3)

    def invert(F: Floats) -> Floats:
        return F.sum(axis=1, keepdims=True) - F

    return Ground(_variant(ground, lambda X: invert(ground.problem.call_batch(X).F)), invert(ground.front))


_WEIGHTING, _IRREGULAR = (["wof-smpso"], ["nsga2", "smpso"]), (["ar-moea", "rvea-igng"], ["nsga3"])
_BLOCKED, _MANY = (["pps"], ["moead-de"]), (["nmpso", "maoea-igd"], ["nsga2"])
# Each has its ground, its evaluations, the comparators and their rivals.
CONTESTS: dict[str, tuple[Callable[[], Ground], int, list[str], list[str]]] = {
    "DTLZ2, 500 scattered": (partial(_shifted, "dtlz2", True), 1_000_000, ["lmea"], ["nsga2", "smpso"]),
    "DTLZ2, 500 shifted": (partial(_shifted, "dtlz2"), 50_000, *_WEIGHTING),
    "ZDT1, 500 shifted": (partial(_shifted, "zdt1"), 50_000, *_WEIGHTING),
    "ZDT1, 500 scattered": (partial(_shifted, "zdt1", True), 50_000, *_WEIGHTING),
    "LIR-CMOP5": (partial(_behind_ellipses, 0.5, (1.6, 2.5), (4, 8)), 150_000, *_BLOCKED),
    "LIR-CMOP6": (partial(_behind_ellipses, 2, (1.8, 2.8), (8, 8)), 150_000, *_BLOCKED),
    "C1-DTLZ3": (_behind_a_shell, 150_000, *_BLOCKED),
    "DTLZ1, inverted": (_inverted, 50_000, *_IRREGULAR),
    "DTLZ5": (partial(_built_in, "dtlz5"), 50_000, *_IRREGULAR),
    "DTLZ7": (partial(_built_in, "dtlz7"), 50_000, *_IRREGULAR),
    "DTLZ1, 10 objectives": (partial(_built_in, "dtlz1", n_obj=10), 50_000, *_MANY),
    "DTLZ2, 10 objectives": (partial(_built_in, "dtlz2", n_obj=10), 50_000, *_MANY),
}


def distances(ground: Ground, method: str, evaluations: int, seeds: range = _SEEDS) -> Floats:
    """IGD+ for each seed, with objectives scaled by the true front's extent."""
    widths = np.ptp(ground.front, axis=0)
    results = [raydhh.minimize(ground.problem, method, evaluations=evaluations, seed=seed) for seed in seeds]
    return np.array([raydhh.indicators.igd_plus(result.F / widths, ground.front / widths) for result in results])


def known_strengths() -> None:
    """Eight comparators against classic algorithms, on the kinds of problem that they were made for."""
    rows: list[list[Any]] = [["problem", "evaluations", "comparator", "IGD+", "rival", "IGD+", "better"]]
    for name, (make, evaluations, comparators, rivals) in CONTESTS.items():
        ground = make()
        values = {method: distances(ground, method, evaluations) for method in (*comparators, *rivals)}
        medians = {method: f"{np.median(own):.3g}" for method, own in values.items()}
        for method, rival in ((method, rival) for method in comparators for rival in rivals):
            (p,), (worse,) = rank_sum([values[method]], [values[rival]])
            better = "neither" if p >= ALPHA else rival if worse > 0.5 else method
            rows.append([name, f"{evaluations:,}", method, medians[method], rival, medians[rival], better])
    show(f"Medians of {len(_SEEDS)} seeds; better by a rank-sum test", rows)


def own_time() -> None:
    """Microseconds an evaluation on three-objective DTLZ2, beside our NSGA-II and pymoo's CMOPSO."""
    from pymoo.algorithms.moo.cmopso import CMOPSO
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    names, theirs = ["nsga2", *(kind.name for kind in COMPARATORS)], get_problem("dtlz2", n_var=12, n_obj=3)
    contenders = {name: partial(raydhh.minimize, "dtlz2", name, evaluations=50_000) for name in names}
    each = {name: 1e6 * seconds / 50_000 for name, seconds in best_seconds(contenders).items()}
    peer = best_seconds({0: lambda: minimize(theirs, CMOPSO(pop_size=100), ("n_eval", 5000), seed=1)}, 2)[0]
    each["pymoo's CMOPSO"] = 1e6 * peer / 5000
    rows = [[name, f"{own:.2f}", f"{own / each['nsga2']:.1f}"] for name, own in each.items()]
    show("Whole calls, warm", [["method", "µs", "times NSGA-II's"], *rows])
