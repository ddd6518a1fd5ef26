"""One trial of a study: running it in a task, and its file."""

import dataclasses
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raydhh.controller.local import search_locally
from raydhh.controller.logbook import Findings
from raydhh.controller.plan import Recovery
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.experiments.design import Design, Trial
from raydhh.experiments.scoring import Rows, Scoring
from raydhh.records.storage import read_annotated
from raydhh.records.tables import Layout
from raydhh.request import make_means, make_plan
from raydhh.strategies import Strategy, build_strategy


class Pilot(NamedTuple):
    """One random generation of a problem that has no box, so that the curves of all its trials share one."""

    problem: int


class Run(NamedTuple):
    trial: Trial
    box: list[list[float]] | None


@dataclass
class Worker:
    design: Design

    def __call__(self, job: Pilot | Run | Scoring) -> Any:
        if isinstance(job, Scoring):
            return job.run()
        if isinstance(job, Run):
            return self._trial(job.trial, None if job.box is None else np.array(job.box))
        size = self.design.cases[job.problem].population
        box = self._search(job.problem, build_strategy("nsga2"), size, self.design.seed, None).box
        return None if box is None else box.tolist()

    def _search(self, problem: int, strategy: Strategy, evaluations: int, seed: int, box: Floats | None) -> Findings:
        case = self.design.cases[problem]
        plan = make_plan(case.problem, strategy, evaluations, case.population, seed)
        plan = plan if box is None else dataclasses.replace(plan, box=box)
        events = search_locally(plan, make_means(case.problem, "local"), Recovery(), checkpoints=False)
        return [event for event in events if isinstance(event, Findings)][-1]

    def _trial(self, trial: Trial, box: Floats | None) -> tuple[Population, dict[str, Any]]:
        design, started = self.design, time.perf_counter()
        case, (label, strategy) = design.cases[trial.problem], list(design.strategies.items())[trial.strategy]
        findings = self._search(trial.problem, strategy, case.evaluations, design.seed_of(trial), box)
        labels, use = strategy.labels(), Counter[str]()
        for _, heuristic, cost, *_ in findings.trace.tolist():
            use[labels[int(heuristic)]] += int(cost)
        steps, volumes = findings.curve.T
        return findings.front, {
            "problem": case.label,
            "strategy": label,
            "trial": trial.number,
            "seed": design.seed_of(trial),
            "evaluations": findings.evaluations,
            "failures": findings.failures,
            "seconds": time.perf_counter() - started,
            "history": {"evaluations": steps.astype(int).tolist(), "hypervolume": volumes.tolist()},
            "use": use,
        }


def read_trials(folder: Path, index: int, layout: Layout) -> Rows:
    """The notes of every finished trial of one problem, each with its feasible front as "F"."""
    trials = []
    for file in sorted(folder.glob(f"trials/p{index:03d}-*.parquet")):
        table, notes = read_annotated(file)
        trials.append(notes | {"F": layout.population(table).feasible_objectives()})
    return trials
