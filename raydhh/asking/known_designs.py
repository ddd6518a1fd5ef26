"""What a run has asked for and been told, and finding in that what people have written down, rounded as it may be."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.population import Population, population_from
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
        for row in np.flatnonzero(~same[:, column]).tolist():
            pair = options[int(written[row, column])], options[int(exact[row, column])]
            same[row, column] = all(isinstance(one, float) for one in pair) and is_rounded_option(*pair)
    return same


def rounded_out_of_bounds(space: Space, written: Floats, exact: Floats) -> Flags:
    """A coarse rounding may be what was built, unless it could not be: as 0.00 for a value on a log scale."""
    (lower, upper), gaps = space.bounds.T, np.abs(written - exact)
    is_close = (gaps <= _MOST_BEYOND * (upper - lower)) | ((space.kinds == LOG_REAL) & (written == 0))
    return ((written < lower) | (written > upper)) & space.continuous & is_close & (gaps <= most_rounding(written))


class KnownDesigns:
    """Each request has a row here: first those of the journal, in its order, and then those that wait.

    Attributes:
        numbers, row_of: What sheets call each, and the reverse.
        asked, X: The coordinates as they were asked for, and as they were built. `designs` are the values of `X`.
    """

    def __init__(self, record: Record, told: Evaluated) -> None:
        self.problem, self.space, self.told, waiting = record.problem, record.problem.space, told, record.waiting
        self.ids, self.asked = np.append(told.ids, waiting.ids), np.vstack([told.asked_points(), waiting.X])
        self.X = np.vstack([told.population.X, waiting.X])
        self.designs, self.numbers = self.space.values(self.X), numbers_on_sheets(record, self.ids)
        by_id = {one: row for row, one in enumerate(self.ids.tolist())}
        self.row_of = {number: row for row, number in enumerate(self.numbers.tolist())}
        self.row_of |= {number: by_id[one] for number, one in enumerate(record.earlier_ids, 1)}
        self.answers = self._comparable(told.population)

    def is_told(self, rows: Ints) -> Flags:
        return (rows != NONE) & (rows < len(self.told))

    def nearest(self, designs: Floats, as_asked: bool = False) -> Ints:
        """For each, a row of which it is a slight rounding, or `NONE`."""
        known = self.space.values(self.asked) if as_asked else self.designs
        distinct, rows = np.unique(known, axis=0, return_index=True)
        found = NearRows(distinct).near(designs, slight_rounding(self.space, designs))
        return np.array([rows[near[0]] if len(near) else NONE for near in found], dtype=np.int64)

    def waiting_with(self, designs: Floats, taken: Collection[int]) -> Ints:
        """The row of a waiting request for each design, or `NONE`. No two get the same."""
        free = [row for row in range(len(self.told), len(self.ids)) if row not in taken]
        return _paired(self.designs, free, designs, slight_rounding(self.space, designs), shares=False)

    def told_with(self, designs: Floats, values: Floats, taken: Collection[int]) -> Ints:
        """The row of the journal that has each design and its answer, or `NONE`.

        Under noise, equal rows are replicates, and each needs a row of its own.
        """
        is_noisy, (answers, tolerances) = self.problem.noisy, self._written(values)
        free = [row for row in range(len(self.told)) if not is_noisy or row not in taken]
        known, written = np.hstack([self.designs[: len(self.told)], self.answers]), np.hstack([designs, answers])
        return _paired(
            known, free, written, np.hstack([slight_rounding(self.space, designs), tolerances]), not is_noisy
        )

    def have_answers(self, rows: Ints, values: Floats) -> Flags:
        answers, tolerances = self._written(values)
        return np.asarray((np.abs(answers - self.answers[rows]) <= tolerances).all(axis=1))

    def answer_in_words(self, row: int) -> str:
        named = zip(self.problem.reader.names, *np.split(self.answers[row], 2), strict=True)
        return ", ".join(f"{name} = {value:.12g}" for name, value, is_known in named if is_known) or "failed"

    def _comparable(self, points: Population) -> Floats:
        """The outputs, with 0 for those that are not known; and then whether each is."""
        values = np.hstack([points.F * self.problem.signs, points.G])
        return np.hstack([np.where(np.isfinite(values), values, 0.0), np.isfinite(values)])

    def _written(self, values: Floats) -> tuple[Floats, Floats]:
        """As `_comparable`, and how far each may be from the answer that it stands for."""
        F, G = np.split(values.copy(), [self.problem.n_obj], axis=1)
        answers = self._comparable(population_from(np.empty((len(F), 0)), F * self.problem.signs, G))
        (written, _), (told, is_known) = np.split(answers, 2, axis=1), np.split(self.answers, 2, axis=1)
        ranges = np.array(
            [np.ptp(own[known > 0]) if known.any() else 0.0 for own, known in zip(told.T, is_known.T, strict=True)]
        )
        sizes, share = np.abs(written), _OF_A_CLOSE_ANSWER if self.problem.noisy else _OF_THE_ANSWER
        slight = np.minimum(np.maximum(share * sizes, 1e-4 * ranges), _OF_THE_ANSWERS * ranges)
        slight = np.maximum(np.where(ranges > 0, slight, _OF_A_CLOSE_ANSWER * sizes), LAST_DIGIT * sizes)
        return answers, np.hstack([np.minimum(slight, most_rounding(written)), np.zeros(written.shape)])


def _paired(known: Floats, free: list[int], written: Floats, tolerances: Floats, shares: bool) -> Ints:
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
