"""The fronts of `auto` from few evaluations, as the median share of the attainable hypervolume."""

import functools
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import raydhh
from raydhh.experiments.benchmarks.bayesian_runs import BUDGET, PEERS, STRIDE, recorded
from raydhh.experiments.benchmarks.small_budget_problems import AWKWARD, HELD_OUT, TUNING, build, share
from raydhh.experiments.benchmarks.timing import show

SEEDS = range(1, 6)
BUDGETS = (50, 100, 200, 500, 1_000, 2_000, 5_000)
_COLOURS = {"optuna-gp": "#e69f00", "botorch": "#009e73", "optuna-tpe": "#cc79a7"}


class Score(NamedTuple):
    share: float
    seconds: float


def one_run(name: str, evaluations: int, seed: int, batch: int | None = None, **strategy: Any) -> Score:
    """The seconds are of CPU time; the problems' own part in them is negligible."""
    problem, chosen, started = build(name), raydhh.get_strategy(**{"name": "auto", **strategy}), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        result = raydhh.minimize(problem, chosen, evaluations=evaluations, seed=seed, batch=batch)
    seconds = time.process_time() - started
    return Score(share(name, result.F) if result.feasible else 0.0, seconds)


@functools.cache
def score(name: str, evaluations: int, **options: Any) -> Score:
    return Score(*np.median([one_run(name, evaluations, seed, **options) for seed in SEEDS], axis=0))


def mean_share(names: tuple[str, ...], evaluations: int, **options: Any) -> float:
    return float(np.mean([score(name, evaluations, **options).share for name in names]))


def against_peers() -> None:
    """`auto` with 100 evaluations, beside the recorded runs of Optuna and BoTorch."""
    for title, names in (("Problems used in tuning", TUNING), ("Problems kept out of tuning", HELD_OUT)):
        ours = np.array([score(name, BUDGET).share for name in names])
        theirs = np.array([[recorded(peer, name).shares[-1] for peer in PEERS] for name in names])
        table = np.column_stack([ours, theirs])
        rows = [[name, *map(_share_text, row), *_times(name)] for name, row in zip(names, table, strict=True)]
        head = ["problem", "raydhh", *PEERS.values(), "raydhh, s", "Optuna GP, s", "BoTorch, s"]
        lead = ours - np.nanmax(theirs, axis=1)
        tally = f"above all peers on {np.sum(lead > 0)}, within 0.01 of the best or above on {np.sum(lead > -0.01)}"
        show(f"{title}: {tally}", [head, *rows, ["mean", *map(_share_text, table.mean(axis=0)), "", "", ""]])


def _share_text(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.3f}"


def _times(name: str) -> list[str]:
    theirs = (recorded(peer, name).seconds for peer in list(PEERS)[1:])
    return [f"{score(name, BUDGET).seconds:.2f}", *(f"{seconds:.0f}" if seconds else "" for seconds in theirs)]


def by_budget(runs: Path) -> None:
    """`auto` with and without models from 50 to 5,000 evaluations, and with batches of 16. It also draws the plot."""
    rows = [
        ["evaluations", *(f"{budget:,}" for budget in BUDGETS)],
        ["default", *(f"{mean_share(TUNING, budget):.4f}" for budget in BUDGETS)],
        ["model=false", *(f"{mean_share(TUNING, budget, model=False):.4f}" for budget in BUDGETS)],
        ["longest median time, s", *(f"{max(score(n, budget).seconds for n in TUNING):.1f}" for budget in BUDGETS)],
    ]
    show("Means over the ten problems", rows)
    print(f"320 evaluations in batches of 16: {mean_share(TUNING, 320, batch=16):.4f}")
    print(f"160 evaluations in the default batches: {mean_share(TUNING, 160):.4f}\n")
    runs.mkdir(parents=True, exist_ok=True)
    _plot(runs / "small-budgets.png")


def awkward() -> None:
    """`auto` with and without models on many variables, many objectives, mixed variables and failing evaluations."""
    rows = [["problem", *(f"{budget:,}" for budget in BUDGETS), "longest, s"]]
    for name in AWKWARD:
        pairs = [(score(name, budget), score(name, budget, model=False)) for budget in BUDGETS]
        longest = max(default.seconds for default, _ in pairs)
        rows.append([name, *(f"{default.share:.3f} ({off.share:.3f})" for default, off in pairs), f"{longest:.0f}"])
    show("The default, and in brackets model=false", rows)


def _plot(file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    budgets = (20, 30, *BUDGETS)
    axes.plot(budgets, [mean_share(TUNING, budget) for budget in budgets], "o-", c="#0072b2", lw=2.5, label="raydhh")
    for peer, colour in _COLOURS.items():
        curves = [recorded(peer, name).shares[1:] or recorded(peer, name).shares for name in TUNING]
        known = min(map(len, curves))
        steps, shares = range(STRIDE, BUDGET + 1, STRIDE)[-known:], np.mean([own[-known:] for own in curves], axis=0)
        axes.plot(steps, shares, "s-", c=colour, markevery=[-1], label=PEERS[peer])
    without = [mean_share(TUNING, budget, model=False) for budget in budgets]
    axes.plot(budgets, without, "o--", c="grey", label="raydhh without models")
    axes.set(xscale="log", xlabel="evaluations", ylabel="share of attainable hypervolume", ylim=(0, 1.02))
    axes.set_xticks(budgets, [f"{budget:,}" for budget in budgets])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(file, dpi=130)
    print(f"The plot is {file}")
