"""Subsets and orders: the default beside pymoo with the operators of its manual, and what it learns."""

import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import moocore
import numpy as np

import raydhh
from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.discrete_peers import peer_run, peers_for
from raydhh.experiments.benchmarks.discrete_problems import HELD_OUT, MAIN, Case
from raydhh.experiments.benchmarks.timing import show
from raydhh.heuristics.discrete import ORDER_OPERATORS
from raydhh.storage.traces import use_of

SEEDS = range(1, 6)
_BUDGETS = (10_000, 50_000)


def _volumes(fronts: dict[str, list[Floats]]) -> dict[str, float]:
    """The median for each. Objectives are scaled by the extent of all these fronts, with the reference point at 1.1."""
    everything = np.vstack([F[moocore.is_nondominated(F)] for own in fronts.values() for F in own if len(F)])
    best, widths = everything.min(axis=0), np.ptp(everything, axis=0)
    return {
        name: float(np.median([moocore.hypervolume((F - best) / widths, ref=1.1) if len(F) else 0.0 for F in own]))
        for name, own in fronts.items()
    }


def _ours(case: Case, evaluations: int, strategy: object = "auto") -> tuple[list[Floats], float]:
    """The fronts, and the median CPU time of a run."""
    fronts, seconds = [], []
    for seed in SEEDS:
        started = time.process_time()
        result = raydhh.minimize(case.problem(), strategy, evaluations=evaluations, seed=seed)
        seconds.append(time.process_time() - started)
        fronts.append(result.F[: None if result.feasible else 0])
    return fronts, float(np.median(seconds))


def _beside_pymoo(cache: Path, cases: dict[str, Callable[[], Case]], budgets: tuple[int, ...]) -> None:
    rows = [["problem", "evaluations", "raydhh", "with a third", "best of pymoo", "which", "µs each", "pymoo's"]]
    for name, make in cases.items():
        case = make()
        runs = {peer: [peer_run(cache, peer, name, case, seed, budgets) for seed in SEEDS] for peer in peers_for(case)}
        for budget in budgets:
            (ours, seconds), third = _ours(case, budget), _ours(case, budget // 3)[0]
            fronts = {peer: [run[f"F{budget}"] for run in own] for peer, own in runs.items()}
            volumes = _volumes({"ours": ours, "third": third, **fronts})
            best = max(runs, key=volumes.__getitem__)
            times = (seconds, np.median([run[f"seconds{budget}"] for run in runs[best]]))
            figures = [f"{volumes[who]:.3f}" for who in ("ours", "third", best)]
            rows.append([name, f"{budget:,}", *figures, best, *(f"{1e6 * each / budget:.0f}" for each in times)])
    show("Median hypervolume of 5 seeds", rows)


def against_pymoo(cache: Path) -> None:
    """Knapsack, travelling salesman and flow shop, beside NSGA-II and SMS-EMOA."""
    _beside_pymoo(cache, MAIN, _BUDGETS)


def held_out(cache: Path) -> None:
    """Six other kinds of order and subset problem, which no tuning has seen."""
    _beside_pymoo(cache, HELD_OUT, _BUDGETS[:1])


def learnt_shares() -> None:
    """The share of each operator for orders, and learnt shares beside equal ones."""
    names, equal = [kind.name for kind in ORDER_OPERATORS], raydhh.get_strategy("auto", learning=False)
    rows = [["problem", *names, "learnt", "equal"]]
    for name in ("tsp-50", "tsp-100", "flowshop-20", "flowshop-50"):
        case, budget = MAIN[name](), 25_000
        results = [raydhh.minimize(case.problem(), evaluations=budget, seed=seed) for seed in SEEDS]
        use = sum((use_of(result.trace) for result in results), Counter[str]())
        volumes = _volumes({"learnt": [result.F for result in results], "equal": _ours(case, budget, equal)[0]})
        rows.append(
            [name, *(f"{use[one] / use.total():.0%}" for one in names), *(f"{v:.3f}" for v in volumes.values())]
        )
    show("Shares of 25,000 evaluations, and median hypervolume", rows)
