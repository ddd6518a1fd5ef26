"""Tables of designs as flat columns of numbers, each with its role."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.blocks import Block, plain_option
from raydhh.core.extras import STANDARD_ERROR
from raydhh.storage.tables import ASKED, CAUSE, COUNT, NUMBER, SEED, TableLayout
from raydhh.storage.variable_columns import flattened, variable_names

VARIABLE, OBJECTIVE, CONSTRAINT, OUTPUT, NOTE = "variable", "objective", "constraint", "output", "note"

Key = tuple[str, str, int | None]  # the role, the name in the table, and the place in a list


@dataclass(frozen=True, eq=False)
class Column:
    """`kind` is "float", "integer" or "text". Text is held as indices into `levels`. What is missing is NaN.

    Whole numbers that floats would round are also held `exact`.
    """

    name: str
    role: str
    kind: str
    values: Floats
    missing: Flags
    levels: list[str]
    log: bool
    exact: Ints | None = None

    def take(self, rows: Ints) -> "Column":
        exact = None if self.exact is None else self.exact[rows]
        return replace(self, values=self.values[rows], missing=self.missing[rows], exact=exact)


def flat_columns(table: pa.Table, layout: TableLayout) -> dict[Key, pa.Array]:
    """A column for each element of a list. Roles go by place, since a user may use any name."""
    question = layout.question
    roles = [VARIABLE] * len(variable_names(layout.space)) + [OBJECTIVE] * len(question.objectives)
    roles += [CONSTRAINT if name in question.limits else OUTPUT for name in question.names[len(question.objectives) :]]
    notes = {NUMBER, CAUSE, COUNT, SEED, *(name + STANDARD_ERROR for name in question.names)}
    columns = {}
    for place, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        if place < len(roles) or name != ASKED:
            role = roles[place] if place < len(roles) else NOTE if name in notes else OUTPUT
            columns.update(
                {
                    (role, name, element): part
                    for element, part in _elements(column.combine_chunks(), table.field(place))
                }
            )
    return columns


def _elements(column: pa.Array, field: pa.Field) -> Iterator[tuple[int | None, pa.Array]]:
    if not pa.types.is_nested(column.type):
        yield None, column
    elif rows := len(column) - column.null_count:
        values, is_valid = column.flatten(), np.asarray(column.is_valid())
        places = np.arange(len(values)).reshape(rows, -1)[is_valid.cumsum() - 1].T
        by_element = values.take(pa.array(places.ravel(), mask=np.tile(~is_valid, len(places))))
        yield from enumerate(by_element.slice(start, len(column)) for start in range(0, len(by_element), len(column)))
    else:
        size = flattened(pa.schema([field]).empty_table()).num_columns
        yield from enumerate([pa.nulls(len(column))] * size)


def joined(key: Key, parts: list[pa.Array | int], block: Block | None) -> Column:
    """One column from its parts in several tables. A table that lacks it gives its number of rows."""
    role, name, element = key
    arrays = [pa.nulls(part) if isinstance(part, int) else part for part in parts]
    types = {array.type for array in arrays if array.null_count < len(array)}
    levels: list[str] = []
    options = map(plain_option, block.options if block else ())
    if all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in types):
        kind = "integer" if types and all(map(pa.types.is_integer, types)) else "float"
        values = np.concatenate([_numbers(array) for array in arrays])
    else:
        texts = [None if cell is None else str(cell) for array in arrays for cell in array.to_pylist()]
        found = {text for text in texts if text is not None}
        declared = [text for text in map(str, options) if text in found]
        kind, levels = "text", list(dict.fromkeys([*declared, *sorted(found)]))
        places: dict[str | None, int] = {level: place for place, level in enumerate(levels)}
        values = np.array([places.get(text, np.nan) for text in texts], dtype=float)
    missing = np.concatenate([_missing(array) for array in arrays])
    label = name if element is None else f"{name}[{element}]"
    exact = None
    if kind == "integer" and (np.abs(values) >= 2**53).any():
        exact = np.array([cell or 0 for array in arrays for cell in array.to_pylist()], dtype=np.int64)
    return Column(label, role, kind, values, missing, levels, bool(block and block.stated.get("log")), exact)


def _numbers(array: pa.Array) -> Floats:
    if array.null_count == len(array):
        return np.full(len(array), np.nan)
    return array.to_numpy(zero_copy_only=False).astype(float, copy=False)


def _missing(array: pa.Array) -> Flags:
    return array.is_null().to_numpy(zero_copy_only=False) if array.null_count else np.zeros(len(array), dtype=bool)
