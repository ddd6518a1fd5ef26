"""Scoring all trials of one problem against the same reference front."""

import functools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import moocore
import numpy as np
from scipy.spatial.distance import cdist

from raydhh.core.arrays import Floats
from raydhh.experiments.true_regions import FRONT_POINTS, REGION_INDICATORS, random_front
from raydhh.kernels.rows import extent, scale_to
from raydhh.measuring import indicators
from raydhh.measuring.indicators import HIGHER_IS_BETTER
from raydhh.measuring.weight_vectors import directions
from raydhh.preferences.decision_maker import read_preferences
from raydhh.preferences.region_of_interest import distances, region_of_interest
from raydhh.problems.benchmark import optimal_part
from raydhh.problems.catalogue import get_problem

Rows = list[dict[str, Any]]
INDICATORS = (
    "hypervolume",
    "epsilon",
    "igd",
    "igd_plus",
    "igd_root",
    "gd",
    "convergence",
    "r2",
    "spacing",
    "rni",
    "ud",
    *REGION_INDICATORS,
)
_REFERENCE_POINTS = 2000
_SURFACE_POINTS = 300


@dataclass
class Scoring:
    """The job of scoring one problem. `trials` holds each trial's notes, with its minimised feasible front as "F"."""

    case: dict[str, Any]
    trials: Rows
    indicators: list[str]
    reference: float
    ud_radius: float

    def run(self) -> dict[str, Rows]:
        groups: dict[str, Rows] = {}
        for trial in self.trials:
            groups.setdefault(trial["strategy"], []).append(trial)
        measure = self._measure()
        keys = ("problem", "strategy", "trial", "seed", "evaluations", "failures", "seconds")
        tables: dict[str, Rows] = {
            "results": [
                {**{key: trial[key] for key in keys}, "indicator": name, "value": measure(name, trial["F"])}
                for trial in self.trials
                for name in self.indicators
            ]
        }
        for name, summarise in (("curves", _curve), ("use", _use), ("attainment", self._attainment)):
            tables[name] = [
                {"problem": self.case["label"], "strategy": strategy, **row}
                for strategy, trials in groups.items()
                for row in summarise(trials)
            ]
        return tables

    def _signs(self) -> Floats:
        return np.array([-1.0 if way == "max" else 1.0 for way in self.case["problem"]["objectives"].values()])

    def _reference_front(self, points: int) -> tuple[Floats, Floats]:
        """The true front and its box; else the best points of all trials and their extent."""
        source = self.case["problem"]["source"]
        if "built_in" in source:
            problem = get_problem(source["built_in"], **source["options"])
            if (front := problem.reference_front(points)) is not None:
                return front, np.array([problem.ideal, problem.nadir])
        union = np.concatenate([trial["F"] for trial in self.trials])
        if len(union):
            union = union[moocore.is_nondominated(union)] if union.shape[1] > 1 else union.min(axis=0, keepdims=True)
        return optimal_part(union, points) if len(union) > 1 else union, extent(union)

    def _region(self, sampling: str) -> Floats:
        problem = self.case["problem"]
        if sampling:
            name, options = problem["source"]["built_in"], problem["source"]["options"]
            front = random_front(get_problem(name, **options), sampling, FRONT_POINTS, options.get("k"))
        else:
            front = np.ascontiguousarray(self._reference_front(FRONT_POINTS)[0])
        preferences = read_preferences(self.case["preferences"]).as_array(list(problem["objectives"]))
        return front[region_of_interest(front, preferences)]

    def _measure(self) -> Callable[[str, Floats], float]:
        front, box = self._reference_front(_REFERENCE_POINTS)
        few = self._reference_front(self.case["population"])[0] if "igd_root" in self.indicators else front
        front, point = scale_to(np.ascontiguousarray(front), box), self.case["reference_point"]
        region = functools.cache(self._region)

        def measure(name: str, F: Floats) -> float:
            if not len(F):
                return 0.0 if name in HIGHER_IS_BETTER else np.inf
            if name in REGION_INDICATORS:
                place, sampling = REGION_INDICATORS[name]
                return float(distances(F, region(sampling))[place])
            if name == "hypervolume" and point is not None:
                return indicators.hypervolume(F, point * self._signs())
            if name == "igd_root":  # Castro et al. 2018, Eq. 3
                gaps = cdist(scale_to(np.ascontiguousarray(few), box), scale_to(F, box)).min(axis=1)
                return float(np.linalg.norm(gaps) / len(gaps))
            if name == "ud":
                return indicators.ud(F, self.ud_radius)
            if name in ("spacing", "rni"):
                return getattr(indicators, name)(F)
            return getattr(indicators, name)(
                scale_to(F, box), {"hypervolume": self.reference, "r2": 0.0}.get(name, front)
            )

        return measure

    def _attainment(self, trials: Rows) -> Rows:
        """What at least half of the trials reach."""
        fronts = [trial["F"] for trial in trials if len(trial["F"])]
        if len(self._signs()) not in (2, 3) or 2 * len(fronts) < len(trials):
            return []
        surface = attainment_surface(fronts, (len(trials) + 1) // 2)
        surface = optimal_part(surface[surface[:, 0].argsort()], _SURFACE_POINTS)
        return [{"point": point} for point in (surface * self._signs()).tolist()]


def attainment_surface(fronts: list[Floats], needed: int) -> Floats:
    """Points on the border of what `needed` of the fronts reach.

    At three objectives the whole surface of 250 trials takes over 20 GB, so it is sampled along rays from the ideal.
    """
    points = np.concatenate(fronts)
    if points.shape[1] == 2:
        sets = np.repeat(np.arange(1, len(fronts) + 1), [len(front) for front in fronts])
        return moocore.eaf(points, sets, percentiles=[100 * (needed - 0.5) / len(fronts)])[:, :-1]
    low, high = extent(points)
    rays = (directions(3, _SURFACE_POINTS) + 0.01) * np.where(high > low, high - low, 1.0)
    reaches = [((front - low) / rays[:, None]).max(axis=2).min(axis=1) for front in fronts]
    return np.minimum(low + np.sort(reaches, axis=0)[needed - 1, :, None] * rays, high)


def _curve(trials: Rows) -> Rows:
    histories = [trial["history"] for trial in trials]
    steps = np.unique(np.linspace(0, max(history["evaluations"][-1] for history in histories), 26)[1:].astype(int))
    curves = [np.array([0.0, *h["hypervolume"]])[np.searchsorted(h["evaluations"], steps, "right")] for h in histories]
    quartiles = np.percentile(curves, [25, 50, 75], axis=0).T.tolist()
    return [
        {"evaluations": step, "lower": lower, "median": median, "upper": upper}
        for step, (lower, median, upper) in zip(steps.tolist(), quartiles, strict=True)
    ]


def _use(trials: Rows) -> Rows:
    use: Counter[str] = Counter()
    for trial in trials:
        use.update(trial["use"])
    return [{"heuristic": heuristic, "share": cost / use.total()} for heuristic, cost in use.items()]
