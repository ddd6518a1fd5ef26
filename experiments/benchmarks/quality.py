"""`auto` without models beside pymoo, as median hypervolumes in each problem's box with reference point 1.1."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.evaluation.archive import Archive
from raydhh.experiments.benchmarks.pymoo_runs import PEERS, PROBLEMS, pymoo_run
from raydhh.experiments.benchmarks.timing import show
from raydhh.kernels.rows import extent, scale_to
from raydhh.measuring.indicators import hypervolume
from raydhh.problems.benchmark import optimal_part

SEEDS = range(1, 12)
BUDGET = 25_000
# No setting of `auto` was chosen with these. They are pymoo's, and all but Kursawe have constraints.
HELD_OUT = ("bnh", "kursawe", "welded_beam", "truss2d", "ctp1", "ctp2", "ctp3", "ctp7", "ctp8")
HELD_OUT += tuple(f"mw{number}" for number in (4, 5, 6, 7, 8, 10, 12, 13, 14))  # type: ignore[assignment]


def _median(name: str, front_of_seed: Callable[[int], Floats]) -> float:
    problem = raydhh.get_problem(name)
    box = np.array([problem.ideal, problem.nadir])
    return float(np.median([hypervolume(scale_to(front_of_seed(seed), box), 1.1) for seed in SEEDS]))


def _ours(name: str, evaluations: int = BUDGET, strategy: str = "auto", **parameters: Any) -> float:
    chosen = raydhh.get_strategy(strategy, **parameters, **({"model": False} if strategy == "auto" else {}))
    return _median(name, lambda seed: raydhh.minimize(name, chosen, evaluations=evaluations, seed=seed).F)


def _theirs(cache: Path, peer: str, name: str, evaluations: int = BUDGET) -> float:
    return _median(name, lambda seed: pymoo_run(cache, peer, name, seed, evaluations)[0])


def _through_our_archive(final: Floats, seen: Floats) -> Floats:
    everything = np.vstack([seen, final])
    points = Population(everything, everything, everything[:, :0], np.zeros(len(everything)))
    archive = Archive(points.take(slice(0)), 100, None)
    archive.add(points)
    return archive.front(is_final=True).F


def _tally(ours: Floats, theirs: Floats) -> str:
    return (
        f"above on {np.sum(ours > theirs)}, within 0.1 % or above on {np.sum(ours >= 0.999 * theirs)}, of {len(ours)}"
    )


def against_pymoo(cache: Path) -> None:
    """`auto` against the best of four pymoo algorithms, at smaller budgets, and without learning or archive."""
    columns: dict[str, list[Any]] = {}
    for name in PROBLEMS:
        peers = {peer: _theirs(cache, peer, name) for peer in PEERS}
        archived = [
            _median(name, lambda seed: _through_our_archive(*pymoo_run(cache, peer, name, seed, BUDGET)))  # noqa: B023
            for peer in PEERS
        ]
        row = {
            "auto": _ours(name),
            "best peer": max(peers.values()),
            "which": max(peers, key=peers.__getitem__) if any(peers.values()) else None,
            "equal shares": _ours(name, learning=False),
            "no archive": _ours(name, archive=False),
            "best peer with archive": max(archived),
            "auto, 8,333": _ours(name, BUDGET // 3),
            "auto, 2,000": _ours(name, 2000),
            "NSGA-II, 2,000": _theirs(cache, "nsga2", name, 2000),
        }
        for key, value in row.items():
            columns.setdefault(key, []).append(value)
    cells = [[f"{value:.5f}" if isinstance(value, float) else value for value in column] for column in columns.values()]
    show("Median hypervolume of 11 seeds.", [["problem", *columns], *map(list, zip(PROBLEMS, *cells, strict=True))])
    pairs = [("auto", other) for other in ("best peer", "equal shares", "no archive", "best peer with archive")]
    pairs += [("no archive", "best peer"), ("auto, 8,333", "best peer"), ("auto, 2,000", "NSGA-II, 2,000")]
    for first, second in pairs:
        ours, theirs = np.array(columns[first]), np.array(columns[second])
        print(f"- {first} against {second}: {_tally(ours, theirs)}; at least equal on {np.sum(ours >= theirs)}")
    _plot(columns, cache.parent / "quality.png")


def _plot(columns: dict[str, list[Any]], file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    axes = figure.subplots()
    styles = {"auto": ("o", "#0072b2"), "equal shares": ("_", "#e69f00"), "auto, 8,333": ("x", "grey")}
    for name, (marker, colour) in styles.items():
        axes.plot(PROBLEMS, np.subtract(columns[name], columns["best peer"]), marker, c=colour, ms=7, mew=2, label=name)
    axes.axhline(0, c="black", lw=1)
    axes.set_yscale("symlog", linthresh=1e-3)
    axes.set(ylabel="hypervolume, less the best peer's", ylim=(-1, 1.5))
    axes.tick_params(axis="x", rotation=90)
    axes.grid(alpha=0.3)
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    figure.savefig(file, dpi=110)
    print(f"The plot is {file}")


def held_out() -> None:
    """`auto` on problems kept out of its tuning, against our own NSGA-II, NSGA-III, SMS-EMOA and GDE3."""
    from pymoo.problems import get_problem

    rows: list[list[Any]] = []
    for name in HELD_OUT:
        with warnings.catch_warnings(action="ignore"):  # some of them have no value in a corner of their box
            runs = {
                way: [raydhh.minimize(get_problem(name), way, seed=seed) for seed in SEEDS] for way in ("auto", *PEERS)
            }
        fronts = {way: [run.F if run.feasible else run.F[:0] for run in own] for way, own in runs.items()}
        box = extent(optimal_part(np.concatenate([front for own in fronts.values() for front in own]), 10**6))
        rows.append(
            [name, *(float(np.median([hypervolume(scale_to(F, box), 1.1) for F in own])) for own in fronts.values())]
        )
    show(
        "Median hypervolume of 11 seeds, in the box of the best points of all runs.",
        [["problem", "auto", *PEERS], *rows],
    )
    medians = np.array([row[1:] for row in rows])
    print(f"- auto against the best of the four: {_tally(medians[:, 0], medians[:, 1:].max(axis=1))}")


def single_heuristics(cache: Path) -> None:
    """Our NSGA-II and SPEA2 alone, beside pymoo's."""
    rows: list[list[Any]] = [["heuristic", "problem", "raydhh", "pymoo", "difference"]]
    for heuristic in ("nsga2", "spea2"):
        for name in ("zdt1", "dtlz2", "wfg4"):
            ours, theirs = _ours(name, strategy=heuristic), _theirs(cache, heuristic, name)
            rows.append([heuristic, name, ours, theirs, f"{100 * (ours / theirs - 1):+.2f} %"])
    show("Median hypervolume of 11 seeds after 25,000 evaluations.", rows)
