"""Rows of a journal for people to look at, read in a time that does not grow with the journal."""

import contextlib
from pathlib import Path

import numpy as np
import pyarrow as pa

from raydhh.core.arrays import Ints
from raydhh.core.errors import InputError
from raydhh.inputs.parquet_files import without_superseded
from raydhh.storage.journal import part_names
from raydhh.storage.spares import fetch_table, spare_of
from raydhh.storage.tables import VALUES, TableLayout

_MOST_BYTES = 24 * 2**20
_MOST_FILES = 1000
_FILES_OF_A_SAMPLE = 100


def sample_of_journal(run_folder: Path, layout: TableLayout, most: int) -> tuple[list[pa.Table], bool]:
    """Tables with at most `most` rows in all, and whether those are the whole journal.

    A merge that was cut short leaves rows twice. A file that is lost, or merged away by a run that is still alive,
    is left out.
    """
    sizes = {}
    for name in sorted(part_names(run_folder)):
        for file in (run_folder / name, spare_of(run_folder, name)):
            with contextlib.suppress(FileNotFoundError):
                sizes[name] = max(1, file.stat().st_size)
                break
    read = []
    for name in _spread(sizes):
        with contextlib.suppress(InputError):
            read.append(without_superseded(fetch_table(run_folder, name)))
    is_whole = len(read) == len(sizes) and sum(map(len, read)) <= most
    alike: dict[pa.Schema, list[pa.Table]] = {}
    for table in read:
        alike.setdefault(table.schema, []).append(table)
    tables = [pa.concat_tables(parts) for parts in alike.values()]
    starts = np.cumsum([0, *map(len, tables)])
    rows = some_rows(int(starts[-1]), most)
    tables = [
        table.take(rows[(start <= rows) & (rows < start + len(table))] - start)
        for table, start in zip(tables, starts, strict=False)
    ]
    return [_as_judged(table, layout) for table in tables if len(table)], is_whole


def some_rows(count: int, most: int) -> Ints:
    """The same every time, in order. They are not evenly spaced, which could fall in step with the batches."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))


def _spread(sizes: dict[str, int]) -> list[str]:
    """All files if that is cheap, else some from the whole length of the run."""
    files, ends = list(sizes), np.cumsum(list(sizes.values()))
    if not files or (len(files) <= _MOST_FILES and ends[-1] <= _MOST_BYTES):
        return files
    count = np.clip(_MOST_BYTES // max(sizes.values()), 2, _FILES_OF_A_SAMPLE)
    return [files[place] for place in np.unique(np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1]))]


def _as_judged(table: pa.Table, layout: TableLayout) -> pa.Table:
    """With named columns, and without the values that the search does not use, such as those of a failure."""
    is_packed = table.field(0).name == VALUES
    evaluated = layout.unpacked(table) if is_packed else layout.evaluated(table)
    outputs, evaluated.outputs = evaluated.outputs, layout.question.outputs_of(evaluated.population)
    is_unchanged = not is_packed and np.array_equal(outputs, evaluated.outputs, equal_nan=True)
    return table if is_unchanged else layout.journal_table(evaluated)
