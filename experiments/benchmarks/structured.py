"""What conditions and catalogues gain. Medians of five seeds."""

import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.architectures import ARCHITECTURES, BUDGET, OPTIMISERS, build, their_run
from raydhh.experiments.benchmarks.timing import show
from raydhh.kernels.sorting import non_dominated
from raydhh.measuring.indicators import hypervolume

SEEDS = range(1, 6)
OURS = ("raydhh", "conditions hidden")
_ITEMS = 2000


def _front(problem: raydhh.Problem, strategy: str, evaluations: int, seed: int, **options: Any) -> Floats:
    with warnings.catch_warnings(action="ignore"):
        result = raydhh.minimize(problem, strategy, evaluations=evaluations, seed=seed, **options)
    return result.F if result.feasible else result.F[:0]


def _shares(fronts: list[Floats], best: Floats) -> list[float]:
    """Of the hypervolume of the `best` points, up to a tenth beyond their front's extent."""
    best = best[non_dominated(np.ascontiguousarray(best))]
    reference = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    return [hypervolume(F, reference) / hypervolume(best, reference) if len(F) else 0.0 for F in fronts]


def kept_run(who: str, name: str, seed: int, cache: Path) -> tuple[Floats, float]:
    """Its feasible objectives and its CPU time."""
    if not (file := cache / f"{who}-{name}-{seed}.json").exists():
        if who in OPTIMISERS:
            F, seconds = their_run(who, name, seed)
        else:
            problem, started = build(name, hidden=who != OURS[0]), time.process_time()
            F, seconds = _front(problem, "auto", BUDGET, seed), time.process_time() - started
        file.write_text(json.dumps([F.tolist(), seconds]))
    F, seconds = json.loads(file.read_text())
    return np.reshape(F, (-1, 2)), seconds


def _seeds(who: str) -> range:
    return SEEDS[:1] if who == "ArchSBO" else SEEDS  # it takes minutes


def conditions(runs: Path) -> None:
    """SBArchOpt's problems, with their conditions, without, and by its own optimisers. ArchSBO takes many minutes."""
    (cache := runs / "conditions").mkdir(parents=True, exist_ok=True)
    rows = [["problem", *OURS, *OPTIMISERS]]
    for name in ARCHITECTURES:
        found = {who: [kept_run(who, name, seed, cache) for seed in _seeds(who)] for who in rows[0][1:]}
        best, cells = np.vstack([F for own in found.values() for F, _ in own]), []
        for own in found.values():
            share, seconds = np.median(_shares([F for F, _ in own], best)), np.median([seconds for _, seconds in own])
            cells.append(f"{share:.3f} ({seconds:.0f} s)")
        rows.append([name, *cells])
    show(f"Share of the hypervolume of all runs together, after {BUDGET} evaluations (CPU time)", rows)


def _tree(hidden: bool) -> raydhh.Problem:
    """Six branches, of which the deepest is best. Of 18 numbers with conditions, from three to nine exist."""
    whens: dict[str, Any] = {
        "p": {"a": 0},
        "q": {"a": 1},
        "r": {"a": 2},
        "s": {"b": 0},
        "u": {"b": 1},
        "v": {"c": True},
    }
    whens |= {"b": {"a": [1, 2]}, "c": {"a": 2, "b": 1}}
    whens = {} if hidden else whens
    best = dict(zip((group + n for group in "pqrsuv" for n in "012"), np.random.default_rng(3).random(18), strict=True))
    variables: dict[str, Any] = {"t": raydhh.Real(0, 1), "a": raydhh.Choice(range(3))}
    variables |= {"b": raydhh.Choice(range(2), when=whens.get("b")), "c": raydhh.Boolean(when=whens.get("c"))}
    variables |= {name: raydhh.Real(0, 1, when=whens.get(name[0])) for name in best}

    def function(x: dict[str, Any]) -> list[float]:
        groups, gap = "pqr"[x["a"]], [0.25, 0.15, 0.1][x["a"]]
        if x["a"]:
            groups, gap = groups + "su"[x["b"]], gap - 0.03 * x["b"]
        if groups == "ru" and x["c"]:
            groups, gap = "ruv", 0.0
        gap += 0.5 * sum((x[name] - value) ** 2 for name, value in best.items() if name[0] in groups)
        return [x["t"] + gap, 1 - x["t"] ** 0.5 + gap]

    return raydhh.Problem(function, variables=variables, objectives=2)


def branches() -> None:
    """A tree of conditions, of which most variables are absent in any one design."""
    t = np.linspace(0, 1, 200)
    fronts = ([_front(_tree(hidden), "auto", BUDGET, seed) for seed in SEEDS] for hidden in (False, True))
    shares = [f"{np.median(_shares(own, np.column_stack([t, 1 - t**0.5]))):.3f}" for own in fronts]
    show(f"Share of the true front's hypervolume, after {BUDGET} evaluations", [list(OURS), shares])


def _descriptors() -> tuple[dict[str, Any], Floats]:
    """Five even columns: one chooses the trade-off, and four how good an item is."""
    items = np.random.default_rng(0).random((_ITEMS, 5))
    miss = 2 * np.square(items[:, 1:] - [0.3, 0.7, 0.6, 0.4]).sum(axis=1)
    values = np.column_stack([items[:, 0] + miss, (1 - items[:, 0]) ** 2 + miss])
    return dict(zip("abcde", items.T, strict=True)), values


def _springs() -> tuple[dict[str, Any], Floats]:
    """Skewed and related columns, text, three that do not matter, and a scatter of 3 % that no column explains."""
    rng = np.random.default_rng(1)
    wire, coils, steel = np.exp(rng.normal(0.7, 0.6, _ITEMS)), rng.integers(3, 30, _ITEMS), rng.integers(4, size=_ITEMS)
    outer, modulus = wire * rng.uniform(5, 16, _ITEMS), np.array([81, 69, 44, 77])[steel]
    rate = modulus * 1e3 * wire**4 / (8 * (outer - wire) ** 3 * coils)
    stress = (outer - wire) / wire**3 / np.array([1, 0.8, 0.5, 1.2])[steel]
    mass = wire**2 * (outer - wire) * (coils + 2)
    values = np.log(np.column_stack([mass, stress])) + 0.5 * np.log(rate / 8)[:, None] ** 2
    table = {"wire": wire, "outer": outer, "coils": coils, "steel": np.array(["music", "302", "bronze", "CrSi"])[steel]}
    table |= {
        "stock": rng.integers(1000, size=_ITEMS),
        "days": rng.random(_ITEMS),
        "maker": rng.choice([*"xyz"], _ITEMS),
    }
    return table, values + rng.normal(0, 0.03, values.shape)


CATALOGUES: dict[str, Callable[[], tuple[dict[str, Any], Floats]]] = {"descriptors": _descriptors, "springs": _springs}


def catalogues() -> None:
    """Catalogues of 2,000 items, beside the same items as the options of a choice."""
    rows = [["catalogue", "strategy", "evaluations", "as a catalogue", "as a choice"]]
    for name, make in CATALOGUES.items():
        table, values = make()
        variables = raydhh.Catalogue(table | {"id": range(_ITEMS)}), raydhh.Choice(range(_ITEMS))

        def function(x: dict[str, Any], values: Floats = values) -> Floats:
            return values[x["item"]["id"] if isinstance(x["item"], dict) else x["item"]]

        problems = [raydhh.Problem(function, variables={"item": one}, objectives=2) for one in variables]
        for strategy, budget, population in (("auto", 60, None), ("nsga2", 200, 20), ("moead", 200, 20)):
            fronts = (
                [_front(one, strategy, budget, seed, population=population) for seed in SEEDS] for one in problems
            )
            rows.append([name, strategy, str(budget), *(f"{np.median(_shares(own, values)):.3f}" for own in fronts)])
    show("Share of the whole catalogue's hypervolume", rows)
