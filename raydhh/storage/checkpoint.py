"""The saved state from which a search resumes."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.components.state import Packed, unpack
from raydhh.storage.files import Damaged
from raydhh.storage.spares import fetch_annotated, store_table

CHECKPOINT = "checkpoint.parquet"


def write_packed(folder: Path, name: str, state: Packed) -> None:
    columns = {
        "dtype": pa.array([array.dtype.str for array in state.arrays], pa.string()),
        "shape": pa.array([array.shape for array in state.arrays], pa.list_(pa.int64())),
        "bytes": pa.array([array.tobytes() for array in state.arrays], pa.large_binary()),
    }
    store_table(folder, name, pa.table(columns), state.tree)


def read_packed(folder: Path, name: str) -> Packed:
    table, tree = fetch_annotated(folder, name)
    return Packed(tree, [np.frombuffer(row["bytes"], row["dtype"]).reshape(row["shape"]) for row in table.to_pylist()])


def write_checkpoint(folder: Path, state: Packed) -> None:
    write_packed(folder, CHECKPOINT, state)


def read_checkpoint(folder: Path) -> Packed | None:
    """None if there is no sound one. Whoever mends the folder says so."""
    try:
        return read_packed(folder, CHECKPOINT)
    except Damaged:
        return None


def part_of(checkpoint: Packed, *keys: str) -> Any:
    """What `unpack` would have under these keys."""
    tree = checkpoint.tree
    for key in keys:
        tree = dict(tree["dict"])[key]
    return unpack(Packed(tree, checkpoint.arrays))
