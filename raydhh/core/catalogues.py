"""A variable that is one row of a table. The search holds the row's index; tables and sheets show its label."""

import copy
import datetime
import decimal
import hashlib
import itertools
import json
import os
import pkgutil
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.blocks import Block, as_array
from raydhh.core.errors import InputError, legible
from raydhh.core.labels import labels_of
from raydhh.core.limits import MAX_CATALOGUE_CELLS, MAX_CATALOGUE_ROWS, bounded_list, whole_number
from raydhh.core.names import fold

Columns = dict[str, list[Any]]
_NAMING = {"name", "label", "id", "key", "code", "sku", "item", "part", "partnumber", "partno", "article", "index"}
_LONGEST_LABEL = 80


class Row(Mapping[str, Any]):
    """As an option, it reads as its label."""

    __slots__ = ("columns", "index", "label")

    def __init__(self, columns: Columns, index: int, label: str) -> None:
        self.columns, self.index, self.label = columns, index, label

    def __getitem__(self, name: str) -> Any:
        return self.columns[name][self.index]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def __repr__(self) -> str:
        return self.label


class CatalogueBlock(Block):
    """
    Attributes:
        columns: The table.
        naming: The columns that only tell the rows apart, the one that gives the labels first.
    """

    def __init__(self, name: str, table: Any) -> None:
        self.columns = columns = _checked_columns(f"the catalogue {name!r}", table)
        self.naming = _naming(columns)
        labels = [str(cell).strip() for cell in columns[self.naming[0]]] if self.naming else self._content_labels()
        first: dict[str, int] = {}
        for index, label in enumerate(labels):
            if first.setdefault(label, index) != index:
                rows = f"rows {first[label] + 1} and {index + 1} of the catalogue {name!r}"
                raise InputError(f"{rows} are the same ({label}); remove one, or add a column of names")
        options = [Row(columns, index, label) for index, label in enumerate(labels)]
        super().__init__(name, {"type": "catalogue", "table": columns}, [(0, len(options) - 1)], options=options)

    def one(self, number: float) -> dict[str, Any]:
        row = self.options[int(number)]
        return {name: copy.deepcopy(cell) if type(cell) in (list, dict) else cell for name, cell in row.items()}

    def of_many(self, values: Floats) -> dict[str, Any]:
        rows = values[:, 0].astype(np.int64)
        return {name: copy.deepcopy(cells[rows]) for name, cells in self._arrays.items()}

    def index_of(self, given: Any) -> int | None:
        """Of the row that a dict is, or that a label names. Labels of the rows in an earlier table count too."""
        if not isinstance(given, Mapping):
            return self._places.get(legible(_text(given)).strip())
        cells = {str(name): _plain("the row", cell) for name, cell in given.items()}
        if self.naming and self.naming[0] in cells:
            index = self.index_of(cells[self.naming[0]])
        else:
            index = self.index_of(_content_label({name: cells.get(name) for name in self.columns}))
        row = {} if index is None else self.options[index]
        return index if all(_text(cell) == _text(row.get(name, cell)) for name, cell in cells.items()) else None

    @cached_property
    def _places(self) -> dict[str, int]:
        names = [[str(cell).strip() for cell in self.columns[name]] for name in reversed(self.naming)]
        columns = (self._content_labels(), *names)
        return {legible(label): index for labels in columns for index, label in enumerate(labels)}

    @cached_property
    def _arrays(self) -> dict[str, Any]:
        return {name: _as_column(cells) for name, cells in self.columns.items()}

    def _content_labels(self) -> list[str]:
        rows = zip(*self.columns.values(), strict=True)
        return [_content_label(dict(zip(self.columns, row, strict=True))) for row in rows]


def _as_column(cells: list[Any]) -> Any:
    kinds = set(map(type, cells))
    return np.array(cells, dtype=float) if len(kinds) > 1 and kinds <= {int, float, type(None)} else as_array(cells)


def _naming(columns: Columns) -> list[str]:
    """Text that differs from row to row, and then whole numbers that do so under a heading such as "id"."""
    found: list[tuple[bool, bool, int, str]] = []
    for name, cells in columns.items():
        kinds, is_named = set(map(type, cells)), fold(name) in _NAMING or name.lower().endswith(("_id", " id"))
        may_name = kinds == {str} or (is_named and kinds <= {int, str})
        if may_name and len({str(cell).strip() for cell in cells} - {""}) == len(cells):
            found.append((kinds == {int}, not is_named, len(found), name))
    return [name for *_, name in sorted(found)]


def _content_label(row: Mapping[str, Any]) -> str:
    """It depends on this row alone, so it stays when others are sorted or removed."""
    label = ", ".join(f"{name}={_text(cell)}" for name, cell in row.items()).strip()
    if len(label) <= _LONGEST_LABEL and label.isprintable():
        return label
    cells = (f"{name}={f'{cell:.4g}' if type(cell) is float else _text(cell)}" for name, cell in row.items())
    short = "".join(filter(str.isprintable, ", ".join(itertools.islice(cells, 12))[: _LONGEST_LABEL - 14]))
    return f"{short.strip()} #{hashlib.sha256(label.encode(errors='replace')).hexdigest()[:12]}"


def _text(cell: Any) -> str:
    """The same for 8 and 8.0, since a column's type depends on its other rows."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(float(cell))
    return "" if cell is None else json.dumps(cell) if type(cell) in (list, dict) else str(cell)


def _checked_columns(what: str, table: Any) -> Columns:
    if isinstance(table, str | os.PathLike):  # by name, as the readers of files build on this
        table = pkgutil.resolve_name("raydhh.inputs.catalogue_files:read_catalogue")(Path(table).expanduser())
    columns: Columns = {}
    for name, cells in _labelled(what, table):
        if not isinstance(name, str) or not name.strip() or name in columns:
            raise InputError(f"each column of {what} needs a name of its own, got {name!r}")
        if isinstance(cells, str | Mapping) or not isinstance(cells, Iterable):
            raise InputError(f"column {name!r} of {what} must be a list, got {reprlib.repr(cells)}")
        cells = bounded_list(f"the number of rows of {what}", cells, MAX_CATALOGUE_ROWS)
        whole_number(f"the number of cells of {what}", len(cells) * (len(columns) + 1), 0, MAX_CATALOGUE_CELLS)
        where = f"column {name!r} of {what}"
        columns[str(name)] = [_plain(where, cell) for cell in cells]
    if len(lengths := set(map(len, columns.values()))) > 1:
        raise InputError(f"the columns of {what} differ in length: from {min(lengths)} to {max(lengths)}")
    if not any(lengths):
        raise InputError(f"{what} has no rows")
    return columns


def _labelled(what: str, table: Any) -> Iterable[tuple[Any, Any]]:
    """The columns of a table in any form."""
    if hasattr(table, "iloc") and table.ndim == 2:  # an index that only counts is no part of it
        counts = table.index.names == [None] and table.index.dtype.kind in "iu"
        return (table if counts else table.reset_index(allow_duplicates=True)).items()
    if isinstance(table, Mapping) and table and all(isinstance(row, Mapping) for row in table.values()):
        heading = "key" if any("name" in row for row in table.values()) else "name"
        return [(heading, list(table)), *_labelled(what, list(table.values()))]
    if isinstance(table, Mapping):
        return table.items()
    if columns := labels_of(table, lambda _: True, []) if hasattr(table, "shape") else []:
        return columns
    if isinstance(table, set | frozenset) or not isinstance(table, Iterable):
        raise InputError(f"{what} must be a list of dicts, a table or a file, got {reprlib.repr(table)}")
    rows = []
    for row in bounded_list(f"the number of rows of {what}", table, MAX_CATALOGUE_ROWS):
        rows.append(dict(labels_of(row, lambda _: True, [])))
        if not rows[-1]:
            raise InputError(
                f"row {len(rows)} of {what} must be a dict of named cells, got {reprlib.repr(row)}; "
                "for options that have no columns, use a Choice"
            )
    names = dict.fromkeys(itertools.chain.from_iterable(rows))
    return ((name, [row.get(name) for row in rows]) for name in names)


def _plain(where: str, cell: Any) -> Any:
    """As JSON holds it. What is missing is None."""
    if type(cell) not in (str, int, float):
        cell = cell.astype("datetime64[us]") if isinstance(cell, np.datetime64) else cell
        cell = cell.as_py() if hasattr(cell, "as_py") else cell.tolist() if hasattr(cell, "tolist") else cell
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if type(cell) in (str, int, bool):
        return cell
    if isinstance(cell, float | decimal.Decimal):
        return float(cell) if cell == cell else None
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    if isinstance(cell, list | tuple):
        return [_plain(where, part) for part in cell]
    if isinstance(cell, Mapping) and all(isinstance(key, str) for key in cell):
        return {key: _plain(where, part) for key, part in cell.items()}
    raise InputError(
        f"{where} holds {reprlib.repr(cell)}, which a run folder cannot store; "
        "put a name there, and look the object up in the function"
    )
