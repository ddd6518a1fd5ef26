"""How near a search with goals comes to the best attainable score, beside a plain search and pymoo's."""

import functools
from typing import Any

import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.pymoo_runs import ForPymoo
from raydhh.experiments.benchmarks.timing import show

SEEDS = range(1, 7)  # the goals of odd seeds are too bold, and those of even ones too modest
MANY = [("dtlz1", 5), ("dtlz1", 10), ("dtlz2", 5), ("dtlz2", 10), ("dtlz3", 5), ("wfg4", 5), ("wfg4", 10), ("wfg6", 10)]
TWO = [("zdt1", 2), ("zdt2", 2), ("dtlz2", 2), ("wfg4", 2)]
_BUDGET, _SMALL_BUDGET = 25_000, 100


def _radius(name: str, F: Floats) -> float:
    """1 on the true front, and more behind it."""
    if name == "zdt1":
        return float(F[1] + np.sqrt(F[0]))
    if name == "zdt2":
        return float(F[1] + F[0] ** 2)
    if name == "dtlz1":
        return float(2 * F.sum())
    return float(np.linalg.norm(F / (2 * np.arange(1, len(F) + 1)) if name.startswith("wfg") else F))


def _first_attainable(name: str, origin: Floats, direction: Floats) -> float:
    low, high = float(np.max(-origin / direction)), 100.0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if _radius(name, origin + middle * direction) >= 1 else (middle, high)
    return high


@functools.cache
def case(name: str, n_obj: int, seed: int) -> tuple[raydhh.Problem, Floats, Floats, float]:
    """The problem, the goals, their gaps to the acceptable values, and the best attainable score."""
    problem = raydhh.get_problem(name, **({} if name.startswith("zdt") else {"n_obj": n_obj}))
    rng, widths = np.random.default_rng(seed), problem.nadir - problem.ideal
    direction = widths * rng.uniform(0.3, 1, n_obj)
    on_front = direction * _first_attainable(name, np.zeros(n_obj), direction)
    goal, gap = on_front * (0.8 if seed % 2 else 1.2), 0.2 * widths * rng.uniform(0.5, 1.5, n_obj)
    return problem, goal, gap, _first_attainable(name, goal, gap)


def distance(name: str, n_obj: int, seed: int, F: Floats) -> float:
    _, goal, gap, best = case(name, n_obj, seed)
    return float(((F - goal) / gap).max(axis=1).min() - best)


def ours(name: str, n_obj: int, seed: int, evaluations: int, with_goals: bool) -> float:
    problem, goal, gap, _ = case(name, n_obj, seed)
    goals = dict(zip(problem.objectives, zip(goal, goal + gap, strict=True), strict=True)) if with_goals else None
    return distance(name, n_obj, seed, raydhh.minimize(problem, evaluations=evaluations, seed=seed, goals=goals).F)


def theirs(name: str, n_obj: int, seed: int, peer: str) -> float:
    """The goals are the reference point. Every point that the peer evaluated counts, not just its last population."""
    from pymoo.algorithms.moo.rnsga2 import RNSGA2
    from pymoo.algorithms.moo.rnsga3 import RNSGA3
    from pymoo.optimize import minimize

    problem, goal, _, _ = case(name, n_obj, seed)
    if peer == "R-NSGA-II":
        algorithm: Any = RNSGA2(goal[None], pop_size=100, epsilon=0.001, normalization="front")
    else:
        algorithm = RNSGA3(goal[None], pop_per_ref_point={5: 70, 10: 55}[n_obj], mu=0.1)
    watched = ForPymoo(problem)
    minimize(watched, algorithm, ("n_eval", _BUDGET), seed=seed)
    return distance(name, n_obj, seed, np.vstack(watched.seen))


def _median(measure: Any, name: str, n_obj: int, *arguments: Any) -> str:
    return f"{np.median([measure(name, n_obj, seed, *arguments) for seed in SEEDS]):.3f}"


def towards_goals() -> None:
    """The distance from the best attainable score, with goals and without, beside R-NSGA-II and R-NSGA-III."""
    peers = ["R-NSGA-II", "R-NSGA-III"]
    for cases, budget, rivals in ((TWO, _SMALL_BUDGET, []), (MANY, _BUDGET, peers)):
        rows = [["problem", "objectives", "with goals", "plain", *rivals]]
        for name, n_obj in cases:
            own = [_median(ours, name, n_obj, budget, with_goals) for with_goals in (True, False)]
            rows.append([name, str(n_obj), *own, *(_median(theirs, name, n_obj, peer) for peer in rivals)])
        show(f"{budget:,} evaluations", rows)
