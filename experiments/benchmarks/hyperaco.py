"""HyperACO's claims, from the folders of the studies `hyperaco` and `hyperaco-paper`."""

from pathlib import Path
from typing import Any

import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.timing import show
from raydhh.experiments.statistics import ALPHA, rank_sum
from raydhh.heuristics.moead_outranking import VARIANTS
from raydhh.preferences.region_of_interest import DISTANCES

_SAMPLINGS = {"lattice": "", "uniform on the front": "_uniform", "uniform positions": "_positions"}
_VARIANTS = [f"variant-{number}" for number in range(VARIANTS)]
_RIVALS = {"best variant": _VARIANTS, "RVEA-iGNG": ["rvea-igng"], "AR-MOEA": ["ar-moea"]}


def _outcome(ours: Floats, rivals: list[Floats]) -> int:
    """0, 1 or 2 for closer, neither or farther. The rival is picked on these very runs, which favours it."""
    (p,), (farther,) = rank_sum([ours], [min(rivals, key=np.median)])
    return (2 if farther > 0.5 else 0) if p < ALPHA else 1


def _tally(outcomes: list[int]) -> str:
    return " / ".join(map(str, np.bincount(outcomes, minlength=3)))


def _to_true_regions(study: Path) -> None:
    values = (
        raydhh.load(study).results.to_pandas().groupby(["indicator", "problem", "strategy"])["value"].apply(np.array)
    )
    rows: list[list[Any]] = [["sampling", "distance", *_RIVALS]]
    for sampling, suffix in _SAMPLINGS.items():
        for distance in DISTANCES:
            problems = [own.droplevel(0) for _, own in values[distance + suffix].groupby(level=0)]
            outcomes = [[_outcome(own["hyperaco"], list(own[names])) for own in problems] for names in _RIVALS.values()]
            rows.append([sampling, distance, *map(_tally, outcomes)])
    show(f"{study.name}: on how many problems the sequence is closer to the true region / neither / farther.", rows)


def _to_own_regions(study: Path) -> None:
    rows: list[list[Any]] = [["search", "found", "its median", "best variant's", "the found one is"]]
    for search in sorted((study / "searches").iterdir()):
        result = raydhh.load(search)
        check = result.check.to_pandas().groupby("sequence")["mean_euclidean"]
        values = dict(check.apply(np.array))
        ours, variants = values.pop("found"), list(values.values())
        medians = (f"{median:.3g}" for median in (np.median(ours), min(map(np.median, variants))))
        found = "".join(map(str, result.sequence))
        rows.append([search.name, found, *medians, ("closer", "level", "farther")[_outcome(ours, variants)]])
    show(f"{study.name}: the mean distance to the search's own region, on fresh seeds.", rows)


def against_rivals(runs: Path) -> None:
    """The sequences found, against single variants, RVEA-iGNG and AR-MOEA; by rank-sum tests at 5 %."""
    for study in (runs / "study-hyperaco", runs / "study-hyperaco-paper"):
        if study.exists():
            _to_true_regions(study)
            _to_own_regions(study)
        else:
            print(f"{study} is missing; make it with `raydhh study {study.name.removeprefix('study-')}`")
