"""Evaluated points: the function's answers as a population, with the cause of each failure."""

from dataclasses import dataclass, field

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.limits import LARGEST_OBJECTIVE
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.evaluation.calls import Answers
from raydhh.kernels.rows import score


@dataclass
class Evaluated:
    """Points that were paid for, each with its number in the run, and the cause of each row that failed."""

    numbers: Ints
    population: Population
    causes: dict[int, str] = field(default_factory=dict)
    details: str = ""

    def take(self, rows: Ints) -> "Evaluated":
        causes = {place: self.causes[row] for place, row in enumerate(rows.tolist()) if row in self.causes}
        return Evaluated(self.numbers[rows], self.population.take(rows), causes, self.details)

    def failures(self) -> "Evaluated":
        return self.take(np.array(sorted(self.causes), dtype=np.int64))

    @staticmethod
    def join(parts: list["Evaluated"]) -> "Evaluated":
        causes, offset = {}, 0
        for part in parts:
            causes.update({offset + row: cause for row, cause in part.causes.items()})
            offset += len(part.numbers)
        details = next((part.details for part in parts if part.details), "")
        numbers = np.concatenate([part.numbers for part in parts])
        return Evaluated(numbers, Population.join(part.population for part in parts), causes, details)


def to_population(problem: Problem, X: Floats, answers: Answers) -> Population:
    """Minimised objectives and violations. Rows with NaN or vast values become failures, and join `answers.causes`."""
    F, G = answers.F, answers.G
    violation, failures = score(F, G, problem.signs, LARGEST_OBJECTIVE)
    if failures:
        rows = np.flatnonzero(violation == np.inf)
        names = [*problem.objectives, *problem.constraints]
        for row, values in zip(rows.tolist(), np.hstack([F[rows] * problem.signs, G[rows]]), strict=True):
            column = (np.abs(values) <= LARGEST_OBJECTIVE).argmin()
            answers.causes.setdefault(row, f"{names[column]!r} is {values[column]}")
        F[rows] = G[rows] = np.inf
    return Population(X, F, G, violation)
