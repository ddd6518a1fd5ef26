"""What a run has asked for and been told, and finding in that what people have written down, rounded as it may be."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from raydhh.asking.told import Told
from raydhh.core.answers import is_partly_known
from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.extras import Extras
from raydhh.core.limits import LARGEST_OBJECTIVE
from raydhh.core.rounding import LAST_DIGIT, NearRows, is_rounded_option, most_rounding, slight_rounding
from raydhh.core.variables import LOG_REAL, Space
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.record import Record

NONE = -1
# How far an answer that was told may since have been rounded: as a share of the range of the answers, and of itself.
# A replicate may well differ by little, and so may an answer that has no others to be judged by.
_OF_THE_ANSWERS, _OF_THE_ANSWER, _OF_A_CLOSE_ANSWER = 0.01, 0.01, 5e-4
_MOST_BEYOND = 0.05  # as a share of a variable's range


def numbers_on_sheets(record: Record, ids: Ints) -> Ints:
    """People count from 1. A folder that began in format 2 keeps the numbers that it had handed out."""
    earlier = {one: number for number, one in enumerate(record.earlier_ids, 1)}
    return np.array([earlier.get(one, one + 1) for one in ids.tolist()], dtype=np.int64)


def unchanged(space: Space, written: Floats, exact: Floats) -> Flags:
    """The cells of designs that differ only by a rounding which is too slight to be meant."""
    same = np.abs(written - exact) <= slight_rounding(space, written)
    for column, options in space.options.items():
        for row in np.flatnonzero(~same[:, column] & ~np.isnan(written[:, column])).tolist():
            pair = options[int(written[row, column])], options[int(exact[row, column])]
            same[row, column] = all(isinstance(one, float) for one in pair) and is_rounded_option(*pair)
    return same


def rounded_out_of_bounds(space: Space, written: Floats, exact: Floats) -> Flags:
    """A coarse rounding may be what was built, unless it could not be: as 0.00 for a value on a log scale."""
    (lower, upper), gaps = space.bounds.T, np.abs(written - exact)
    is_close = (gaps <= _MOST_BEYOND * (upper - lower)) | ((space.kinds == LOG_REAL) & (written == 0))
    return ((written < lower) | (written > upper)) & space.continuous & is_close & (gaps <= most_rounding(written))


def usable(values: Floats) -> Floats:
    """With NaN for all that is no proper answer."""
    return np.where(np.abs(values) <= LARGEST_OBJECTIVE, values, np.nan)


class KnownDesigns:
    """Each request has a row here: first those that were told, then those withdrawn, then those that wait.

    Attributes:
        told, withdrawn, waiting: Those rows.
        numbers, row_of: What sheets call each, and the reverse.
        asked, X: The coordinates as they were asked for, and as they were built. `designs` are the values of `X`.
        values, errors: The outputs that an evaluation gives; NaN where they are not known.
        has_failed, is_incomplete: Whether an answer is a failure for good, and whether it waits for more outputs.
    """

    def __init__(self, record: Record, told: Told) -> None:
        self.problem, self.space, present = record.problem, record.problem.space, told.present()
        parts = [
            present,
            *([told.superseded.take(_last_rows(told.superseded.ids, told.withdrawn_ids()))] if told.superseded else []),
        ]
        answered, waiting = Evaluated.join(parts), record.waiting
        self.told, self.withdrawn = range(len(present)), range(len(present), len(answered))
        self.waiting, self.extras = range(len(answered), len(answered) + len(waiting)), answered.extras
        self.ids, self.asked = np.append(answered.ids, waiting.ids), np.vstack([answered.asked_points(), waiting.X])
        self.X = np.vstack([answered.population.X, waiting.X])
        self.designs, self.numbers = self.space.values(self.X), numbers_on_sheets(record, self.ids)
        by_id = {one: row for row, one in enumerate(self.ids.tolist())}
        self.row_of = {number: row for row, number in enumerate(self.numbers.tolist())}
        self.row_of |= {number: by_id[one] for number, one in enumerate(record.earlier_ids, 1) if one in by_id}
        self.values, self.errors = np.full((2, len(self.ids), len(told.columns)), np.nan)
        self.values[: len(answered)] = usable(told.measured(answered))
        if answered.errors is not None:
            self.errors[: len(answered)] = answered.errors[:, told.columns]
        self.has_failed, self.is_incomplete = np.zeros((2, len(self.ids)), dtype=bool)
        for row, cause in answered.causes.items():
            (self.is_incomplete if is_partly_known(cause) else self.has_failed)[row] = True

    def nearest(self, designs: Floats, as_asked: bool = False) -> Ints:
        """For each, a row of which it is a slight rounding, or `NONE`."""
        known = self.space.values(self.asked) if as_asked else self.designs
        distinct, rows = np.unique(known, axis=0, return_index=True)
        found = NearRows(distinct).near(designs, slight_rounding(self.space, designs))
        return np.array([rows[near[0]] if len(near) else NONE for near in found], dtype=np.int64)

    def all_near(self, designs: Floats, among: Ints) -> Iterator[Ints]:
        """For each, the rows of which it is a slight rounding."""
        return (
            among[near] for near in NearRows(self.designs[among]).near(designs, slight_rounding(self.space, designs))
        )

    def waiting_with(self, designs: Floats, taken: Collection[int]) -> Ints:
        """The row of a waiting request for each design, or `NONE`. No two get the same."""
        free = [row for row in self.waiting if row not in taken]
        return paired(self.designs, free, designs, slight_rounding(self.space, designs), shares=False)

    def answered_with(self, designs: Floats, values: Floats, among: range, taken: Collection[int]) -> Ints:
        """The row that has each design and just these answers, or `NONE`.

        Under noise, equal rows are replicates, and each needs a row of its own.
        """
        free = [row for row in among if not self.problem.noisy or row not in taken]
        known, written = (
            np.hstack([own, np.nan_to_num(answers), np.isnan(answers)])
            for own, answers in ((self.designs, self.values), (designs, usable(values)))
        )
        tolerances = np.hstack([slight_rounding(self.space, designs), self.tolerances(values), np.zeros(values.shape)])
        return paired(known, free, written, tolerances, shares=not self.problem.noisy)

    def tolerances(self, values: Floats) -> Floats:
        """How far each may be from the told answer that it stands for."""
        written, told = np.nan_to_num(usable(values)), self.values[: len(self.told)]
        ranges = np.fmax.reduce(told, axis=0, initial=-np.inf) - np.fmin.reduce(told, axis=0, initial=np.inf)
        sizes, share = np.abs(written), _OF_A_CLOSE_ANSWER if self.problem.noisy else _OF_THE_ANSWER
        slight = np.minimum(np.maximum(share * sizes, 1e-4 * ranges), _OF_THE_ANSWERS * ranges)
        slight = np.maximum(np.where(ranges > 0, slight, _OF_A_CLOSE_ANSWER * sizes), LAST_DIGIT * sizes)
        return np.minimum(slight, most_rounding(written))

    def other_extras(self, extras: Extras | None, rows: Ints) -> Iterator[tuple[int, str]]:
        """The place and the name of each of these extra outputs that its row does not have."""
        stored = self.extras.columns if self.extras else {}
        for name, cells in extras.columns.items() if extras else ():
            for place, (cell, row) in enumerate(zip(cells, rows.tolist(), strict=True)):
                if cell is not None and not (name in stored and _is_kept(cell, stored[name][row])):
                    yield place, name

    def answer_in_words(self, row: int) -> str:
        named = zip(self.problem.reader.names, self.values[row].tolist(), self.errors[row].tolist(), strict=True)
        words = [
            f"{name} = {value:.12g}" + f" ± {error:.6g}" * (error == error)
            for name, value, error in named
            if value == value
        ]
        return ", ".join(words + ["failed"] * bool(self.has_failed[row]))


def _last_rows(ids: Ints, wanted: Ints) -> Ints:
    last = {one: row for row, one in enumerate(ids.tolist())}
    return np.array([last[one] for one in wanted.tolist()], dtype=np.int64)


def _is_kept(cell: Any, stored: Any) -> bool:
    """A column of the journal has one type, and a spreadsheet may have saved fewer digits."""
    if isinstance(stored, float) and not isinstance(cell, str):
        return math.isclose(cell, stored, rel_tol=1e-7)
    return stored is not None and str(stored).removesuffix(".0") == str(cell).removesuffix(".0")


def paired(known: Floats, free: list[int], written: Floats, tolerances: Floats, shares: bool) -> Ints:
    """For each written row, one of the `free` known ones. Those that agree in all digits choose first."""
    distinct, groups = np.unique(known[free], axis=0, return_inverse=True)
    members = defaultdict[int, list[int]](list)
    for row, group in zip(free[::-1], groups.ravel().tolist()[::-1], strict=True):
        members[group].append(row)
    index, pairs = NearRows(distinct), np.full(len(written), NONE)
    for tolerance in (np.minimum(tolerances, LAST_DIGIT * np.abs(written)), tolerances):
        rows = np.flatnonzero(pairs == NONE)
        for row, near in zip(rows.tolist(), index.near(written[rows], tolerance[rows]), strict=True):
            if left := next(filter(None, map(members.get, near.tolist())), None):
                pairs[row] = left[-1] if shares else left.pop()
    return pairs
