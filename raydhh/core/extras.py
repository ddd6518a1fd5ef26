"""Extra outputs: what an answer holds besides its objectives and constraints."""

import datetime
import math
import numbers
import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from raydhh.core.errors import legible
from raydhh.core.labels import Labelled
from raydhh.core.limits import MAX_EXTRA_OUTPUTS, MAX_EXTRA_TEXT

Cell = bool | int | float | str | None
_LONGEST_NAME = 200
_LARGEST_WHOLE = 2**63 - 1
STANDARD_ERROR, SUPERSEDED = " (standard error)", "(superseded)"


@dataclass
class WithExtras:
    """An answer for one point, and its extra outputs apart from it."""

    answer: Any
    extras: dict[str, Any]


@dataclass
class Extras:
    """Columns with a cell for each point, None where it has no such output; and what the user should hear of them."""

    columns: dict[str, list[Cell]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.columns or self.notes)

    def take(self, rows: Sequence[int]) -> "Extras":
        return Extras({name: [cells[row] for row in rows] for name, cells in self.columns.items()}, self.notes)


def join_extras(parts: Iterable[tuple[Extras | None, int]]) -> Extras | None:
    """Of parts that come with their numbers of points."""
    joined, total = Extras(), 0
    for extras, count in parts:
        for name, cells in extras.columns.items() if extras else ():
            column = joined.columns.setdefault(name, [])
            column += [None] * (total - len(column)) + cells
        joined.notes += extras.notes if extras else []
        total += count
    for column in joined.columns.values():
        column += [None] * (total - len(column))
    joined.notes = list(dict.fromkeys(joined.notes))
    return joined or None


def read_extras(labelled: Labelled, count: int, taken: Collection[str], vectorized: bool) -> Extras | None:
    """Nothing here raises: an evaluation must not be lost for what comes along with it. `taken` are names in use."""
    extras = Extras()
    for label, value in labelled:
        name = _text(label)[:_LONGEST_NAME]
        while name in taken or name in extras.columns or _is_reserved(name):
            name += " (output)"
        if len(extras.columns) >= MAX_EXTRA_OUTPUTS:
            extras.notes.append(too_many_extras())
            break
        try:
            cells = [_cell(item) for item in (_one_for_each(value, count) if vectorized else [value])]
        except Exception:
            kind = f"array of shape {value.shape}" if isinstance(value, np.ndarray) else type(value).__name__
            extras.notes.append(
                f"the extra output {label!r:.80} is not kept where it is not one number, Boolean or text for each "
                f"design (got: {kind}); save it to a file, and return the file's name"
            )
            continue
        if name != label:
            extras.notes.append(f"the extra output {label!r:.80} cannot have that name, so its column is {name!r}")
        if any(isinstance(cell, str) and len(cell) > MAX_EXTRA_TEXT for cell in cells):
            extras.notes.append(f"the extra output {name!r} is cut short at {MAX_EXTRA_TEXT:,} characters")
            cells = [cell[:MAX_EXTRA_TEXT] if isinstance(cell, str) else cell for cell in cells]
        extras.columns[name] = cells
    return extras or None


def too_many_extras() -> str:
    return f"there are more than {MAX_EXTRA_OUTPUTS} extra outputs; only the first {MAX_EXTRA_OUTPUTS} are kept"


def _is_reserved(name: str) -> bool:
    """Tables have columns of their own, such as `(cause)`."""
    is_bracketed = name.startswith("(") and name.endswith(")") and not name.endswith(" (output)")
    return not name.strip() or is_bracketed or name.endswith(STANDARD_ERROR)


def _one_for_each(value: Any, count: int) -> list[Any]:
    if isinstance(value, str | bytes | dict) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return [value] * count
    cells: Any = (
        value.to_pylist() if hasattr(value, "to_pylist") else value.tolist() if hasattr(value, "tolist") else value
    )
    if len(cells) != count:
        raise TypeError
    return [cell[0] if isinstance(cell, list) and len(cell) == 1 else cell for cell in cells]


def _cell(value: Any) -> Cell:
    if value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, np.ndarray | np.generic):
        value = value.item()
    if isinstance(value, complex) and not value.imag:  # one complex number makes its whole array so
        value = value.real
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str | os.PathLike | datetime.date | datetime.time):
        return _text(value)
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) <= _LARGEST_WHOLE else str(value)
    if isinstance(value, numbers.Real | Decimal):
        return None if math.isnan(value) else float(value)
    raise TypeError


def _text(value: Any) -> str:
    return legible(str(value))
