"""Run benchmarks by name. Each prints Markdown tables. Time things on a quiet machine."""

import argparse
import inspect
from collections.abc import Callable
from pathlib import Path

from raydhh.experiments.benchmarks import (
    bayesian_runs,
    changes,
    coco,
    commands,
    comparators,
    discrete,
    formulas,
    goals,
    growth,
    hyperaco,
    kills,
    lab_work,
    large,
    model_costs,
    noise,
    own_loop,
    published,
    quality,
    small_budgets,
    speed,
    structured,
    uneven_times,
    workers,
)

BENCHMARKS: dict[str, Callable[..., None]] = {
    "peers": speed.against_peers,
    "sizes": speed.by_size,
    "auto-time": speed.of_auto,
    "main-job": commands.main_job,
    "workers": workers.speed_up,
    "overhead": workers.overhead,
    "decisions": workers.decisions,
    "study": commands.studies,
    "sequence": commands.sequences,
    "full-sequence": commands.full_sequence,
    "kills": kills.random_kills,
    "small-budgets": small_budgets.against_peers,
    "budgets": small_budgets.by_budget,
    "awkward": small_budgets.awkward,
    "model-time": model_costs.own_time,
    "surrogates": model_costs.libraries,
    "bayesian-peers": bayesian_runs.record,
    "busy": uneven_times.busy_workers,
    "ask-and-tell": own_loop.ask_and_tell,
    "lab-work": lab_work.needs,
    "growth": growth.with_rows,
    "raised": own_loop.raised_budget,
    "formulas": formulas.against_outputs,
    "raised-margin": changes.raised_margin,
    "evidence": changes.evidence,
    "goals": goals.towards_goals,
    "discrete": discrete.against_pymoo,
    "other-discrete": discrete.held_out,
    "shares": discrete.learnt_shares,
    "conditions": structured.conditions,
    "branches": structured.branches,
    "catalogues": structured.catalogues,
    "noise": noise.true_values,
    "quality": quality.against_pymoo,
    "held-out": quality.held_out,
    "coco": coco.by_budget,
    "cliffs": coco.without_cliffs,
    "coco-rivals": coco.against_rivals,
    "large": large.against_our_algorithms,
    "single": quality.single_heuristics,
    "comparators": comparators.known_strengths,
    "comparator-time": comparators.own_time,
    "hyperaco": hyperaco.against_rivals,
    "published": published.beside_ours,
}

if __name__ == "__main__":
    listing = "\n".join(f"  {name:16}{benchmark.__doc__}" for name, benchmark in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=listing, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="+", choices=BENCHMARKS, metavar="NAME")
    parser.add_argument("--runs", type=Path, default=Path("runs"), help="where studies are, and pymoo's runs are kept")
    arguments = parser.parse_args()
    folders = {"runs": arguments.runs, "cache": arguments.runs / "pymoo"}
    for benchmark in map(BENCHMARKS.__getitem__, arguments.names):
        benchmark(*(folders[parameter] for parameter in inspect.signature(benchmark).parameters))
