"""A problem's baseline in a run: it is evaluated first, and its answers are kept whatever they are."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from raydhh.controller.plan import Plan
from raydhh.core.errors import InputError
from raydhh.core.problem import Problem
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.precheck import Precheck
from raydhh.measuring.samples import Samples
from raydhh.running.replicates import among
from raydhh.running.stored_start import StartingPoints
from raydhh.storage.extra_outputs import ExtraOutputs
from raydhh.storage.tables import CAUSE, TableLayout

_ROUNDING = 1e-9  # as a share of the range: what a repair may do to a design that it agrees with


def check_baseline(problem: Problem) -> None:
    if (x := problem.baseline_point) is None or not problem.is_prechecked:
        return
    precheck, space = Precheck(problem), problem.space
    if broken := precheck.limits.broken_by(x):
        raise InputError(
            f"the baseline breaks a limit on variables ({broken}), so it would never be evaluated; change either"
        )
    passes, repaired = precheck.passes(x[None])[0], precheck.calls.repaired(x[None])[0]
    for what, fault in precheck.calls.faults.items():
        raise InputError(f"the {what} fails for the baseline: {fault}")
    if not passes:
        raise InputError(
            "the baseline does not pass the precheck; to compare with it, make that an ordinary constraint"
        )
    for column in np.flatnonzero(np.abs(repaired - x) > _ROUNDING * (space.upper - space.lower))[:1]:
        found = f"{space.names[column]!r} to {space.values(repaired)[column]:.15g}"
        raise InputError(f"the repair changes the baseline's {found}; give the baseline as it is once repaired")


def with_baseline(start: StartingPoints, problem: Problem) -> StartingPoints:
    if problem.baseline_point is None or among(first := problem.baseline_point[None], start.known.X).all():
        return start
    return replace(start, unknown=np.vstack([first, start.unknown[~among(start.unknown, first)]]))


class BaselineAnswers:
    """Under noise there may be several. A later answer with the same id takes the place of the earlier."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.x = plan, plan.problem.baseline_point
        self.answers: dict[int, Evaluated] = {}
        self.known = plan.known.take(slice(0) if self.x is None else (self.x == plan.known.X).all(axis=1))

    def add(self, evaluated: Evaluated) -> None:
        for row in () if self.x is None else np.flatnonzero((self.x == evaluated.population.X).all(axis=1)):
            self.answers[int(evaluated.ids[row])] = evaluated.take(np.array([row]))

    def table(self, layout: TableLayout, extras: ExtraOutputs, front: pa.Table) -> pa.Table | None:
        """One row with the columns of a front, and the cause if it failed. None while there is no answer."""
        if self.x is None or not (self.answers or len(self.known)):
            return None
        for row in np.flatnonzero((self.x == layout.population(front).X).all(axis=1))[:1]:
            return front.slice(row, 1)
        question, X, answers = layout.question, self.x[None], [self.answers[key] for key in sorted(self.answers)]
        samples = Samples.of_none(
            X, self.known.F.shape[1], self.known.G.shape[1], None if question.is_plain else question
        )
        samples.add(self.known, new_designs=False)
        samples.adopt(self.plan.replicates())
        for answer in answers:
            samples.add(answer.population, new_designs=False, errors=answer.errors)
        if samples.counts.any():
            spread = np.column_stack([samples.counts, samples.standard_errors()]) if self.plan.problem.noisy else None
            return layout.front_table(samples.population(samples.averages()), extras.of(X), spread)
        last = answers[-1] if answers else Evaluated.without_outputs(np.zeros(1, dtype=np.int64), self.known)
        table = layout.table(last.population, last.outputs if answers else None)
        for name, column in extras.of(X).items():
            table = table.append_column(name, column)
        if np.isfinite(last.population.violation[0]):  # it was skipped
            return table
        return table.append_column(CAUSE, pa.array([last.causes.get(0, "it failed in an earlier run")]))
