"""The designs that a run's report shows: the front, and as many of the other evaluations as there is room for."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.reports.columns import CONSTRAINT, NOTE, OBJECTIVE, OUTPUT, VARIABLE, Column, Key, flat_columns, joined
from raydhh.storage.journal_sample import sample_of_journal, some_rows
from raydhh.storage.result import Result
from raydhh.storage.tables import CAUSE, NUMBER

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
        is_sample: Whether evaluations that the folder holds were left out.
    """

    columns: list[Column]
    groups: Ints
    front_columns: int
    columns_left_out: int
    is_sample: bool

    def matrix(self, *roles: str) -> Floats:
        return _matrix(self.columns, len(self.groups), *roles)

    def constraints(self) -> tuple[Floats, Floats]:
        """Of the front, and of the other designs that did not fail."""
        G = self.matrix(CONSTRAINT)
        return G[self.groups == FRONT], G[~np.isin(self.groups, (FRONT, FAILED))]


def designs_of(result: Result, folder: Path, problem: dict[str, Any]) -> Designs:
    front = flat_columns(result.front, problem)
    room = _room_for_others(result)
    failed = result.failed.take(some_rows(len(result.failed), room))
    journal, is_whole = sample_of_journal(folder, result._layout, room)
    if not is_whole:  # failures are listed apart, so that rare ones are not lost in a sample
        failed = failed.take(some_rows(len(failed), room // 5))
        journal = [table.filter(table.column(-1).is_null()) for table in journal]
    tables = [result.front, *journal, failed]
    parts = [front, *(flat_columns(table, problem) for table in tables[1:])]
    keys = list(dict.fromkeys(key for part in parts for key in part))
    kept = _keys_that_fit(keys, len(result.front))
    variables = {(VARIABLE, variable["name"]): variable for variable in problem["variables"]}
    columns = {
        key: joined(
            key,
            [part.get(key, len(table)) for part, table in zip(parts, tables, strict=True)],
            variables.get(key[:2], {}),
        )
        for key in kept
    }
    rows = _distinct_rows(columns, len(result.front), len(kept) < len(keys))
    columns = {key: column.take(rows) for key, column in columns.items()}
    return Designs(
        list(columns.values()),
        _groups(columns, len(result.front), result._layout.signs),
        front_columns=sum(key in front for key in kept),
        columns_left_out=len(keys) - len(kept),
        is_sample=not is_whole or len(failed) < result.failures,
    )


def _room_for_others(result: Result) -> int:
    width = result.X.shape[1] + result.front.num_columns - len(result._layout.space.variables) + 2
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


def _distinct_rows(columns: dict[Key, Column], front_size: int, is_cut: bool) -> Ints:
    """The front, then each other evaluation once. A design of the front gets the number of its evaluation."""
    numbers, causes = columns[NOTE, NUMBER, None], columns[NOTE, CAUSE, None]
    points = _matrix(list(columns.values()), len(numbers.values), VARIABLE, *[OBJECTIVE] * is_cut) + 0.0
    on_front = {point.tobytes(): row for row, point in enumerate(points[:front_size])}
    rows = list(range(front_size))
    for row in (front_size + np.unique(numbers.values[front_size:], return_index=True)[1]).tolist():
        twin = on_front.get(points[row].tobytes()) if causes.missing[row] else None
        if twin is None:
            rows.append(row)
        elif numbers.missing[twin]:
            numbers.values[twin], numbers.missing[twin] = numbers.values[row], False
    return np.array(rows, dtype=np.int64)


def _groups(columns: dict[Key, Column], front_size: int, signs: Floats) -> Ints:
    failed = ~columns[NOTE, CAUSE, None].missing
    F, G = (_matrix(list(columns.values()), len(failed), role) for role in (OBJECTIVE, CONSTRAINT))
    feasible = np.asarray((G <= 0).all(axis=1) & np.isfinite(F).all(axis=1))
    groups = np.where(failed, FAILED, np.where(feasible, DOMINATED, INFEASIBLE))
    if feasible[front_size:].any():
        best = moocore.is_nondominated(F[feasible] * signs, keep_weakly=True) if len(signs) > 1 else None
        if best is None:
            best = F[feasible, 0] * signs == (F[feasible, 0] * signs).min()
        groups[np.flatnonzero(feasible)[best]] = NON_DOMINATED
    groups[:front_size] = FRONT
    return groups


def _matrix(columns: list[Column], rows: int, *roles: str) -> Floats:
    chosen = [column.values for column in columns if column.role in roles]
    return np.column_stack(chosen) if chosen else np.empty((rows, 0))
