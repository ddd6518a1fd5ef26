"""HyperACO's claim: the sequence found gets at least as close to the region of interest as the best single variant."""

from typing import Any

import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.timing import show
from raydhh.experiments.statistics import ALPHA, rank_sum
from raydhh.heuristics.moead_outranking import VARIANTS
from raydhh.preferences.region_of_interest import region_of_interest
from raydhh.running.independent_jobs import Parallelism, job_map
from raydhh.sequencing.colony import distances
from raydhh.sequencing.settings import Settings
from raydhh.sequencing.start import synthetic_preferences

# The paper's sizes of WFG.
INSTANCES = [("dtlz2", {"n_obj": 3}), ("dtlz1", {"n_obj": 5}), ("dtlz2", {"n_obj": 10})]
INSTANCES += [
    ("wfg4", {"n_obj": 3, "n_var": 24}),
    ("wfg6", {"n_obj": 5, "n_var": 47}),
    ("wfg7", {"n_obj": 10, "n_var": 105}),
]
_FRONT_POINTS = 100_000
_EVALUATIONS = Settings().length * Settings().generations * 100
_FRESH_SEEDS = range(1, 16)


def _contest(fronts: list[list[Floats]], region: Floats) -> list[Any]:
    """The first contender's median least distance; the best other one, and its distance; and which is closer."""
    ours, *variants = np.array([[distances(F, region)[0] for F in runs] for runs in fronts])
    best = int(np.median(variants, axis=1).argmin())
    (p,), (farther,) = rank_sum([ours], [variants[best]])
    closer = "neither" if p >= ALPHA else "variant" if farther > 0.5 else "sequence"
    return [f"{np.median(ours):.2g}", f"{np.median(variants[best]):.2g} ({best})", closer]


def _row(case: tuple[str, dict[str, Any], int]) -> list[Any]:
    name, options, seed = case
    problem = raydhh.get_problem(name, **options)
    front, preferences = problem.reference_front(_FRONT_POINTS), synthetic_preferences(problem, seed)
    assert front is not None
    true = front[region_of_interest(front, preferences.as_array(problem.objectives))]
    found = raydhh.search_sequence(problem, preferences, backend="local", fresh_runs=1)
    own = np.column_stack([found.region[objective] for objective in problem.objectives])
    fronts = [
        [raydhh.minimize(problem, way, evaluations=_EVALUATIONS, seed=n, backend="local").F for n in _FRESH_SEEDS]
        for way in (found.strategy, *(found.strategy.replace({"variants": [n]}) for n in range(VARIANTS)))
    ]
    head = [name, problem.n_obj, seed, "".join(map(str, found.sequence))]
    return [*head, *_contest(fronts, true), f"{distances(own, true)[0]:.2g}", *_contest(fronts, own)]


def against_single_variants() -> None:
    """The least distance to the true region of interest on fresh seeds, for 6 instances and 3 decision makers."""
    cases = [(name, options, seed) for name, options in INSTANCES for seed in (1, 2, 3)]
    with job_map(_row, Parallelism.of(), []) as run_all:
        finished = sorted(run_all(reversed(cases)), key=lambda pair: cases.index(pair[0]))  # the slowest start first
    for _, row in finished:
        if isinstance(row, Exception):
            raise row
    contest = ["sequence", "best variant", "closer"]
    header = ["problem", "M", "maker", "found", *contest, "regions apart", *(f"own: {column}" for column in contest)]
    title = f"Medians of {len(_FRESH_SEEDS)} fresh seeds, with synthetic decision makers and the default settings."
    show(title, [header, *(row for _, row in finished)])
