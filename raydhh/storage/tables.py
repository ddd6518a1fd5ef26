"""Populations as tables with the user's own names, values and signs, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Floats
from raydhh.core.limits import LARGEST_OBJECTIVE
from raydhh.core.population import Population
from raydhh.core.variables import CHOICE, INTEGER, Space, plain_option
from raydhh.evaluation.evaluated import Evaluated

NUMBER, CAUSE, VALUES = "(evaluation)", "(cause)", "(values)"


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
        lists = pa.FixedSizeListArray.from_arrays(pa.array(numbers.ravel()), self.width())
        return _with_numbers_and_causes(pa.table({VALUES: lists}), evaluated)

    def unpacked(self, table: pa.Table) -> Evaluated:
        numbers = np.array(table[VALUES].combine_chunks().flatten()).reshape(len(table), self.width())
        return _evaluated(table, self._population(numbers))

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


def _with_numbers_and_causes(table: pa.Table, evaluated: Evaluated) -> pa.Table:
    causes = pa.array([evaluated.causes.get(row) for row in range(len(evaluated.numbers))], pa.string())
    return table.append_column(NUMBER, pa.array(evaluated.numbers)).append_column(CAUSE, causes)


def _evaluated(table: pa.Table, population: Population) -> Evaluated:
    causes = {row: cause for row, cause in enumerate(table.column(-1).to_pylist()) if cause is not None}
    return Evaluated(table.column(-2).to_numpy().copy(), population, causes)


def population_from(X: Floats, F: Floats, G: Floats) -> Population:
    """A population from minimised objectives that were stored. Violations are summed as when they were evaluated."""
    failed = ~((np.abs(F) <= LARGEST_OBJECTIVE).all(axis=1) & np.isfinite(G).all(axis=1))
    violation = np.zeros(len(X))
    for column in G.T:
        violation += np.maximum(column, 0)
    violation = np.minimum(violation, 1e300)
    F[failed] = G[failed] = violation[failed] = np.inf
    return Population(X, F, G, violation)
