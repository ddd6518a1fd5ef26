"""The designs that a run's report shows: the front, and as many of the other evaluations as there is room for."""

from dataclasses import dataclass
from pathlib import Path

import moocore
import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.question import Question
from raydhh.reports.columns import CONSTRAINT, NOTE, OBJECTIVE, OUTPUT, VARIABLE, Column, Key, flat_columns, joined
from raydhh.storage.journal_sample import sample_of_journal, some_rows
from raydhh.storage.result import Result
from raydhh.storage.tables import CAUSE, NUMBER
from raydhh.storage.variable_columns import variable_names

GROUPS = ("front", "non-dominated", "dominated", "infeasible", "failed")
FRONT, NON_DOMINATED, DOMINATED, INFEASIBLE, FAILED = range(len(GROUPS))

# Numbers are kept exactly, so that a download is as good as front.csv. Each then takes about ten bytes of the page.
_ROOM = 170_000
_LARGEST_WHOLE_FRONT = 1_100_000
_MOST_COLUMNS = 5000
_FEWEST_OTHERS, _MOST_OTHERS = 30, 5000


@dataclass(frozen=True, eq=False)
class Designs:
    """
    Attributes:
        columns: The first `front_columns` are those of front.csv, less `columns_left_out`.
        groups: Each row's index in `GROUPS`. The front comes first, in its own order.
        outputs: Those of the question, also if their columns are left out.
        baseline: Its row.
        is_sample: Whether evaluations that the folder holds were left out.
    """

    columns: list[Column]
    groups: Ints
    outputs: Floats
    baseline: int | None
    front_columns: int
    columns_left_out: int
    is_sample: bool

    def answered(self) -> tuple[Floats, Floats]:
        """The outputs of the front, and of the other designs that did not fail."""
        return self.outputs[self.groups == FRONT], self.outputs[~np.isin(self.groups, (FRONT, FAILED))]


def designs_of(result: Result, folder: Path) -> Designs:
    layout, front_size = result._layout, len(result.front)
    room = _room_for_others(result)
    failed = result.failed.take(some_rows(len(result.failed), room))
    journal, is_whole = sample_of_journal(folder, result._layout, room)
    if not is_whole:  # failures are listed apart, so that rare ones are not lost in a sample
        failed = failed.take(some_rows(len(failed), room // 5))
        journal = [table.filter(table.column(-1).is_null()) for table in journal]
    tables = [result.front, *([] if result._baseline is None else [result._baseline]), *journal, failed]
    parts = [flat_columns(table, layout) for table in tables]
    keys = list(dict.fromkeys(key for part in parts for key in part))
    kept = _keys_that_fit(keys, len(result.front))
    blocks = {(VARIABLE, block.name): block for block, _ in layout.space.blocks}
    columns = {
        key: joined(
            key,
            [part.get(key, len(table)) for part, table in zip(parts, tables, strict=True)],
            blocks.get(key[:2]),
        )
        for key in kept
    }
    rows, baseline = _distinct_rows(columns, front_size, result._baseline is not None, len(kept) < len(keys))
    columns = {key: column.take(rows) for key, column in columns.items()}
    first, count = len(variable_names(layout.space)), len(layout.question.names)
    outputs = np.vstack(
        [np.column_stack([own.to_numpy() for own in table.columns[first : first + count]]) for table in tables]
    )[rows]
    return Designs(
        list(columns.values()),
        _groups(layout.question, outputs, ~columns[NOTE, CAUSE, None].missing, front_size),
        outputs,
        baseline,
        front_columns=sum(key in parts[0] for key in kept),
        columns_left_out=len(keys) - len(kept),
        is_sample=not is_whole or len(failed) < result.failures,
    )


def _room_for_others(result: Result) -> int:
    width = result.X.shape[1] + result.front.num_columns - len(variable_names(result._layout.space)) + 2
    width = max(width, result.front.nbytes // (8 * max(len(result.front), 1)))  # text can be long
    return int(np.clip(_ROOM // width - len(result.front), _FEWEST_OTHERS, _MOST_OTHERS))


def _keys_that_fit(keys: list[Key], rows: int) -> list[Key]:
    """If the front cannot be whole anyway, the page might as well be small."""
    if len(keys) <= _MOST_COLUMNS and len(keys) * rows <= _LARGEST_WHOLE_FRONT:
        return keys
    by_role = [[key for key in keys if key[0] == role] for role in (OUTPUT, VARIABLE, CONSTRAINT)]
    in_turns = sorted(((place, key) for own in by_role for place, key in enumerate(own)), key=lambda pair: pair[0])
    most = np.clip(_ROOM // (rows + _FEWEST_OTHERS) - (len(keys) - len(in_turns)), 3, _MOST_COLUMNS)
    dropped = {key for _, key in in_turns[most:]}
    return [key for key in keys if key not in dropped]


def _distinct_rows(
    columns: dict[Key, Column], front_size: int, has_baseline: bool, is_cut: bool
) -> tuple[Ints, int | None]:
    """The front, the baseline, then each other evaluation once; and the place of the baseline among them.

    The front and the baseline get the numbers of their evaluations.
    """
    numbers, causes = columns[NOTE, NUMBER, None], columns[NOTE, CAUSE, None]
    points = _matrix(list(columns.values()), len(numbers.values), VARIABLE, *[OBJECTIVE] * is_cut) + 0.0
    points, start = np.column_stack([np.nan_to_num(points, nan=np.inf), causes.missing]), front_size + has_baseline
    leading = {point.tobytes(): row for row, point in enumerate(points[:front_size])}
    baseline = leading.setdefault(points[front_size].tobytes(), front_size) if has_baseline else None
    rows = list(range(front_size + (baseline == front_size)))
    for row in (start + np.unique(numbers.values[start:], return_index=True)[1]).tolist():
        twin = leading.get(points[row].tobytes())
        if twin is None:
            rows.append(row)
        elif numbers.missing[twin]:
            numbers.values[twin], numbers.missing[twin] = numbers.values[row], False
    return np.array(rows, dtype=np.int64), baseline


def _groups(question: Question, outputs: Floats, failed: Flags, front_size: int) -> Ints:
    F = question.objectives_of(outputs)
    feasible = np.asarray((question.excesses(outputs) <= 0).all(axis=1) & np.isfinite(F).all(axis=1) & ~failed)
    groups = np.where(failed, FAILED, np.where(feasible, DOMINATED, INFEASIBLE))
    if feasible[front_size:].any():
        F = F[feasible]
        best = moocore.is_nondominated(F, keep_weakly=True) if F.shape[1] > 1 else F[:, 0] == F.min()
        groups[np.flatnonzero(feasible)[best]] = NON_DOMINATED
    groups[:front_size] = FRONT
    return groups


def _matrix(columns: list[Column], rows: int, *roles: str) -> Floats:
    chosen = [column.values for column in columns if column.role in roles]
    return np.column_stack(chosen) if chosen else np.empty((rows, 0))
