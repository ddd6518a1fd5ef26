"""`auto` with hundreds of variables or ten objectives, beside the best of all our other algorithms."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.timing import show
from raydhh.heuristics import ALGORITHMS, COMPARATORS
from raydhh.kernels.rows import scale_to
from raydhh.measuring.hypervolume import REFERENCE, is_estimated, volume
from raydhh.problems.benchmark import Benchmark

_EVALUATIONS = 50_000
_SEEDS = range(1, 6)
_FINALISTS = 3


class Case(NamedTuple):
    problem: raydhh.Problem
    original: Benchmark


def _plain(name: str, **options: Any) -> Case:
    problem = raydhh.get_problem(name, **options)
    return Case(problem, problem)


def _moved(name: str, n_var: int, rotated: bool = False) -> Case:
    """The variables are permuted, and each distance variable is best 0.1 to 0.3 from the centre, on either side."""
    original, rng = raydhh.get_problem(name, n_var=n_var), np.random.default_rng(1)
    start, order = original.n_obj - 1, rng.permutation(n_var)
    best = 0.5 + rng.choice([-1, 1], n_var - start) * rng.uniform(0.1, 0.3, n_var - start)
    rotation = np.linalg.qr(rng.normal(size=(len(best), len(best))))[0] if rotated else None

    def function(X: Floats) -> Floats:
        moved = X.take(order, axis=1)
        errors = moved[:, start:] - best if rotation is None else (moved[:, start:] - best) @ rotation
        moved[:, start:] = np.abs(errors) if name == "zdt1" else errors + 0.5
        return original.call_batch(moved).F

    return Case(raydhh.Problem(function, bounds=original.bounds, objectives=original.n_obj, vectorized=True), original)


def _folded(name: str, **options: Any) -> Case:
    """Each variable runs there and back from a start of its own, so no two agree at the centre or on the bounds."""
    original = raydhh.get_problem(name, **options)
    starts, space = np.random.default_rng(1).uniform(0, 2, original.n_var), original.space

    def function(X: Floats) -> Floats:
        return original.call_batch(space.lower + np.abs((starts + 2 * X) % 2 - 1) * (space.upper - space.lower)).F

    return Case(
        raydhh.Problem(function, bounds=[(0, 1)] * len(starts), objectives=original.n_obj, vectorized=True), original
    )


CASES: dict[str, Callable[[], Case]] = {
    "DTLZ2, 500 variables": partial(_plain, "dtlz2", n_var=500),
    "WFG9, 204 variables": partial(_plain, "wfg9", n_obj=2, n_var=204),
    "UF1, 500 variables": partial(_plain, "uf1", n_var=500),
    "ZDT1, 1,000 variables": partial(_plain, "zdt1", n_var=1000),
    "DTLZ2, 500 moved": partial(_moved, "dtlz2", 500),
    "WFG9, 204 folded": partial(_folded, "wfg9", n_obj=2, n_var=204),
    "ZDT1, 500 moved": partial(_moved, "zdt1", 500),
    "ZDT1, 200 moved and rotated": partial(_moved, "zdt1", 200, rotated=True),
    **{f"{name.upper()}, 10 objectives": partial(_plain, name, n_obj=10) for name in ("dtlz1", "dtlz3", "wfg4")},
}


def _scores(case: Case, method: str, seeds: range) -> Floats:
    """The median IGD+, and the median share of the box up to the reference point that is dominated."""
    original, front = case.original, case.original.reference_front(2000)
    box, n_obj, scores = np.array([original.ideal, original.nadir]), original.n_obj, []
    assert front is not None
    for seed in seeds:
        F = scale_to(raydhh.minimize(case.problem, method, evaluations=_EVALUATIONS, seed=seed).F, box)
        covered = volume(F, is_estimated(n_obj, len(F))) / REFERENCE**n_obj
        scores.append([raydhh.indicators.igd_plus(F, scale_to(front, box)), covered])
    return np.median(scores, axis=0)


def against_our_algorithms() -> None:
    """`auto` on large problems, against the three of our 20 algorithms that did best by IGD+ in one trial run."""
    rows: list[list[Any]] = [["problem", "auto's IGD+", "best rival's", "auto's hypervolume", "best rival's"]]
    for name, make in CASES.items():
        case = make()
        trial = {kind.name: _scores(case, kind.name, range(1))[0] for kind in (*ALGORITHMS, *COMPARATORS)}
        rivals = {rival: _scores(case, rival, _SEEDS) for rival in sorted(trial, key=trial.__getitem__)[:_FINALISTS]}
        nearest, fullest = (
            min(rivals, key=lambda rival: rivals[rival][0]),
            max(rivals, key=lambda rival: rivals[rival][1]),
        )
        distance, covered = _scores(case, "auto", _SEEDS)
        cells = [f"{distance:.3g}", f"{rivals[nearest][0]:.3g} ({nearest})"]
        rows.append([name, *cells, f"{covered:.3f}", f"{rivals[fullest][1]:.3f} ({fullest})"])
    show(f"Medians of {len(_SEEDS)} seeds after {_EVALUATIONS:,} evaluations, scaled to the true front.", rows)
