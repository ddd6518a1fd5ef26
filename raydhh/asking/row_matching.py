"""Which request each row of a sheet stands for, and which design was built for it."""

import contextlib
import statistics
import warnings

import numpy as np

from raydhh.asking.known_designs import NONE, KnownDesigns, rounded_out_of_bounds, unchanged, usable
from raydhh.asking.sheet_rows import SheetRows
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.errors import InputError
from raydhh.core.legal_points import Where, legal_points
from raydhh.core.near_bounds import onto_bounds
from raydhh.core.variables import Space


def told_points(space: Space, values: Floats, where: Where) -> Floats:
    return legal_points(space, onto_bounds(space, values, where), where)


def names_of(space: Space, columns: Flags) -> str:
    names = [repr(space.names[column]) for column in np.flatnonzero(columns)]
    return ", ".join(names[:5]) + " and more" * (len(names) > 5)


class MatchedRows:
    """
    Attributes:
        rows: What each row of the sheet is among the `known`, or `NONE` for a new design of the user's own.
        designs, values: As they are written, but that replicates of a problem without noise have their mean.
        X: For the rows without an id, the coordinates of their designs.
        is_copy: The rows that only repeat an earlier one, or have gone into its mean.
        averaged: The first row of each such mean.
    """

    def __init__(self, written: SheetRows, known: KnownDesigns) -> None:
        self.written, self.known, self.space, self.where = written, known, known.space, written.sheet.where
        self.is_noisy, self.designs, self.values = known.problem.noisy, written.designs.copy(), written.values.copy()
        self.rows = self.by_number(written.numbers, self.where)
        self.has_id, self.is_copy = self.rows != NONE, np.zeros(len(self.rows), dtype=bool)
        self.X, self.averaged = np.zeros(self.designs.shape), list[int]()
        self.rivals: list[tuple[int, int]] = []  # rows that differ, but have one id
        self._find_copies()
        self._match_unnumbered(np.flatnonzero(~self.has_id))

    def by_number(self, numbers: Floats, where: Where) -> Ints:
        row_of = self.known.row_of
        for row in np.flatnonzero(~np.isnan(numbers) & ~np.isin(numbers, list(row_of)))[:1]:
            raise InputError(
                f"{where(row)}: no design was asked for with the id {numbers[row]:g} (the last was "
                f"{max(row_of, default=0)}); for a design of your own, leave the id empty"
            )
        return np.array([row_of.get(number, NONE) for number in numbers.tolist()], dtype=np.int64)

    def number(self, row: int) -> int:
        return int(self.known.numbers[self.rows[row]])

    def among(self, rows: range) -> Ints:
        """The rows of the sheet that stand for one of these."""
        return np.flatnonzero((self.rows >= rows.start) & (self.rows < rows.stop) & ~self.is_copy)

    def as_built(self, designs: Floats, rows: Ints, where: Where) -> Floats:
        """The coordinates of written designs, in which a value that only rounds that of its row is that."""
        space, exact = self.space, self.known.designs[rows]
        is_rounded = unchanged(space, designs, exact) | rounded_out_of_bounds(space, designs, exact)
        built, own = self.known.X[rows], np.flatnonzero(~is_rounded.all(axis=1))
        legal = told_points(space, np.where(is_rounded, exact, designs)[own], lambda row: where(own[row]))
        built[own] = np.where(np.isclose(space.values(legal), exact[own], rtol=1e-13, atol=0), built[own], legal)
        return built

    def changes(self, designs: Floats, rows: Ints) -> dict[int, str]:
        """For each design that is neither what its request was asked as nor built as, the names of what differs."""
        space, known, found = self.space, self.known, {}
        built, asked = (
            unchanged(space, designs, exact) | rounded_out_of_bounds(space, designs, exact)
            for exact in (known.designs[rows], space.values(known.asked[rows]))
        )
        for row in np.flatnonzero(~built.all(axis=1) & ~asked.all(axis=1)).tolist():
            with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
                if np.allclose(self.as_built(designs[[row]], rows[[row]], str), known.X[rows[row]], 1e-12, 0):
                    continue
            found[row] = names_of(space, ~built[row])
        return found

    def contradicts(self, own: Ints, rows: Ints, tolerances: Floats) -> Flags:
        """Whether each row of the sheet says otherwise than its known row. To say more, or less, is not to."""
        known, values, has_failed = self.known, usable(self.values[own]), self.written.has_failed[own]
        told, says_failed = known.values[rows], has_failed.any(axis=1)
        differs = (np.abs(values - told) > tolerances) | (has_failed & ~np.isnan(told))
        differs |= np.abs(self.written.errors[own] - known.errors[rows]) > 0.01 * known.errors[rows]
        succeeds = ~says_failed & (~np.isnan(values) & np.isnan(told)).any(axis=1)
        return np.where(known.has_failed[rows], ~says_failed & (succeeds | differs.any(axis=1)), differs.any(axis=1))

    def check_ids(self) -> None:
        for row, twin in self.rivals[:1]:
            hint = "; for a replicate, leave the id empty" * self.is_noisy
            raise InputError(f"{self.where(row)}: the id {self.number(row)} is also that of {self.where(twin)}{hint}")

    def check_sorting(self, own: Ints) -> None:
        """Refuses a row that holds the design of another id, as when only some columns were sorted."""
        known, space = self.known, self.space
        own = own[~unchanged(space, self.designs[own], known.designs[self.rows[own]]).all(axis=1)]
        others = known.nearest(self.designs[own], as_asked=True)
        if not space.continuous.any() or (others == NONE).all():
            return
        designs, rows = self._with_blank_rows()
        stays = set(rows[unchanged(space, designs, space.values(known.asked[rows])).all(axis=1)].tolist())
        varies = np.any(~unchanged(space, designs, np.tile(designs[0], (len(designs), 1))), axis=0)
        is_changed = ~unchanged(space, self.designs[own], known.designs[self.rows[own]])
        # Two designs also become one if a setting that a round shares is changed, but then none loses its own.
        for row, other, changed in zip(own, others.tolist(), is_changed, strict=True):
            is_shared = len(rows) > 1 and not (varies & changed).any()
            if other not in (NONE, self.rows[row]) and other not in stays and not is_shared:
                raise InputError(
                    f"{self.where(row)}: the id is {self.number(row)}, but the design is that of "
                    f"{known.numbers[other]}; sort whole rows"
                )

    def _with_blank_rows(self) -> tuple[Floats, Ints]:
        """The designs of all rows that have an id, and their known rows."""
        written, designs, rows = self.written, self.designs, self.rows * self.has_id + NONE * ~self.has_id
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            blank = written.whole.take(written.blank)
            more, their_rows = written.designs_in(blank), self.by_number(written.numbers_in(blank), str)
            designs, rows = np.vstack([designs, more]), np.append(rows, their_rows)
        return designs[rows != NONE], rows[rows != NONE]

    def _find_copies(self) -> None:
        first: dict[int, int] = {}
        for row in np.flatnonzero(self.has_id).tolist():
            if (twin := first.setdefault(self.rows[row], row)) != row:
                self.is_copy[row] = not self.is_noisy and self._are_equal(row, twin)
                self.rivals += [] if self.is_copy[row] else [(row, twin)]

    def _are_equal(self, row: int, other: int) -> bool:
        parts = (self.designs, self.values, self.written.has_failed, self.written.withdraws, self.written.corrects)
        return all(np.array_equal(part[row], part[other], equal_nan=True) for part in parts)

    def _match_unnumbered(self, own: Ints) -> None:
        """Each has been told, whole or in part; or has lost its id; or else is a design of the user's own."""
        known, written = self.known, self.written
        strange = own[known.nearest(self.designs[own]) == NONE]
        self.X[strange] = self._legal(strange)
        self.designs[strange] = self.space.values(self.X[strange])
        if not self.is_noisy:
            self._average(own[~written.withdraws[own]])
        else:  # telling a withdrawal again must not take another replicate with it
            self._pair(known.withdrawn, self._unmatched(written.withdraws))
            self._pair_in_part(known.withdrawn, self._unmatched(written.withdraws))
        self._pair(known.told, self._unmatched())
        self._pair(known.withdrawn, self._unmatched(~written.corrects))
        self._pair_in_part(known.told, self._unmatched(~written.corrects & ~written.withdraws))
        self._pair_in_part(known.told, self._unmatched(written.withdraws & ~np.isnan(self.values).all(axis=1)))
        self._pair_by_design(self._unmatched(written.corrects | written.withdraws))
        own = self._unmatched()
        self.rows[own] = known.waiting_with(self.designs[own], set(self.rows.tolist()))
        for row in self._unmatched(written.withdraws):
            self.rows[row] = next(
                iter(next(known.all_near(self.designs[[row]], np.array(known.withdrawn, dtype=int)))), NONE
            )
            if self.rows[row] == NONE:
                raise InputError(f"{self.where(row)} is marked as withdrawn, but the run has no such design")
        own = self._unmatched()
        like = known.nearest(self.designs[own])
        if not self.is_noisy:  # a design of one's own may be as near to a told one as it likes
            like = np.where(like < known.waiting.start, NONE, like)
        self.X[own[like != NONE]] = known.X[like[like != NONE]]
        rest = np.setdiff1d(own[like == NONE], strange)
        self.X[rest] = self._legal(rest)

    def _unmatched(self, wanted: Flags | bool = True) -> Ints:
        return np.flatnonzero((self.rows == NONE) & ~self.is_copy & wanted)

    def _legal(self, own: Ints) -> Floats:
        return told_points(self.space, self.designs[own], lambda row: self.where(own[row]))

    def _average(self, own: Ints) -> None:
        """As in `initial`."""
        groups: dict[bytes, list[int]] = {}
        for row in own[~np.isnan(usable(self.values[own])).any(axis=1)].tolist():
            groups.setdefault(self.designs[row].tobytes(), []).append(row)
        for first, *others in groups.values():
            if others and (self.values[others] != self.values[first]).any():
                self.values[first] = list(map(statistics.mean, self.values[[first, *others]].T.tolist()))
                self.averaged.append(first)
            self.is_copy[others] = True

    def _pair(self, among: range, own: Ints) -> None:
        if among:
            self.rows[own] = self.known.answered_with(
                self.designs[own], self.values[own], among, set(self.rows.tolist())
            )

    def _pair_in_part(self, answered: range, own: Ints) -> None:
        """Rows that add to an answer, or have only a part of it."""
        known, taken = self.known, set(self.rows.tolist())
        told, is_partial = np.array(answered, dtype=np.int64), np.isnan(usable(self.values[own])).any(axis=1)
        has_gaps = np.isnan(known.values[told]).any(axis=1) & ~known.has_failed[told]
        for rows, among in ((own[~is_partial], told[has_gaps]), (own[is_partial], told)):
            tolerances = known.tolerances(self.values[rows])
            for row, near, tolerance in zip(rows, known.all_near(self.designs[rows], among), tolerances, strict=True):
                near = np.array([one for one in near.tolist() if not self.is_noisy or one not in taken], dtype=np.int64)
                if len(near) and len(fitting := near[~self.contradicts(np.full(len(near), row), near, tolerance)]):
                    self.rows[row] = fitting[0]
                    taken.add(int(fitting[0]))

    def _pair_by_design(self, own: Ints) -> None:
        known, taken = self.known, set(self.rows.tolist())
        for row, near in zip(own, known.all_near(self.designs[own], np.array(known.told, dtype=np.int64)), strict=True):
            free = [one for one in near.tolist() if one not in taken]
            if len(free) > 1:
                answers = "; ".join(f"{known.numbers[one]}: {known.answer_in_words(one)}" for one in sorted(free)[:10])
                raise InputError(
                    f"{self.where(row)}: this design has several answers; give the row the id of one ({answers})"
                )
            self.rows[row] = free[0] if free else NONE
            taken.update(free)
