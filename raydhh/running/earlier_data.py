"""What `initial` gave, whatever its source: a table of the user's own values by name, free of any question.

A run keeps it whole, so what one question cannot use is still there for the next.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.core.legal_points import Where
from raydhh.core.names import find
from raydhh.storage.extra_outputs import extra_column
from raydhh.storage.variable_columns import flattened

Cells = Floats | list[Any]  # an empty one is NaN in an array, and None in a list
FAILED, TO_EVALUATE, ECHO = "(failed)", "(to evaluate)", "(echo)"
VARIABLE, SHARE = "variable", "share"
OWN_ID = "(own id)"  # of an answer that a run has set aside, since its problem was changed
_ROLE = b"role"


@dataclass(frozen=True)
class EarlierData:
    """
    Attributes:
        columns: One for each element of a variable, each output and each extra output. Three more may mark rows:
            `FAILED`; `TO_EVALUATE`, for those that a run never came to; and `ECHO`, for those that repeat others, and
            only say where in the order their designs belong.
        variables: The columns that were a `VARIABLE` or a `SHARE` in some run.
        is_of_runs: Whether it comes from a run. No fault in it is then a slip of the user's.
        is_exact: Whether it is a table that a run wrote.
        mark: The decimal mark of cells that are text.
    """

    origin: str
    size: int
    columns: dict[str, Cells]
    variables: dict[str, str] = field(default_factory=dict)
    is_of_runs: bool = True
    is_exact: bool = False
    mark: str | None = "."
    where: Where | None = None

    @staticmethod
    def of(table: pa.Table, variables: dict[str, str] | None = None) -> "EarlierData":
        """From a table that raydhh wrote."""
        roles = {one.name: one.metadata[_ROLE].decode() for one in table.schema if _ROLE in (one.metadata or ())}
        flat = flattened(table)
        columns: dict[str, Cells] = {
            name: column.to_numpy() if pa.types.is_floating(column.type) else column.to_pylist()
            for name, column in zip(flat.column_names, flat.columns, strict=True)
        }
        return EarlierData("", len(table), columns, variables or roles)

    def as_table(self) -> pa.Table:
        arrays = [
            extra_column(cells) if isinstance(cells, list) else pa.array(cells, mask=np.isnan(cells))
            for cells in self.columns.values()
        ]
        notes = [{_ROLE: self.variables[name]} if name in self.variables else None for name in self.columns]
        fields = map(pa.field, self.columns, [array.type for array in arrays], [True] * len(arrays), notes)
        return pa.Table.from_arrays(arrays, schema=pa.schema(fields))

    def place(self, row: int) -> str:
        return self.where(row) if self.where else self.origin

    def flags(self, name: str) -> Flags:
        return np.asarray(self.columns.get(name, np.zeros(self.size))) == 1

    def with_columns(self, columns: dict[str, Any]) -> "EarlierData":
        """Flags are held as numbers."""
        as_cells = {name: cells if isinstance(cells, list) else cells + 0.0 for name, cells in columns.items()}
        return replace(self, columns=self.columns | as_cells)

    def without(self, names: Iterable[str]) -> "EarlierData":
        unwanted = set(names)
        return replace(self, columns={name: cells for name, cells in self.columns.items() if name not in unwanted})

    def take(self, rows: Ints) -> "EarlierData":
        places = rows.tolist()
        columns = {
            name: [cells[row] for row in places] if isinstance(cells, list) else cells[rows]
            for name, cells in self.columns.items()
        }
        return replace(self, size=len(rows), columns=columns, where=None)

    def spelt_as(self, names: list[str]) -> "EarlierData":
        """With these names for the columns that differ from them only in spelling."""
        wanted = set(names)
        spare = [name for name in self.columns if name not in wanted]
        new = {old: name for name in names if name not in self.columns and (old := find(name, spare))}
        columns = {new.get(name, name): cells for name, cells in self.columns.items()}
        variables = {new.get(name, name): role for name, role in self.variables.items()}
        return replace(self, columns=columns, variables=variables)


def joined(origin: str, parts: list[EarlierData]) -> EarlierData:
    """Cells are empty where a part lacks a column."""
    columns: dict[str, Cells] = {}
    for name in dict.fromkeys(name for part in parts for name in part.columns):
        pieces = [part.columns.get(name, np.full(part.size, np.nan)) for part in parts if part.size]
        if any(isinstance(piece, list) for piece in pieces):
            columns[name] = [cell for piece in pieces for cell in as_list(piece)]
        else:
            columns[name] = np.concatenate([np.empty(0), *pieces])
    variables = {name: role for part in parts for name, role in part.variables.items()}
    return EarlierData(origin, sum(part.size for part in parts), columns, variables)


def as_list(cells: Cells) -> list[Any]:
    return cells if isinstance(cells, list) else np.where(np.isnan(cells), None, cells).tolist()  # type: ignore[call-overload]


def is_own_column(name: str) -> bool:
    """Whether it is one that raydhh adds to tables, as `(cause)` is."""
    return name.startswith("(") and name.endswith(")") and not name.endswith(" (output)")
