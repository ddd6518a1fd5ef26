"""Evaluated points: the function's answers as a population, with the cause of each failure."""

from dataclasses import dataclass, field

import numpy as np

from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats, Ints
from raydhh.core.extras import Extras, join_extras
from raydhh.core.limits import LARGEST_OBJECTIVE
from raydhh.core.population import Population, population_from
from raydhh.core.problem import Problem
from raydhh.kernels.rows import score


@dataclass
class Evaluated:
    """Points that were paid for, each with its number in the run, and the cause of each row that failed.

    `asked` holds the points that the function was given, if it changed any into those of the population. `seeds` are
    those of a noisy function.
    """

    numbers: Ints
    population: Population
    causes: dict[int, str] = field(default_factory=dict)
    details: str = ""
    asked: Floats | None = None
    extras: Extras | None = None
    seeds: Ints | None = None

    def asked_points(self) -> Floats:
        return self.population.X if self.asked is None else self.asked

    def requests(self) -> Floats:
        """The rows as the evaluator got them."""
        return self.asked_points() if self.seeds is None else np.column_stack([self.asked_points(), self.seeds])

    def take(self, rows: Ints) -> "Evaluated":
        causes = {place: self.causes[row] for place, row in enumerate(rows.tolist()) if row in self.causes}
        asked = None if self.asked is None else self.asked[rows]
        extras = self.extras.take(rows.tolist()) if self.extras else None
        seeds = None if self.seeds is None else self.seeds[rows]
        return Evaluated(self.numbers[rows], self.population.take(rows), causes, self.details, asked, extras, seeds)

    def failures(self) -> "Evaluated":
        failures = self.take(np.array(sorted(self.causes), dtype=np.int64))
        failures.asked = None  # a point that failed is kept as it was asked for
        failures.extras = None  # the journal has them
        return failures

    @staticmethod
    def join(parts: list["Evaluated"]) -> "Evaluated":
        causes, offset = {}, 0
        for part in parts:
            causes.update({offset + row: cause for row, cause in part.causes.items()})
            offset += len(part.numbers)
        details = next((part.details for part in parts if part.details), "")
        numbers = np.concatenate([part.numbers for part in parts])
        changed = any(part.asked is not None for part in parts)
        asked = np.concatenate([part.asked_points() for part in parts]) if changed else None
        extras = join_extras((part.extras, len(part.numbers)) for part in parts)
        seeds = [part.seeds for part in parts if part.seeds is not None]
        population = Population.join(part.population for part in parts)
        return Evaluated(numbers, population, causes, details, asked, extras, np.concatenate(seeds) if seeds else None)


def to_population(problem: Problem, X: Floats, answers: Answers) -> Population:
    """Minimised objectives and violations, at the designs that the function says it evaluated.

    Rows with NaN or vast values are skipped points or failures. Afterwards `answers.causes` names just the failures.
    """
    F, G = answers.F, answers.G
    violation, incomplete = score(F, G, problem.signs, LARGEST_OBJECTIVE)
    if incomplete:
        rows = np.flatnonzero(violation == np.inf)
        given = np.hstack([F[rows] * problem.signs, G[rows]])
        _, F[rows], G[rows], violation[rows] = population_from(X[rows], F[rows], G[rows]).arrays()
        names = [*problem.objectives, *problem.constraints]
        for row, values in zip(rows.tolist(), given, strict=True):
            if violation[row] < np.inf:
                answers.causes.pop(row, None)
            else:
                column = (np.abs(values) <= LARGEST_OBJECTIVE).argmin()
                answers.causes.setdefault(row, f"{names[column]!r} is {values[column]}")
    if answers.X is not None:
        X = np.where(np.isnan(answers.X) | np.isinf(violation)[:, None], X, answers.X)
    return Population(X, F, G, violation)
