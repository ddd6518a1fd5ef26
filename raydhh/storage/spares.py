"""Second copies of a folder's files, in `.spare`, and what becomes of a file that is damaged.

Files are named as from the folder: "front.parquet", "journal/000000007.parquet". A copy is written after its file and
removed before it, so it is never the older of the two. Readers fall back on it; only a writer mends the folder.
"""

import contextlib
import itertools
import json
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from raydhh.core.errors import InputError, warn
from raydhh.storage.files import Damaged, read_annotated, table_bytes, write_bytes, writing

SPARES, DAMAGED = ".spare", "damaged"
_MANIFEST, _CHECKPOINT = "run.json", "checkpoint.parquet"
_LARGEST_COPY = 16 * 2**20

Content = TypeVar("Content")
Reader = Callable[[Path], Any]


def spare_of(folder: Path, name: str) -> Path:
    return folder / SPARES / f"{name.replace('/', '+')}.copy"


def names_like(folder: Path, pattern: str) -> set[str]:
    """Of the files that are there, and of those whose copy is."""
    copies = (folder / SPARES).glob(spare_of(folder, pattern).name)
    there = {file.relative_to(folder).as_posix() for file in folder.glob(pattern)}
    lost = {copy.stem.replace("+", "/") for copy in copies} - there
    return there if not lost or are_stale(folder) else there | lost


def are_stale(folder: Path) -> bool:
    """Whether the copies are of other files. Being hidden, they outlive `rm out/*; cp -r other/* out`."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, InputError):
        own, copied = (json.loads(file.read_bytes()) for file in (folder / _MANIFEST, spare_of(folder, _MANIFEST)))
        if own["id"] != copied["id"]:
            return True
        if own != copied:  # as after an edit. A sound table, though, is never unlike its sound copy
            (table, notes), (copy, its_notes) = map(
                read_annotated, (folder / _CHECKPOINT, spare_of(folder, _CHECKPOINT))
            )
            return notes != its_notes or not table.equals(copy)
    return False


def set_aside_if_stale(folder: Path) -> None:
    """For the writer, before it writes."""
    if are_stale(folder):
        kept = _set_aside(folder, folder / SPARES, "spare")
        warn(f"the files of {folder} have been replaced; the spare copies of the former ones are moved to {kept}")


def was_stored(folder: Path, name: str) -> bool:
    return (folder / name).exists() or spare_of(folder, name).exists()


def store_bytes(folder: Path, name: str, data: bytes) -> None:
    spare = spare_of(folder, name)
    with writing(spare):
        spare.unlink(missing_ok=True)
    write_bytes(folder / name, data)
    if len(data) <= _LARGEST_COPY:
        with contextlib.suppress(OSError):  # one that is cut short is known for that when it is read
            spare.parent.mkdir(exist_ok=True)
            spare.write_bytes(data)


def store_table(folder: Path, name: str, table: pa.Table, notes: Any = None) -> None:
    store_bytes(folder, name, table_bytes(table, notes))


def remove(folder: Path, name: str) -> None:
    spare_of(folder, name).unlink(missing_ok=True)
    (folder / name).unlink(missing_ok=True)


def remove_spares(folder: Path) -> None:
    """For a new run. Hidden files outlive `rm out/*`."""
    shutil.rmtree(folder / SPARES, ignore_errors=True)


def read_either(folder: Path, name: str, read: Callable[[Path], Content]) -> Content:
    try:
        return read(folder / name)
    except Damaged as damage:
        if are_stale(folder):
            raise
        try:
            content = read(spare_of(folder, name))
        except InputError:
            raise damage from None
        warn(f"{damage}; its spare copy is read instead, so nothing is lost")
        return content


def fetch_annotated(folder: Path, name: str) -> tuple[pa.Table, Any]:
    return read_either(folder, name, read_annotated)


def fetch_table(folder: Path, name: str) -> pa.Table:
    return fetch_annotated(folder, name)[0]


def damage_among(folder: Path, names: Iterable[str], read: Reader = read_annotated) -> dict[str, Damaged]:
    found = {}
    for name in sorted(names):
        try:
            read(folder / name)
        except Damaged as damage:
            found[name] = damage
    return found


def has_sound_spare(folder: Path, name: str, read: Reader = read_annotated) -> bool:
    try:
        read(spare_of(folder, name))
    except InputError:
        return False
    return not are_stale(folder)


def mend(folder: Path, name: str, damage: Damaged, loss: str, read: Reader = read_annotated) -> None:
    """For the writer: move a damaged file out of the way, and restore it. `loss` says what follows if it cannot be."""
    kept = _set_aside(folder, folder / name, name)
    where = f" The damaged file is kept as {kept}" if kept else ""
    if has_sound_spare(folder, name, read):
        with writing(folder / name):
            (folder / name).parent.mkdir(exist_ok=True)
            write_bytes(folder / name, spare_of(folder, name).read_bytes())
        warn(f"{damage}; it is restored from its spare copy, so nothing is lost.{where}")
    else:
        _set_aside(folder, spare_of(folder, name), f"{name}.copy")
        warn(f"{damage}, and has no sound spare copy: {loss}.{where}")


def _set_aside(folder: Path, file: Path, name: str) -> Path | None:
    if not os.path.lexists(file):
        return None
    places = (folder / DAMAGED / f"{name.replace('/', '-')}{f'.{n}' * (n > 1)}" for n in itertools.count(1))
    place = next(place for place in places if not os.path.lexists(place))
    with writing(place):
        place.parent.mkdir(exist_ok=True)
        return file.rename(place)
