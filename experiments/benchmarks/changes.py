"""What earlier evaluations are worth to a changed question."""

import warnings
from typing import Any

import numpy as np

import raydhh
from raydhh import Problem, Real, Result
from raydhh.experiments.benchmarks import opamp
from raydhh.experiments.benchmarks.formulas import share_of_pooled
from raydhh.experiments.benchmarks.timing import show

_SEEDS = range(1, 6)


def _amplifier(margin: float, paid: list[tuple[float, ...]]) -> Problem:
    def solve(x: dict[str, float]) -> dict[str, float]:
        paid.append(tuple(x.values()))
        return opamp.solve(x)

    return Problem(
        solve,
        variables=opamp.VARIABLES,
        formulas={"area": opamp.AREA},
        objectives={"bandwidth": "max", "power": "min", "area": "min"},
        constraints={"gain": ">= 75", "margin": f">= {margin}"},
    )


def _minimised(result: Result) -> Any:
    return result.F[: None if result.feasible else 0] * result._layout.signs


def raised_margin() -> None:
    """An amplifier's phase margin goes from 60 to 70 after 200 evaluations. It needs `ngspice`."""
    fronts, violating, twice = [], 0, 0
    for seed in _SEEDS:
        paid: list[tuple[float, ...]] = []
        with warnings.catch_warnings(action="ignore"):
            first = raydhh.minimize(_amplifier(60, paid), evaluations=200, seed=seed)
            changed = raydhh.minimize(_amplifier(70, paid), evaluations=50, seed=seed, initial=first)
            fresh = raydhh.minimize(_amplifier(70, []), evaluations=150, seed=seed)
        fronts.append([_minimised(changed), _minimised(fresh)])
        violating += sum(row["margin"] < 70 or row["gain"] < 75 for row in changed.front.to_pylist())
        twice += len(paid) - len(set(paid))
    score = share_of_pooled([front for pair in fronts for front in pair])
    shares = np.array([list(map(score, pair)) for pair in fronts])
    medians = [f"{median:.3f}" for median in np.median(shares, axis=0)]
    heads = ["200, then 50 more", "150 afresh", "seeds won", "violating designs", "paid twice"]
    rows: list[list[Any]] = [heads, [*medians, int(np.sum(shares[:, 0] > shares[:, 1])), violating, twice]]
    show("Share of the pooled hypervolume, medians of 5 seeds", rows)


def _panel(x: dict[str, float]) -> dict[str, float]:
    a, b, c, d, e = (x.get(name, 0.8) for name in "abcde")
    waste = (b - 0.3 - 0.4 * a) ** 2 + (c - 0.6 * e) ** 2 + 0.5 * np.sin(3 * d - a - e) ** 2
    return {"mass": (1 + 2 * waste) * (0.2 + a), "sag": (1 + 2 * waste) * (1 - a) ** 2 + 0.3 * e}


def _panel_with(**changes: Real | None) -> Problem:
    variables = dict.fromkeys("abcde", Real(0, 1)) | changes
    return Problem(_panel, variables={name: one for name, one in variables.items() if one}, objectives=["mass", "sag"])


def evidence() -> None:
    """After 60 evaluations the variables change, and 20 more are made: with the earlier ones, and without."""
    changes = {
        "narrowed": (_panel_with(), _panel_with(e=Real(0.7, 1), d=Real(0.3, 0.7))),
        "fixed": (_panel_with(), _panel_with(e=Real(0.8, 0.8))),
        "dropped": (_panel_with(), _panel_with(e=None)),
        "added, without a baseline": (_panel_with(e=None), _panel_with()),
    }
    rows: list[list[Any]] = [["change", "20 with them", "20 without", "60 with them", "60 without"]]
    for name, (before, after) in changes.items():
        fronts = []
        for seed in _SEEDS:
            with warnings.catch_warnings(action="ignore"):
                first = raydhh.minimize(before, evaluations=60, seed=seed)
                runs = [(budget, initial) for budget in (20, 60) for initial in (first, None)]
                fronts.append([raydhh.minimize(after, evaluations=n, seed=seed, initial=given).F for n, given in runs])
        score = share_of_pooled([front for own in fronts for front in own])
        rows.append([name, *(f"{share:.3f}" for share in np.median([list(map(score, own)) for own in fronts], axis=0))])
    show("Share of the pooled hypervolume, medians of 5 seeds", rows)
