"""Populations as tables with the user's own names, values and signs, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Floats
from raydhh.core.extras import STANDARD_ERROR, SUPERSEDED, Extras, join_extras
from raydhh.core.population import Population
from raydhh.core.question import Question
from raydhh.core.variables import Space
from raydhh.evaluation.evaluated import Evaluated
from raydhh.storage.extra_outputs import extra_column
from raydhh.storage.superseded import marked
from raydhh.storage.variable_columns import variable_names, variable_table, variable_values

NUMBER, CAUSE, VALUES, ASKED, SEED, COUNT = "(evaluation)", "(cause)", "(values)", "(asked)", "(seed)", "(count)"


@dataclass(frozen=True)
class TableLayout:
    """Columns are the variables, then the question's outputs, then any others."""

    space: Space
    question: Question

    @staticmethod
    def of(description: dict[str, Any]) -> "TableLayout":
        return TableLayout(Space.from_description(description["variables"]), Question.of(description))

    @property
    def objectives(self) -> list[str]:
        return self.question.objectives

    @property
    def signs(self) -> Floats:
        return self.question.signs

    @property
    def constraints(self) -> list[str]:
        return self.question.constraints

    def empty_population(self) -> Population:
        return self.question.empty_population(len(self.space))

    def width(self) -> int:
        return len(self.space) + len(self.question.names)

    def table(self, population: Population, outputs: Floats | None = None) -> pa.Table:
        """With the `outputs` as they came, or else with the population's values."""
        outputs = self.question.outputs_of(population) if outputs is None else outputs
        variables, names = variable_table(self.space, population.X), self.question.names
        values, rows = pa.array(outputs.T.ravel()), len(population)
        columns = [values.slice(index * rows, rows) for index in range(len(names))]
        schema = pa.schema([*variables.schema, *(pa.field(name, values.type) for name in names)])
        return pa.Table.from_arrays([*variables.columns, *columns], schema=schema)

    def front_table(self, front: Population, extras: dict[str, pa.Array], spread: Floats | None) -> pa.Table:
        """`spread` is as a `SearchState` holds it."""
        table = self.table(front)
        for name, column in extras.items():
            table = table.append_column(name, column)
        return self._with_spread(table, spread)

    def _with_spread(self, table: pa.Table, spread: Floats | None) -> pa.Table:
        if spread is not None:
            table = table.append_column(COUNT, pa.array(spread[:, 0].astype(np.int64)))
            table = self._with_errors(table, spread[:, 1:])
        return table

    def _with_errors(self, table: pa.Table, errors: Floats) -> pa.Table:
        for name, own in zip(self.question.names, errors.T, strict=True):
            table = table.append_column(name + STANDARD_ERROR, pa.array(own, mask=np.isnan(own)))
        return table

    def _errors(self, table: pa.Table) -> Floats | None:
        if self.question.names[0] + STANDARD_ERROR not in table.column_names:
            return None
        return np.column_stack([table[name + STANDARD_ERROR].to_numpy() for name in self.question.names])

    def spread(self, table: pa.Table) -> Floats | None:
        if COUNT not in table.column_names:
            return None
        names = [COUNT, *(name + STANDARD_ERROR for name in self.question.names)]
        return np.column_stack([table[name].to_numpy() for name in names])

    def extra_names(self, table: pa.Table) -> list[str]:
        """The extra outputs among the columns of a front or of a journal."""
        names = table.column_names
        first = 1 if names[0] == VALUES else len(variable_names(self.space)) + self.width() - len(self.space)
        own = (NUMBER, CAUSE, ASKED, SEED, COUNT, SUPERSEDED)
        return [name for name in names[first:] if name not in own and not name.endswith(STANDARD_ERROR)]

    def extras(self, table: pa.Table) -> Extras | None:
        return Extras({name: table[name].to_pylist() for name in self.extra_names(table)}) or None

    def population(self, table: pa.Table) -> Population:
        return self._population(self._matrix(table))

    def _matrix(self, table: pa.Table) -> Floats:
        numbers = np.empty((len(table), self.width()))
        numbers[:, : len(self.space)] = variable_values(self.space, table)
        for index, column in enumerate(range(len(self.space), self.width()), len(variable_names(self.space))):
            numbers[:, column] = table.column(index).to_numpy()
        return numbers

    def starting_table(
        self, known: Population, unknown: Floats, extras: Extras | None = None, spread: Floats | None = None
    ) -> pa.Table:
        """Points that are yet to be evaluated have NaN for values."""
        blanks = np.full((len(unknown), len(self.question.names)), np.nan)
        table = self.table(Population.join([known, self.question.population(unknown, blanks)]))
        if spread is not None:
            spread = np.vstack([spread, np.tile([1.0] + [np.nan] * (spread.shape[1] - 1), (len(unknown), 1))])
        return self._with_spread(_with_extras(table, join_extras([(extras, len(known)), (None, len(unknown))])), spread)

    def journal_table(self, evaluated: Evaluated) -> pa.Table:
        return self._with_ids_and_causes(self.table(evaluated.population, evaluated.outputs), evaluated)

    def evaluated(self, table: pa.Table) -> Evaluated:
        return self._evaluated(table, self._matrix(table))

    def packed_table(self, evaluated: Evaluated) -> pa.Table:
        """`journal_table` with a row's values in one list. A choice is the index of its option."""
        numbers = np.hstack([self.space.values(evaluated.population.X), evaluated.outputs])
        return self._with_ids_and_causes(pa.table({VALUES: _as_lists(numbers)}), evaluated)

    def unpacked(self, table: pa.Table) -> Evaluated:
        return self._evaluated(table, _as_matrix(table[VALUES]))

    def _population(self, numbers: Floats) -> Population:
        X, outputs = np.split(numbers, [len(self.space)], axis=1)
        return self.question.population(self.space.coordinates(np.array(X, order="C")), outputs)

    def _with_ids_and_causes(self, table: pa.Table, evaluated: Evaluated) -> pa.Table:
        table = _with_extras(table, evaluated.extras)
        if evaluated.errors is not None:
            table = self._with_errors(table, evaluated.errors)
        if evaluated.seeds is not None:
            table = table.append_column(SEED, pa.array(evaluated.seeds))
        if evaluated.asked is not None:
            table = table.append_column(ASKED, _as_lists(self.space.values(evaluated.asked)))
        causes = pa.array([evaluated.causes.get(row) for row in range(len(evaluated))], pa.string())
        return table.append_column(NUMBER, pa.array(evaluated.ids)).append_column(CAUSE, causes)

    def _evaluated(self, table: pa.Table, numbers: Floats) -> Evaluated:
        causes = {row: cause for row, cause in enumerate(table.column(-1).to_pylist()) if cause is not None}
        asked = self.space.coordinates(_as_matrix(table[ASKED])) if ASKED in table.column_names else None
        seeds = table[SEED].to_numpy().copy() if SEED in table.column_names else None
        ids, outputs = table.column(-2).to_numpy().copy(), numbers[:, len(self.space) :].copy()
        extras, errors = self.extras(table), self._errors(table)
        evaluated = Evaluated(ids, outputs, self._population(numbers), causes, "", asked, extras, seeds, errors)
        return marked(evaluated, table[SUPERSEDED].to_pylist()) if SUPERSEDED in table.column_names else evaluated


def _with_extras(table: pa.Table, extras: Extras | None) -> pa.Table:
    for name, cells in extras.columns.items() if extras else ():
        table = table.append_column(name, extra_column(cells))
    return table


def _as_lists(matrix: Floats) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(pa.array(matrix.ravel()), matrix.shape[1])


def _as_matrix(lists: pa.ChunkedArray) -> Floats:
    return np.array(lists.combine_chunks().flatten()).reshape(len(lists), lists.type.list_size)
