"""Reading `initial` that is no run: an array, rows by name, a table, or a CSV, Excel or Parquet file."""

import contextlib
import difflib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from raydhh.core.errors import InputError, warn
from raydhh.core.extras import STANDARD_ERROR, SUPERSEDED, read_extras
from raydhh.core.legal_points import Where
from raydhh.core.names import find, fold
from raydhh.core.problem import Problem
from raydhh.core.variables import Space
from raydhh.inputs.designs import Columns, by_name, columns_of, numbers_in, prepared, sheet_of_designs
from raydhh.inputs.parquet_files import is_parquet, read_parquet
from raydhh.inputs.row_marks import FAILURE, WITHDRAWAL, rows_saying, says, without_planned
from raydhh.inputs.sheets import Sheet
from raydhh.inputs.written_numbers import is_missing, to_number
from raydhh.running.earlier_data import FAILED, Cells, EarlierData, is_own_column
from raydhh.running.placing import ON_NEW_VARIABLES
from raydhh.running.replicates import spread_names
from raydhh.storage.tables import NUMBER

_ALIKE = 0.8


def data_of_table(given: Any, problem: Problem) -> EarlierData:
    """Cells that must be numbers are read. Those of other variables are still as they were written."""
    path, space, outputs = given if isinstance(given, Path) else None, problem.space, problem.reader.names
    origin, numeric = str(path or "initial"), [*outputs, *(spread_names(outputs) if problem.noisy else ())]
    where: Where = lambda row: f"{origin}, row {row + 1}"  # noqa: E731
    mark: str | None = "."
    sheet = None
    try:
        if path and is_parquet(path):
            given = read_parquet(path)
        elif path:
            is_lenient = problem.baseline is not None
            sheet = Sheet(path, [*space.names, *numeric], []) if is_lenient else sheet_of_designs(path, space, numeric)
            mark = prepared(sheet, space, FAILURE | WITHDRAWAL)
            given, where = sheet.columns, sheet.where
        names = dict.fromkeys([*space.variables, *space.names, *numeric])
        named = by_name(given, lambda label: label in names or find(str(label), names) is not None)
        if sheet and SUPERSEDED in sheet.others:
            sheet = sheet.take(_present(sheet.others[SUPERSEDED]))
            named, where = sheet.columns, sheet.where
        elif named and SUPERSEDED in named:
            rows = _present(named[SUPERSEDED])
            named = {key: [cells[row] for row in rows if row < len(cells)] for key, cells in named.items()}
            where = lambda row: f"{origin}, row {rows[row] + 1}"  # noqa: E731
        others = {
            str(key): cells for key, cells in (named or {}).items() if key not in names and not find(str(key), names)
        }
        others = sheet.others if sheet else others
        if named and problem.baseline is not None:
            named |= _new_variables(named, others, space, origin)
        columns = columns_of(given if named is None else named, space, origin, where, numeric)
    except InputError as error:
        if problem.baseline is None and "no column" in str(error) and "; if " not in str(error):
            raise InputError(f"{error}{ON_NEW_VARIABLES}") from None
        raise
    if not (size := len(columns[space.names[0]])):
        raise InputError(f"{origin} holds no points")
    others = {name: cells for name, cells in others.items() if len(cells) == size}
    answers = {name: columns[name] for name in outputs if name in columns}
    failed, withdrawn = (rows_saying(words, answers, others) for words in (FAILURE, WITHDRAWAL))
    if failed or withdrawn:
        words = FAILURE | WITHDRAWAL
        answers = {name: ["" if says(cell, words) else cell for cell in own] for name, own in answers.items()}
    columns |= without_planned(answers, others, where)
    blocks = [
        at for block, at in space.blocks if block.stated["type"] in ("real", "integer") and "when" not in block.stated
    ]
    numeric = [*(name for at in blocks for name in space.names[at]), *numeric]
    numbers = {name: np.array(numbers_in(columns, name, where, mark)) for name in numeric if name in columns}
    cells: dict[str, Cells] = {**columns, **numbers, **_extras(others, size, problem, mark if sheet else "")}
    data = EarlierData(origin, size, cells, is_of_runs=False, is_exact=NUMBER in others, mark=mark, where=where)
    if failed and answers:  # a table of designs alone is there to be evaluated
        has_gaps = np.isnan([numbers.get(name, np.full(size, np.nan)) for name in outputs]).any(axis=0)
        data = data.with_columns({FAILED: np.isin(np.arange(size), list(failed)) & has_gaps})
    return _without_rows(data, sorted(withdrawn)) if withdrawn else data


def _without_rows(data: EarlierData, withdrawn: list[int]) -> EarlierData:
    if not len(kept := np.setdiff1d(np.arange(data.size), withdrawn)):
        raise InputError(f"{data.origin} holds no points but withdrawn ones")
    more = f" and {len(withdrawn) - 1:,} more" * (len(withdrawn) > 1)
    warn(f"{data.place(withdrawn[0])}{more}: marked as withdrawn, and left out")
    return replace(data.take(kept), where=lambda row: data.place(kept[row]))


def _present(marks: list[Any]) -> list[int]:
    """Of a journal's rows, those that were not completed, corrected or withdrawn."""
    return [row for row, mark in enumerate(marks) if not isinstance(mark, str) or is_missing(mark)]


def _new_variables(named: Columns, others: Columns, space: Space, origin: str) -> Columns:
    """Empty columns, for the baseline to fill. But a heading that is nearly a variable's name is likelier a slip."""
    found = {find(str(label), [*space.variables, *space.names]) for label in named if str(label) not in others}
    new = [
        name for block, at in space.blocks if block.name not in found for name in space.names[at] if name not in found
    ]
    if len(new) == len(space):
        raise InputError(f"{origin} has no column {new[0]!r}, nor any other of the variables")
    spellings = {fold(heading): heading for heading in others}
    for name in new:
        for alike in difflib.get_close_matches(fold(name), spellings, 1, _ALIKE):
            raise InputError(f"{origin} has no column {name!r}, but {spellings[alike]!r}; rename that")
    return {name: [None] * max(map(len, named.values())) for name in new}


def _extras(others: Columns, size: int, problem: Problem, mark: str | None) -> Columns:
    """The other columns that hold anything, but for raydhh's own. Unless `mark` is empty, text may be numbers."""
    kept = [
        (name, cells if mark == "" else _as_written(cells, mark))
        for name, cells in others.items()
        if not (is_own_column(name) or name.endswith(STANDARD_ERROR) or name.startswith("__index_level_"))
        if name not in problem.reader.taken
    ]
    extras = read_extras(kept, size, problem.reader.taken, vectorized=True)
    return {name: cells for name, cells in extras.columns.items() if set(cells) != {None}} if extras else {}


def _as_written(cells: list[Any], mark: str | None) -> list[Any]:
    """Numbers if all of a sheet's column are. Leading zeros make them labels, and so do many digits."""
    texts = [cell for cell in cells if isinstance(cell, str) and not is_missing(cell)]
    if not any(text.isdigit() and (len(text) > 15 or (text[0] == "0" and len(text) > 1)) for text in texts):
        with contextlib.suppress(ValueError, OverflowError):
            read = (lambda text: int(text)) if all(map(str.isdecimal, texts)) else (lambda text: to_number(text, mark))
            return [cell if not isinstance(cell, str) else None if is_missing(cell) else read(cell) for cell in cells]
    return [None if cell == "" else cell for cell in cells]
