"""Reading `initial`: an array, rows by name, a table, a CSV or Parquet file, or an earlier run."""

import contextlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from raydhh.core.arrays import Flags, Floats
from raydhh.core.errors import InputError, one_line, warn
from raydhh.core.labels import labels_of
from raydhh.core.limits import MAX_TABLE_BYTES
from raydhh.core.names import find, suggestion
from raydhh.core.population import Population, population_from
from raydhh.core.problem import Problem
from raydhh.core.variables import REAL, plain_option
from raydhh.inputs.csv_files import CsvTable, to_number
from raydhh.inputs.text_files import check_size
from raydhh.running.earlier_runs import points_of_run
from raydhh.running.replicates import merge_replicates
from raydhh.storage.result import Result

Columns = Mapping[str, list[Any]]
Place = Callable[[int], str]


def read_starting_points(given: Any, problem: Problem) -> tuple[Population, Floats]:
    """The points that need no evaluation, since their values or their failure is known; and the others."""
    place: Place = lambda row: f"initial, row {row + 1}"  # noqa: E731
    mark: str | None = "."
    names = [*problem.space.names, *problem.objectives, *problem.constraints]
    failed = None
    if isinstance(given, Result):
        table, failed = points_of_run(given, problem)
        columns = table.to_pydict()
    elif isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        place = lambda row: f"{path}, row {row + 1}"  # noqa: E731
        if path.is_dir():
            table, failed = points_of_run(path, problem)
            columns = table.to_pydict()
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
    numbers = _to_numbers(columns, names, problem, place, mark)
    if not columns.keys() >= set(problem.objectives):  # without objectives, no row stands for a skipped point
        numbers[:, problem.n_var :] = np.nan
    return _split(_checked(numbers, problem, place), failed, place)


def _holds_text(problem: Problem, name: str) -> bool:
    options = problem.space.options.get(problem.space.names.index(name), []) if name in problem.space.variables else []
    return any(not isinstance(option, int | float) for option in options)


def _from_parquet(path: Path) -> Columns:
    check_size(path, MAX_TABLE_BYTES)
    try:
        return pq.read_table(path).to_pydict()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} cannot be read as Parquet ({one_line(error)})") from None


def _from_memory(given: Any, problem: Problem) -> Columns:
    if isinstance(given, pa.Table) or hasattr(given, "__arrow_c_stream__"):
        return pa.table(given).to_pydict()
    if isinstance(given, np.ndarray) and given.dtype.names:
        return {name: np.atleast_1d(given[name]).tolist() for name in given.dtype.names}
    if isinstance(given, list | tuple) and given and all(rows := [_by_name(row, problem) for row in given]):
        return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}
    points = np.array(given, dtype=object, ndmin=2)
    if points.ndim != 2 or points.shape[1] != problem.n_var:
        raise InputError(f"initial must have one row for each point and {problem.n_var} columns, got {points.shape}")
    columns = dict(zip(problem.space.names, points.T.tolist(), strict=True))
    if isinstance(given, np.ndarray) and given.dtype.kind in "fiu":  # as `Result.X`: choices are indices
        for index, options in problem.space.options.items():
            name = problem.space.names[index]
            columns[name] = _options_at(columns[name], options, name)
    return columns


def _by_name(row: Any, problem: Problem) -> dict[str, Any]:
    """A dict, a named tuple or a pandas row as a dict; empty for a row that is read by position."""
    named = dict(labels_of(row, lambda label: find(label, problem.space.names) is not None, []))
    return named if isinstance(row, Mapping) or any(find(label, problem.space.names) for label in named) else {}


def _options_at(indices: list[float], options: list[Any], name: str) -> list[Any]:
    labels = [plain_option(option) for option in options]
    rule = f"in a NumPy array, the choice {name!r} is the index of its option"
    advice = "to give the options themselves, pass a list (array.tolist())"
    for row, index in enumerate(indices):
        if index not in range(len(options)):
            raise InputError(f"initial, row {row + 1}: {index:g} is not an option's index, but {rule}; {advice}")
    if all(index in labels for index in indices):
        for index in [index for index in indices if labels[int(index)] != index][:1]:
            warn(f"initial: {rule}, so {index:g} is read as {labels[int(index)]!r}; {advice}")
    return [options[int(index)] for index in indices]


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


def _checked(numbers: Floats, problem: Problem, place: Place) -> Population:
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
    return population_from(np.ascontiguousarray(X) + 0.0, F * problem.signs, np.ascontiguousarray(G))


def _split(points: Population, failed: Flags | None, place: Place) -> tuple[Population, Floats]:
    failures = set() if failed is None else {x.tobytes() for x in points.X[failed]}
    points = merge_replicates(points, place)
    known = np.isfinite(points.violation) | np.array([x.tobytes() in failures for x in points.X])
    return points.take(known), points.X[~known]
