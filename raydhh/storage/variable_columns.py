"""The columns that variables have in a table. An array is a column of lists, and a named share has its own column."""

import contextlib
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Flags, Floats
from raydhh.core.blocks import Block, plain_option
from raydhh.core.variables import Space

_SIZE = b"size"  # of the lists in a column, for a table that may hold none


def variable_names(space: Space) -> list[str]:
    """Of the columns that `variable_table` has."""
    return [name for name, _, _, _ in _columns(space)]


def variable_table(space: Space, X: Floats) -> pa.Table:
    """The user's values of these coordinates. A variable that does not exist is null."""
    values, exists = space.values(X), space.exists(X)
    fields, columns = [], []
    for name, block, at, is_list in _columns(space):
        absent = ~exists[:, at.start] if "when" in block.stated else None
        columns.append(_column(block, values[:, at], absent, is_list))
        notes = {_SIZE: str(len(block.bounds))} if is_list and (not len(X) or absent is not None) else None
        fields.append(pa.field(name, columns[-1].type, metadata=notes))
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def variable_values(space: Space, table: pa.Table) -> Floats:
    """From a table that begins with those columns; NaN for null. `Space.coordinates` takes them."""
    values = np.full((len(table), len(space)), np.nan)
    for index, (_, block, at, is_list) in enumerate(_columns(space)):
        column = table.column(index)
        rows = np.asarray(column.is_valid()) if column.null_count else slice(None)
        cells = column.combine_chunks().flatten() if is_list else column.drop_null() if column.null_count else column
        if block.options:
            places = {label: place for place, label in enumerate(_labels(block).to_pylist())}
            cells = [places[label] for label in cells.to_pylist()]
        values[rows, at] = np.asarray(cells).reshape(-1, at.stop - at.start)
    return values


def flattened(table: pa.Table) -> pa.Table:
    """Each column of lists as the columns `name[0]`, `name[1]` and so on."""
    columns, names = [], []
    for field, column in zip(table.schema, table.columns, strict=True):
        if pa.types.is_list(column.type) or pa.types.is_fixed_size_list(column.type):
            elements, filled = column.combine_chunks().flatten(), np.asarray(column.is_valid(), dtype=bool)
            size = len(elements) // np.count_nonzero(filled) if filled.any() else _stated_size(field)
            firsts = (filled.cumsum() - 1) * size
            columns += [elements.take(pa.array(firsts + place, mask=~filled)) for place in range(size)]
            names += [f"{field.name}[{place}]" for place in range(size)]
        else:
            columns.append(column)
            names.append(field.name)
    return pa.Table.from_arrays(columns, names)


def _columns(space: Space) -> Iterator[tuple[str, Block, slice, bool]]:
    """For each its name, its variable, its columns in the space, and whether it holds lists."""
    for block, at in space.blocks:
        if block.shares:
            yield from ((name, block, slice(j, j + 1), False) for j, name in enumerate(block.shares, at.start))
        else:
            yield block.name, block, at, block.is_array


def _stated_size(field: pa.Field) -> int:
    return int(getattr(field.type, "list_size", None) or (field.metadata or {}).get(_SIZE, 0))


def _column(block: Block, values: Floats, absent: Flags | None, is_list: bool) -> pa.Array:
    flat = (values[~absent] if is_list and absent is not None else values).ravel()
    cells = pa.array(flat.astype(np.int64 if block.options else block.element), mask=None if is_list else absent)
    cells = _labels(block).take(cells) if block.options else cells
    if not is_list:
        return cells
    ends = np.arange(len(values) + 1) if absent is None else np.append(0, (~absent).cumsum())
    nulls = None if absent is None else pa.array(absent)
    return pa.ListArray.from_arrays((ends * values.shape[1]).astype(np.int32), cells, mask=nulls)


def _labels(block: Block) -> pa.Array:
    labels = [plain_option(option) for option in block.options]
    kinds = set(map(type, labels))
    if kinds == {bool} or kinds <= {int, float}:
        with contextlib.suppress(OverflowError, pa.ArrowInvalid):  # whole numbers that only text holds exactly
            return pa.array(labels)
    return pa.array(list(map(str, labels)))
