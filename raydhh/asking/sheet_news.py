"""What a sheet has for a run: answers, additions to them, corrections, withdrawals and planned designs."""

from pathlib import Path

import numpy as np

from raydhh.asking.ask_and_tell import AskAndTell
from raydhh.asking.earlier_answers import EarlierAnswers
from raydhh.asking.former_rows import FormerRows
from raydhh.asking.known_designs import NONE, KnownDesigns, rounded_out_of_bounds, unchanged, usable
from raydhh.asking.row_matching import MatchedRows, names_of, told_points
from raydhh.asking.sheet_rows import SheetRows
from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats, Ints
from raydhh.core.errors import InputError
from raydhh.core.rounding import LAST_DIGIT
from raydhh.evaluation.record import NO_ID

PASSED_OVER, NEW, COMPLETED, CORRECTED, WITHDRAWN = range(5)
_TO_CORRECT = "to change it, write `corrected` in that row, in a column `status`"


class SheetNews:
    """Reading changes nothing, and refuses the whole file for any row that is in doubt.

    Attributes:
        kinds: What each row of the sheet is.
        X: The designs as they were built, in the rows that are to be told.
        planned: The coordinates of designs that are to wait from now on.
        notes: How rows were understood.
    """

    def __init__(self, path: Path, run: AskAndTell) -> None:
        self.problem, self.record = run.plan.problem, run.search.record
        former = FormerRows(run.recorder.manifest, self.record)
        self.written = SheetRows(path, self.problem, former, EarlierAnswers(run))
        self.known = KnownDesigns(self.record, run.told)
        self.matched = matched = MatchedRows(self.written, self.known)
        self.rows, self.X, self.where, self.notes = matched.rows, matched.X, matched.where, list[str]()
        self.kinds = np.where(matched.is_copy, PASSED_OVER, np.where(self.written.withdraws, WITHDRAWN, NEW))
        self._read_withdrawn(matched.among(self.known.withdrawn))
        self._read_told(self._answering(self.known.told))
        matched.check_ids()
        self._read_waiting(self._answering(self.known.waiting))
        if not self.problem.noisy:
            self._refuse_second_answers()
        if matched.averaged:
            self._note_all(matched.averaged, "replicates count by their mean; to keep each, declare the problem noisy")
        # Those that were asked for come first, so that a design of one's own gets the same id wherever it stands.
        order = np.argsort(~matched.has_id, kind="stable")
        self.due = order[np.isin(self.kinds[order], (NEW, COMPLETED, CORRECTED))]
        changed = self.due[self.rows[self.due] == NONE]
        asked = self.due[self.rows[self.due] != NONE]
        changed = np.append(changed, asked[(self.X[asked] != self.known.X[self.rows[asked]]).any(axis=1)])
        run.check_passes(self.X[changed], lambda row: f"{self.where(changed[row])}: the design")
        self.answers, self.planned = self._answers(), self._planned(run)

    def ids(self, rows: Ints) -> Ints:
        return np.append(self.known.ids, NO_ID)[self.rows[rows]]

    def count(self, kind: int) -> int:
        return int(np.count_nonzero(self.kinds == kind))

    def _answering(self, among: range) -> Ints:
        own = self.matched.among(among)
        return own[~self.written.withdraws[own]]

    def _read_withdrawn(self, own: Ints) -> None:
        self.kinds[own] = PASSED_OVER
        if len(own := own[~self.written.withdraws[own]]):
            again = "to tell it anew, leave the id empty and write `corrected` in a column `status`"
            self._note_all(own.tolist(), f"passed over, as it was withdrawn; {again}")

    def _read_told(self, own: Ints) -> None:
        known, matched, written = self.known, self.matched, self.written
        self._read_corrections(own[written.corrects[own]])
        own = own[~written.corrects[own]]
        rows, values = self.rows[own], usable(matched.values[own])
        for row in own[matched.contradicts(own, rows, known.tolerances(values))][:1]:
            raise InputError(
                f"{self.where(row)}: design {matched.number(row)} has another answer already "
                f"({known.answer_in_words(self.rows[row])}); {_TO_CORRECT}"
                + "; for a replicate, leave the id empty"
                * self.problem.noisy
            )
        adds = (np.isnan(known.values[rows]) > np.isnan(values)) | (
            np.isnan(known.errors[rows]) > np.isnan(written.errors[own])
        )
        adds |= written.has_failed[own] & known.is_incomplete[rows, None]
        self.kinds[own] = np.where(adds.any(axis=1) & ~known.has_failed[rows], COMPLETED, PASSED_OVER)
        self.X[own] = known.X[rows]
        for row, names in matched.changes(matched.designs[own], rows).items():
            self._note(own[row], f"was told with another {names}, and that stays; {_TO_CORRECT}")
        if self.problem.noisy and len(unnumbered := own[(self.kinds[own] == PASSED_OVER) & ~matched.has_id[own]]):
            again = "an equal replicate counts if the sheet has it as well as the earlier ones"
            self._note_all(unnumbered.tolist(), f"passed over, as told before; {again}")

    def _read_corrections(self, own: Ints) -> None:
        known, matched, written, rows = self.known, self.matched, self.written, self.rows[own]
        matched.check_sorting(own)
        self.X[own] = matched.as_built(matched.designs[own], rows, lambda row: self.where(own[row]))
        given, told = (
            np.hstack([usable(matched.values[own]), written.errors[own]]),
            np.hstack([known.values, known.errors])[rows],
        )
        differs = ~np.isclose(given, told, rtol=LAST_DIGIT, atol=0, equal_nan=True).all(axis=1)
        differs |= (self.X[own] != known.X[rows]).any(axis=1) | (
            known.is_incomplete[rows] & written.has_failed[own].any(axis=1)
        )
        differs |= known.has_failed[rows] & ~written.has_failed[own].any(axis=1)
        differs[[place for place, _ in known.other_extras(written.extras(own.tolist()), rows)]] = True
        self.kinds[own] = np.where(differs, CORRECTED, PASSED_OVER)
        for row in own[differs]:
            self._note(row, f"is corrected; it had {known.answer_in_words(self.rows[row])}")

    def _read_waiting(self, own: Ints) -> None:
        known, matched, space = self.known, self.matched, self.problem.space
        matched.check_sorting(own[matched.has_id[own]])
        designs, rows = matched.designs[own], self.rows[own]
        self.X[own] = matched.as_built(designs, rows, lambda row: self.where(own[row]))
        exact, changes = known.designs[rows], self.X[own] != known.X[rows]
        undone = rounded_out_of_bounds(space, designs, exact) & ~unchanged(space, designs, exact)
        for row, changed, beyond in zip(own, changes, undone, strict=True):
            if changed.any():
                self._note(row, f"is recorded as the sheet has it, with another {names_of(space, changed)}")
            if beyond.any():
                self._note(
                    row, f"keeps the {names_of(space, beyond)} that was asked for, which the sheet rounds out of bounds"
                )

    def _refuse_second_answers(self) -> None:
        new, values = np.flatnonzero(self.kinds == NEW), self.matched.values
        first = {self.X[row].tobytes(): row for row in new[self.rows[new] != NONE].tolist()}
        leaving = {x.tobytes() for x in self.known.X[self.rows[self.kinds == WITHDRAWN]]}
        for row in new[self.rows[new] == NONE].tolist():
            twin = first.setdefault(key := self.X[row].tobytes(), row)
            if twin != row and not np.array_equal(values[row], values[twin], equal_nan=True):
                raise InputError(
                    f"{self.where(row)}: this design has another answer in {self.written.sheet.place(twin)}; "
                    "if they are replicates, declare the problem noisy"
                )
            if self.record.is_paid(self.X[row]) and key not in leaving:
                is_told = (self.known.X[: len(self.known.told)] == self.X[row]).all(axis=1).any()
                way_on = _TO_CORRECT if is_told else "it is among the run's starting points, so leave this row out"
                raise InputError(f"{self.where(row)}: this design has another answer already; {way_on}")
            self.kinds[row] = NEW if twin == row else PASSED_OVER

    def _answers(self) -> Answers:
        """Of the rows that are `due`. One that completes an answer leaves out what is known, which it may round."""
        written, due = self.written, self.due
        values, errors, adding = self.matched.values[due], written.errors[due], self.kinds[due] == COMPLETED
        for given, told in ((values, self.known.values), (errors, self.known.errors)):
            given[adding] = np.where(np.isnan(told[self.rows[due[adding]]]), given[adding], np.nan)
        F, G = (np.array(part, order="C") for part in np.split(values, [self.problem.reader.shape[0]], axis=1))
        said = (written.has_failed[due] & np.isnan(values)).any(axis=1) | np.isnan(self.matched.values[due]).all(axis=1)
        answers = Answers(
            F, G, dict.fromkeys(np.flatnonzero(said & bool(written.outputs)).tolist(), "told as a failure")
        )
        answers.extras, answers.errors = written.extras(due.tolist()), None if np.isnan(errors).all() else errors
        return answers

    def _planned(self, run: AskAndTell) -> Floats:
        """Of the rows without an id, those that the run does not know yet."""
        written, known, space = self.written, self.known, self.problem.space
        sheet = written.whole.take(written.planned)
        sheet = sheet.take(np.flatnonzero(np.isnan(written.numbers_in(sheet))).tolist())
        designs = written.designs_in(sheet)
        strange = np.flatnonzero((like := known.nearest(designs)) == NONE)
        X = np.vstack([known.X, np.zeros(len(space))])[like]
        X[strange] = told_points(space, designs[strange], lambda row: sheet.where(strange[row]))
        is_new = known.waiting_with(space.values(X), set(self.rows.tolist())) == NONE
        if not self.problem.noisy:
            is_new &= self.record.is_new(np.vstack([self.X[self.due], X]))[len(self.due) :]
        own = np.flatnonzero(is_new)
        run.check_passes(X[own], lambda row: f"{sheet.where(own[row])}: the design")
        return X[own]

    def _note(self, row: int, text: str) -> None:
        self.notes.append(f"{self.where(row)}: design {self.matched.number(row)} {text}")

    def _note_all(self, rows: list[int], text: str) -> None:
        self.notes.append(f"{self.where(rows[0])}{f' and {len(rows) - 1:,} more' * (len(rows) > 1)}: {text}")
