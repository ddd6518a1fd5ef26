"""The extra outputs of a run: as columns of a table, and kept by design for the front."""

import statistics
from array import array
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Floats, Ints
from raydhh.core.errors import warn
from raydhh.core.extras import Cell, Extras, too_many_extras
from raydhh.core.limits import MAX_EXTRA_OUTPUTS
from raydhh.evaluation.record import design_key


def extra_column(cells: list[Cell], kinds: Iterable[type] = ()) -> pa.Array:
    """Booleans, whole numbers, numbers or text: the first that holds all the cells, and values of the `kinds`."""
    kinds = {*kinds, *map(type, cells)} - {type(None)}
    largest = max((abs(cell) for cell in cells if type(cell) is int), default=0) if int in kinds else 0
    if kinds == {bool} or (kinds == {int} and largest < 2**63):
        return pa.array(cells, pa.bool_() if bool in kinds else pa.int64())
    if str in kinds or largest > 2**53:
        return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())
    return pa.array([None if cell is None else float(cell) for cell in cells], pa.float64())


def _keys(X: Floats) -> Ints:
    return np.frombuffer(b"".join(design_key(x)[:8] for x in X), np.int64)


class ExtraOutputs:
    def __init__(self) -> None:
        self.said: set[str] = set()
        self.clear()

    def clear(self) -> None:
        self.keys = array("q")
        self.columns: dict[str, list[Cell]] = {}
        self.kinds: dict[str, set[type]] = {}

    def add(self, X: Floats, extras: Extras | None) -> Extras | None:
        """Returns what is kept of them."""
        if not extras:
            return None
        kept = Extras({}, list(extras.notes))
        for name, cells in extras.columns.items():
            if name not in self.columns and len(self.columns) >= MAX_EXTRA_OUTPUTS:
                kept.notes.append(too_many_extras())
                continue
            column, kept.columns[name] = self.columns.setdefault(name, []), cells
            column += [None] * (len(self.keys) - len(column)) + cells
            self.kinds.setdefault(name, set()).update(map(type, cells))
        self.keys.extend(_keys(X).tolist())
        return kept

    def say(self, extras: Extras | None) -> None:
        """Each note once, and not for ever new names."""
        for note in extras.notes if extras else ():
            if (subject := note.partition(" (got:")[0]) not in self.said and len(self.said) < 20:
                self.said.add(subject)
                warn(note)

    def of(self, X: Floats) -> dict[str, pa.Array]:
        """For these designs. Of one that was evaluated several times: the mean of real numbers, else the latest."""
        if not self.columns:
            return {}
        keys, wanted = np.array(self.keys), _keys(X)
        rows: dict[int, list[int]] = {key: [] for key in wanted.tolist()}
        for row in np.flatnonzero(np.isin(keys, wanted)).tolist():
            rows[self.keys[row]].append(row)
        return {
            name: extra_column([_one(cells, rows[key]) for key in wanted.tolist()], self.kinds[name])
            for name, cells in self.columns.items()
        }


def _one(cells: list[Cell], rows: list[int]) -> Cell:
    given = [cells[row] for row in rows if row < len(cells) and cells[row] is not None]
    numbers = [cell for cell in given if type(cell) is float and np.isfinite(cell)]
    return statistics.mean(numbers) if len(numbers) == len(given) > 1 else given[-1] if given else None
