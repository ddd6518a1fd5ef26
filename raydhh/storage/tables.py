"""Populations as tables with the user's own names, values and signs, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Floats
from raydhh.core.population import Population, population_from
from raydhh.core.variables import CHOICE, INTEGER, Space, plain_option
from raydhh.evaluation.evaluated import Evaluated

NUMBER, CAUSE, VALUES, ASKED = "(evaluation)", "(cause)", "(values)", "(asked)"


@dataclass(frozen=True)
class TableLayout:
    """Columns are the variables, then the objectives, then the constraints."""

    space: Space
    objectives: list[str]
    signs: Floats
    constraints: list[str]

    @staticmethod
    def of(description: dict[str, Any]) -> "TableLayout":
        objectives, space = description["objectives"], Space.from_description(description["variables"])
        signs = np.array([1.0 if direction == "min" else -1.0 for direction in objectives.values()])
        return TableLayout(space, list(objectives), signs, description["constraints"])

    def empty_population(self) -> Population:
        return Population.empty(len(self.space), len(self.objectives), len(self.constraints))

    def width(self) -> int:
        return len(self.space) + len(self.objectives) + len(self.constraints)

    def table(self, population: Population) -> pa.Table:
        columns = [self._variable(index, column) for index, column in enumerate(population.X.T)]
        values, rows = pa.array(self._values(population).T.ravel()), len(population)
        columns += [values.slice(index * rows, rows) for index in range(self.width() - len(self.space))]
        return pa.Table.from_arrays(columns, [*self.space.names, *self.objectives, *self.constraints])

    def population(self, table: pa.Table) -> Population:
        numbers = np.empty((len(table), self.width()))
        for index in range(numbers.shape[1]):
            if index in self.space.options:
                places = {label: place for place, label in enumerate(self._labels(index).to_pylist())}
                numbers[:, index] = [places[label] for label in table.column(index).to_pylist()]
            else:
                numbers[:, index] = table.column(index).to_numpy()
        return self._population(numbers)

    def starting_table(self, known: Population, unknown: Floats) -> pa.Table:
        """Points that are yet to be evaluated have NaN for values."""
        blanks = (np.full((len(unknown), len(names)), np.nan) for names in (self.objectives, self.constraints))
        return self.table(Population.join([known, population_from(unknown, *blanks)]))

    def journal_table(self, evaluated: Evaluated) -> pa.Table:
        return _with_numbers_and_causes(self.table(evaluated.population), evaluated)

    def evaluated(self, table: pa.Table) -> Evaluated:
        return _evaluated(table, self.population(table))

    def packed_table(self, evaluated: Evaluated) -> pa.Table:
        """`journal_table` with a row's values in one list. A choice is the index of its option."""
        numbers = np.hstack([evaluated.population.X, self._values(evaluated.population)])
        return _with_numbers_and_causes(pa.table({VALUES: _as_lists(numbers)}), evaluated)

    def unpacked(self, table: pa.Table) -> Evaluated:
        return _evaluated(table, self._population(_as_matrix(table[VALUES])))

    def _values(self, population: Population) -> Floats:
        """Objectives in the user's signs, then constraints. What is unknown is NaN."""
        values = np.hstack([population.F * self.signs + 0.0, population.G])
        return np.where(np.isinf(population.violation)[:, None] | np.isinf(values), np.nan, values)

    def _population(self, numbers: Floats) -> Population:
        ends = np.cumsum([len(self.space), len(self.objectives)])
        X, F, G = (np.ascontiguousarray(part) for part in np.split(numbers, ends, axis=1))
        return population_from(X, F * self.signs, G)

    def _variable(self, index: int, column: Floats) -> pa.Array:
        kind = self.space.kinds[index]
        if kind == CHOICE:
            return self._labels(index).take(column.astype(np.int64))
        return pa.array(column.astype(np.int64) if kind == INTEGER else column)

    def _labels(self, index: int) -> pa.Array:
        labels = [plain_option(option) for option in self.space.options[index]]
        kinds = set(map(type, labels))
        return pa.array(labels if kinds == {bool} or kinds <= {int, float} else list(map(str, labels)))


def _as_lists(matrix: Floats) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(pa.array(matrix.ravel()), matrix.shape[1])


def _as_matrix(lists: pa.ChunkedArray) -> Floats:
    return np.array(lists.combine_chunks().flatten()).reshape(len(lists), lists.type.list_size)


def _with_numbers_and_causes(table: pa.Table, evaluated: Evaluated) -> pa.Table:
    if evaluated.asked is not None:
        table = table.append_column(ASKED, _as_lists(evaluated.asked))
    causes = pa.array([evaluated.causes.get(row) for row in range(len(evaluated.numbers))], pa.string())
    return table.append_column(NUMBER, pa.array(evaluated.numbers)).append_column(CAUSE, causes)


def _evaluated(table: pa.Table, population: Population) -> Evaluated:
    causes = {row: cause for row, cause in enumerate(table.column(-1).to_pylist()) if cause is not None}
    asked = _as_matrix(table[ASKED]) if ASKED in table.column_names else None
    return Evaluated(table.column(-2).to_numpy().copy(), population, causes, asked=asked)
