"""One trial of a study: running it in a task, and its file."""

import dataclasses
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raydhh.controller.events import SearchState, trace_labels
from raydhh.controller.local_backend import search_locally
from raydhh.controller.plan import Recovery
from raydhh.core.arrays import Floats
from raydhh.core.errors import warn
from raydhh.core.options import ExecutionOptions, SearchOptions
from raydhh.core.population import Population
from raydhh.experiments.design import Design, Trial
from raydhh.experiments.scoring import Rows, Scoring
from raydhh.running.checking import check_execution, make_plan
from raydhh.storage.files import Damaged, read_annotated
from raydhh.storage.tables import TableLayout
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
        box = self._search(job.problem, build_strategy("nsga2"), size, self.design.seed, None)[0].box
        return None if box is None else box.tolist()

    def _search(
        self, problem: int, strategy: Strategy, evaluations: int, seed: int, box: Floats | None
    ) -> tuple[SearchState, list[str]]:
        """The end of the search, and the labels of its heuristics."""
        case = self.design.cases[problem]
        options = SearchOptions(evaluations=evaluations, population=case.population, seed=seed)
        plan = make_plan(case.problem, strategy, options)
        plan = plan if box is None else dataclasses.replace(plan, box=box)
        execution = check_execution(case.problem, ExecutionOptions(backend="local"))
        events = search_locally(plan, execution, Recovery(), checkpoints=False)
        return [event for event in events if isinstance(event, SearchState)][-1], trace_labels(plan.strategy.labels())

    def _trial(self, trial: Trial, box: Floats | None) -> tuple[Population, dict[str, Any]]:
        design, started = self.design, time.perf_counter()
        case, label = design.cases[trial.problem], list(design.strategies)[trial.strategy]
        strategy = design.strategy_for(trial.problem, label)
        state, labels = self._search(trial.problem, strategy, case.evaluations, design.seed_of(trial), box)
        use = Counter[str]()
        for _, heuristic, cost, *_ in state.trace.tolist():
            use[labels[int(heuristic)]] += int(cost)
        steps, volumes = state.curve.T
        return state.front, {
            "problem": case.label,
            "strategy": label,
            "trial": trial.number,
            "seed": design.seed_of(trial),
            "evaluations": state.evaluations,
            "failures": state.failures,
            "seconds": time.perf_counter() - started,
            "history": {"evaluations": steps.astype(int).tolist(), "hypervolume": volumes.tolist()},
            "use": use,
        }


def read_trials(folder: Path, index: int, layout: TableLayout) -> Rows:
    """The notes of every finished trial of one problem, each with its feasible front as "F"."""
    trials = []
    for file in sorted(folder.glob(f"trials/p{index:03d}-*.parquet")):
        try:
            table, notes = read_annotated(file)
        except Damaged as damage:
            warn(f"{damage}, so that trial is left out; `raydhh resume` runs it again")
            continue
        trials.append(notes | {"F": layout.population(table).feasible_objectives()})
    return trials
