"""Reading `initial`: an array, rows by name, a table, a CSV or Parquet file, or an earlier run."""

import contextlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, one_line, warn
from raydhh.core.limits import MAX_TABLE_BYTES
from raydhh.core.names import find, suggestion
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.core.variables import REAL, plain_option
from raydhh.inputs.csv_files import CsvTable, to_number
from raydhh.inputs.text_files import check_size
from raydhh.problems.fingerprint import fingerprint
from raydhh.storage.journal import Journal
from raydhh.storage.manifest import read_run_manifest
from raydhh.storage.result import Result, read_result
from raydhh.storage.tables import TableLayout, population_from

Columns = Mapping[str, list[Any]]
Place = Callable[[int], str]


def read_starting_points(given: Any, problem: Problem) -> tuple[Population, Floats]:
    """The rows that carry all their values, and the points that do not."""
    place: Place = lambda row: f"initial, row {row + 1}"  # noqa: E731
    mark: str | None = "."
    names = [*problem.space.names, *problem.objectives, *problem.constraints]
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        place = lambda row: f"{path}, row {row + 1}"  # noqa: E731
        if path.is_dir():
            columns = _from_run(path, problem)
        elif path.suffix.lower() in (".parquet", ".pq"):
            columns = _from_parquet(path)
        else:
            sheet = CsvTable(path, names, problem.space.names)
            columns, place = sheet.columns, lambda row: f"{path}, line {sheet.lines[row]}"
            mark = sheet.decimal_mark([name for name in columns if not _holds_text(problem, name)])
    else:
        columns = _from_memory(given, problem)
    columns = {name: values for key, values in columns.items() if (name := find(str(key), names))}
    origin = given if isinstance(given, str | os.PathLike) else "initial"
    for name in problem.space.names:
        if not columns.get(name):
            raise InputError(f"{origin} has no column {name!r}" if name not in columns else f"{origin} holds no points")
    return _split(_to_numbers(columns, names, problem, place, mark), problem, place)


def _holds_text(problem: Problem, name: str) -> bool:
    options = problem.space.options.get(problem.space.names.index(name), []) if name in problem.space.variables else []
    return any(not isinstance(option, int | float) for option in options)


def _from_run(folder: Path, problem: Problem) -> Columns:
    manifest = read_run_manifest(folder)
    earlier, layout = manifest["problem"], TableLayout.of(manifest["problem"])
    tables = [read_result(folder, manifest).front]
    if journal := Journal(folder, layout).read():
        tables.append(layout.table(journal.population))
    table = pa.concat_tables(tables)
    if "built_in" in earlier["source"] and earlier["source"] != problem.source and problem.source:
        return table.select(layout.space.names).to_pydict()  # suites share their column names, not their values
    if earlier["fingerprint"] != fingerprint(problem):
        warn(f"{folder} was made with other code; its objective values are used as they are")
    return table.to_pydict()


def _from_parquet(path: Path) -> Columns:
    check_size(path, MAX_TABLE_BYTES)
    try:
        return pq.read_table(path).to_pydict()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} cannot be read as Parquet ({one_line(error)})") from None


def _from_memory(given: Any, problem: Problem) -> Columns:
    if isinstance(given, Result):
        return given.front.to_pydict()
    if isinstance(given, pa.Table) or hasattr(given, "__arrow_c_stream__"):
        return pa.table(given).to_pydict()
    if isinstance(given, list | tuple) and given and all(isinstance(row, Mapping) for row in given):
        return {key: [row.get(key) for row in given] for key in dict.fromkeys(key for row in given for key in row)}
    points = np.array(given, dtype=object, ndmin=2)
    if points.ndim != 2 or points.shape[1] != problem.n_var:
        raise InputError(f"initial must have one row for each point and {problem.n_var} columns, got {points.shape}")
    columns = dict(zip(problem.space.names, points.T.tolist(), strict=True))
    if isinstance(given, np.ndarray) and given.dtype.kind in "fiu":  # as `Result.X`: choices are indices
        for index, options in problem.space.options.items():
            name = problem.space.names[index]
            columns[name] = [options[int(n)] if n in range(len(options)) else f"index {n:g}" for n in columns[name]]
    return columns


def _to_numbers(columns: Columns, names: list[str], problem: Problem, place: Place, mark: str | None) -> Floats:
    numbers = np.full((len(columns[names[0]]), len(names)), np.nan)
    for index, name in enumerate(names):
        options = [plain_option(option) for option in problem.space.options.get(index, [])]
        for row, cell in enumerate(columns.get(name, [])):
            try:
                numbers[row, index] = _option_index(cell, options, mark) if options else _number(cell, mark)
            except ValueError as error:
                raise InputError(f"{place(row)}, column {name!r}: {cell!r} {error}") from None
    return numbers


def _number(cell: Any, mark: str | None) -> float:
    if isinstance(cell, int | float | np.number):
        return float(cell)
    return to_number("" if cell is None else str(cell), mark)


def _option_index(cell: Any, options: list[Any], mark: str | None) -> int:
    labels, text = list(map(str, options)), str(plain_option(cell))
    if not text and text not in labels:
        raise ValueError("is empty")
    if text not in labels:
        with contextlib.suppress(ValueError):
            return options.index(_number(cell, mark))
    label = find(text, labels)
    if label is None:
        raise ValueError(f"is not an option; {suggestion(text, labels)}")
    return labels.index(label)


def _split(numbers: Floats, problem: Problem, place: Place) -> tuple[Population, Floats]:
    space = problem.space
    X, F, G = np.split(numbers, [problem.n_var, problem.n_var + problem.n_obj], axis=1)
    faults = {
        "is missing": np.isnan(X),
        "is outside its bounds": (space.lower > X) | (space.upper < X),
        "must be a whole number": (space.kinds != REAL) & (np.floor(X) != X),
    }
    for fault, cells in faults.items():
        for row, index in np.argwhere(cells)[:1]:
            bounds = f" [{space.lower[index]:g}, {space.upper[index]:g}]" if "bounds" in fault else ""
            found = "" if fault == "is missing" else f", got {X[row, index]:g}"
            raise InputError(f"{place(row)}: {space.names[index]!r} {fault}{bounds}{found}")
    population = population_from(np.ascontiguousarray(X) + 0.0, F * problem.signs, np.ascontiguousarray(G))
    has_values = np.isfinite(population.violation)
    first: dict[bytes, int] = {}
    for row in np.argsort(~has_values, kind="stable"):
        first.setdefault(population.X[row].tobytes(), row)
    rows = np.array(list(first.values()))
    return population.take(rows[has_values[rows]]), population.X[rows[~has_values[rows]]]
