"""Evaluated points: the function's answers as a population, with the cause of each failure."""

from dataclasses import dataclass, field, replace

import numpy as np

from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats, Ints
from raydhh.core.errors import legible
from raydhh.core.extras import Extras, join_extras
from raydhh.core.limits import LARGEST_OBJECTIVE
from raydhh.core.population import Population, population_from
from raydhh.core.problem import Problem
from raydhh.core.stated_errors import joined_errors, propagated
from raydhh.evaluation.requests import Requests
from raydhh.kernels.rows import score


@dataclass
class Evaluated:
    """Requests that have their answers.

    Attributes:
        outputs: As they came, and the values of formulas; a column for each of the question's names.
        population: The designs, with the values that the search takes from those.
        causes, details: Why each row failed that did, and the first traceback.
        asked: The designs that the function was given, if it changed any into those of the population.
        errors: The standard errors of the outputs, where any came with them; else NaN.
    """

    ids: Ints
    outputs: Floats
    population: Population
    causes: dict[int, str] = field(default_factory=dict)
    details: str = ""
    asked: Floats | None = None
    extras: Extras | None = None
    seeds: Ints | None = None
    errors: Floats | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @staticmethod
    def of(problem: Problem, requests: Requests, answers: Answers) -> "Evaluated":
        outputs, population = np.hstack([answers.F, answers.G]), to_population(problem, requests.X, answers)
        errors = answers.errors
        if errors is not None and not problem.question.is_plain:
            errors = errors_of_outputs(problem, population.X, outputs, errors)
        outputs = outputs if population.outputs is None else population.outputs
        causes, asked = answers.causes, None if answers.X is None else requests.X
        return Evaluated(
            requests.ids, outputs, population, causes, answers.details, asked, answers.extras, requests.seeds, errors
        )

    @staticmethod
    def without_outputs(ids: Ints, population: Population) -> "Evaluated":
        parts = (population.F, population.G) if population.outputs is None else (population.outputs,)
        return Evaluated(ids, np.full((len(ids), sum(part.shape[1] for part in parts)), np.nan), population)

    def asked_points(self) -> Floats:
        return self.population.X if self.asked is None else self.asked

    def take(self, rows: Ints) -> "Evaluated":
        causes = {place: self.causes[row] for place, row in enumerate(rows.tolist()) if row in self.causes}
        asked = None if self.asked is None else self.asked[rows]
        extras = self.extras.take(rows.tolist()) if self.extras else None
        seeds = None if self.seeds is None else self.seeds[rows]
        errors = None if self.errors is None else self.errors[rows]
        ids, population = self.ids[rows], self.population.take(rows)
        return Evaluated(ids, self.outputs[rows], population, causes, self.details, asked, extras, seeds, errors)

    def failures(self) -> "Evaluated":
        """Their designs, seeds and causes. Whatever else they gave is in the journal."""
        own = self.take(np.array(sorted(self.causes), dtype=np.int64))
        return replace(own, outputs=np.full(own.outputs.shape, np.nan), asked=None, extras=None, errors=None)

    @staticmethod
    def join(parts: list["Evaluated"]) -> "Evaluated":
        causes, offset = {}, 0
        for part in parts:
            causes.update({offset + row: cause for row, cause in part.causes.items()})
            offset += len(part)
        details = next((part.details for part in parts if part.details), "")
        ids, outputs = np.concatenate([part.ids for part in parts]), np.concatenate([part.outputs for part in parts])
        changed = any(part.asked is not None for part in parts)
        asked = np.concatenate([part.asked_points() for part in parts]) if changed else None
        extras = join_extras((part.extras, len(part)) for part in parts)
        given = [part.seeds for part in parts if part.seeds is not None]
        population, seeds = Population.join(part.population for part in parts), np.concatenate(given) if given else None
        errors = joined_errors([(part.errors, len(part)) for part in parts])
        return Evaluated(ids, outputs, population, causes, details, asked, extras, seeds, errors)

    @staticmethod
    def by_id(parts: list["Evaluated"]) -> "Evaluated":
        """Joined in the order of the ids, so that it does not matter which finished first."""
        parts = sorted(parts, key=lambda part: part.ids[:1].tolist())
        joined = parts[0] if len(parts) == 1 else Evaluated.join(parts)
        return joined if (joined.ids[1:] > joined.ids[:-1]).all() else joined.take(joined.ids.argsort())


def errors_of_outputs(problem: Problem, X: Floats, measured: Floats, errors: Floats) -> Floats:
    """From the standard errors of what was measured, those of the formulas too."""
    own = propagated(lambda values: problem.with_formulas(X, values, {}), measured, errors)
    own[:, [problem.question.names.index(name) for name in problem.reader.names]] = errors
    return own


def to_population(problem: Problem, X: Floats, answers: Answers) -> Population:
    """Minimised objectives and violations, at the designs that the function says it evaluated.

    Rows with NaN or vast values are skipped points or failures. Afterwards `answers.causes` names just the failures.
    """
    if answers.causes:
        answers.causes = {row: legible(cause) for row, cause in answers.causes.items()}
        answers.details = legible(answers.details)
    if not problem.question.is_plain:
        return _as_question_sees(problem, X, answers)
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


def _as_question_sees(problem: Problem, X: Floats, answers: Answers) -> Population:
    question, built = problem.question, X
    if answers.X is not None:
        built = np.where(np.isnan(answers.X) | np.isin(np.arange(len(X)), list(answers.causes))[:, None], X, answers.X)
    outputs = problem.outputs_from(built, answers)
    if not problem.reader.names:  # no missing value shows that the function failed
        outputs[list(answers.causes)] = np.nan
    points = question.population(built, outputs)
    failed = np.isinf(points.violation)
    for row in [row for row in answers.causes if not failed[row]]:
        del answers.causes[row]
    for row in np.flatnonzero(failed).tolist():
        values = dict(zip(question.names, outputs[row].tolist(), strict=True))
        names = [*problem.reader.names, *problem.formulas.uses]  # each after those that it follows from
        name = next((name for name in names if not abs(values[name]) <= LARGEST_OBJECTIVE), question.objectives[0])
        answers.causes.setdefault(row, f"{name!r} is {values[name]}")
    points.X = np.where(failed[:, None], X, built)
    return points
