"""The answers that a run has been told, and what it makes of a later one for the same id."""

from dataclasses import dataclass, replace

import numpy as np

from raydhh.core.answers import NOT_KNOWN_YET, Answers, is_partly_known
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.errors import InputError
from raydhh.core.evidence import Evidence, evidence_from
from raydhh.core.extras import Cell, Extras
from raydhh.core.problem import Problem
from raydhh.core.rounding import LAST_DIGIT
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.requests import Requests
from raydhh.storage.superseded import COMPLETED, CORRECTED, WITHDRAWN, marked, marks_of


@dataclass
class Revision:
    """The journal as it is to be."""

    present: Evaluated
    superseded: Evaluated


class Told:
    """
    Attributes:
        incomplete: The present answers that have some of their outputs, and lack others.
        superseded: Those that were completed, corrected or withdrawn, oldest first.
    """

    def __init__(self, problem: Problem, present: Evaluated | None = None, superseded: Evaluated | None = None) -> None:
        self.problem, self.superseded = problem, superseded
        self.columns = [problem.question.names.index(name) for name in problem.reader.names]
        nothing = problem.question.empty_population(problem.n_var)
        self.incomplete = Evaluated.without_outputs(np.empty(0, dtype=np.int64), nothing)
        self.parts = [self.incomplete]
        if present:
            self.add(present)

    def add(self, evaluated: Evaluated) -> None:
        self.parts.append(evaluated)
        is_known = ~np.isnan(self.measured(evaluated))
        if len(rows := np.flatnonzero(is_known.any(axis=1) & ~is_known.all(axis=1))):
            self.incomplete = Evaluated.by_id([self.incomplete, evaluated.take(rows)])

    def present(self) -> Evaluated:
        """By id."""
        self.parts = [Evaluated.by_id(self.parts)]
        return self.parts[0]

    def measured(self, evaluated: Evaluated) -> Floats:
        """The outputs that an evaluation gives, as they came."""
        return evaluated.outputs[:, self.columns]

    def withdrawn_ids(self) -> Ints:
        if not self.superseded:
            return np.empty(0, dtype=np.int64)
        return self.superseded.ids[[mark == WITHDRAWN for mark in marks_of(self.superseded)]]

    def has_changed_before(self, first_id: int, since: int) -> bool:
        """Whether an answer with a lower id was corrected or withdrawn, in the superseded rows from `since` on."""
        changes = zip(self.superseded.ids, marks_of(self.superseded), strict=True) if self.superseded else ()
        return any(one < first_id and mark != COMPLETED for one, mark in list(changes)[since:])

    def evidence(self) -> Evidence | None:
        """What the models can learn from the answers that wait to be completed."""
        own = self.incomplete
        rows = [row for row, cause in sorted(own.causes.items()) if is_partly_known(cause)]
        return evidence_from(self.problem.question, own.population.X[rows], own.outputs[rows]) if rows else None

    def in_words(self, evaluated: Evaluated, row: int) -> str:
        named = zip(self.problem.reader.names, self.measured(evaluated)[row].tolist(), strict=True)
        return ", ".join(f"{name} = {value:.12g}" for name, value in named if value == value) or "failed"

    def evaluated(self, requests: Requests, X: Floats, answers: Answers) -> Evaluated:
        """At the designs as they were built, whatever became of them."""
        is_unknown, causes = np.isnan(np.hstack([answers.F, answers.G])), dict(answers.causes)
        for row in np.flatnonzero(is_unknown.any(axis=1) & ~is_unknown.all(axis=1)).tolist():
            lacking = [repr(self.problem.reader.names[column]) for column in np.flatnonzero(is_unknown[row])]
            causes.setdefault(row, f"{', '.join(lacking[:5])} {'are' if lacking[1:] else 'is'} {NOT_KNOWN_YET}")
        answers = replace(answers, F=answers.F.copy(), G=answers.G.copy(), causes=causes, X=None)
        evaluated = Evaluated.of(self.problem, replace(requests, X=X), answers)
        return replace(evaluated, asked=None if np.array_equal(requests.X, X) else requests.X)

    def amended(self, ids: Ints, X: Floats, answers: Answers, corrects: Flags) -> Evaluated:
        """What the answers with these ids become. Those that are not corrections add to what is known."""
        old = self.present().take(np.searchsorted(self.present().ids, ids))
        before, given = self.measured(old), np.hstack([answers.F, answers.G])
        stays = ~np.isnan(before) & ~corrects[:, None]
        for row, column in np.argwhere(stays & ~np.isnan(given) & ~is_same(given, before))[:1]:
            raise InputError(
                f"{self.problem.reader.names[column]!r} was told as {before[row, column]:.15g} for this design, not "
                f"{given[row, column]:.15g}; to change an answer, use `correct`"
            )
        values = np.where(stays, before, given)
        errors = np.full(given.shape, np.nan) if answers.errors is None else answers.errors
        if old.errors is not None:
            errors = np.where(stays & np.isnan(errors), old.errors[:, self.columns], errors)
        F, G = np.split(values, [answers.F.shape[1]], axis=1)
        causes = {row: cause for row, cause in answers.causes.items() if not np.isfinite(values[row]).all()}
        merged = Answers(F, G, causes, extras=_overlaid(old.extras, answers.extras))
        merged.errors = None if np.isnan(errors).all() else errors
        requests = Requests(ids, old.asked_points(), np.zeros(len(ids), dtype=np.int64))
        return self.evaluated(requests, np.where(corrects[:, None], X, old.population.X), merged)

    def revision(self, news: list[Evaluated], corrected: Ints, withdrawn: Ints, given_up: Requests) -> Revision:
        """`given_up` are the withdrawn designs that had no answer yet."""
        present, ids = self.present(), np.concatenate([withdrawn, *(part.ids for part in news)])
        goes = np.isin(present.ids, ids)
        old = present.take(np.flatnonzero(goes))
        if len(given_up):
            blanks = np.full((len(given_up), len(self.problem.question.names)), np.nan)
            old = Evaluated.join(
                [old, Evaluated.without_outputs(given_up.ids, self.problem.question.population(given_up.X, blanks))]
            )
        marks = np.select([np.isin(old.ids, withdrawn), np.isin(old.ids, corrected)], [WITHDRAWN, CORRECTED], COMPLETED)
        return Revision(
            Evaluated.by_id([present.take(np.flatnonzero(~goes)), *news]),
            Evaluated.join([*filter(None, [self.superseded]), marked(old, marks.tolist())]),
        )


def is_same(given: Floats, told: Floats) -> Flags:
    """But for the digits that a spreadsheet drops."""
    return np.isclose(given, told, rtol=LAST_DIGIT, atol=0)


def _overlaid(old: Extras | None, new: Extras | None) -> Extras | None:
    if not (old and new):
        return old or new
    columns: dict[str, list[Cell]] = dict(old.columns)
    for name, cells in new.columns.items():
        pairs = zip(cells, columns.get(name, cells), strict=True)
        columns[name] = [before if cell is None else cell for cell, before in pairs]
    return Extras(columns, new.notes)
