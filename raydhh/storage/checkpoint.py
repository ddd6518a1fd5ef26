"""The saved state from which a search resumes."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from raydhh.components.state import Packed
from raydhh.storage.files import read_annotated, write_table

CHECKPOINT = "checkpoint.parquet"


def write_packed(path: Path, state: Packed) -> None:
    columns = {
        "dtype": pa.array([array.dtype.str for array in state.arrays], pa.string()),
        "shape": pa.array([array.shape for array in state.arrays], pa.list_(pa.int64())),
        "bytes": pa.array([array.tobytes() for array in state.arrays], pa.large_binary()),
    }
    write_table(path, pa.table(columns), state.tree)


def read_packed(path: Path) -> Packed:
    table, tree = read_annotated(path)
    return Packed(tree, [np.frombuffer(row["bytes"], row["dtype"]).reshape(row["shape"]) for row in table.to_pylist()])


def write_checkpoint(folder: Path, state: Packed) -> None:
    write_packed(folder / CHECKPOINT, state)


def read_checkpoint(folder: Path) -> Packed | None:
    return read_packed(folder / CHECKPOINT) if (folder / CHECKPOINT).exists() else None
