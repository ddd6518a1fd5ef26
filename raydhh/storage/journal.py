"""The journal of costly evaluations: small Parquet files written as points finish, merged as they pile up.

Parquet's cost is mostly by the column. So the small files of a wide problem are packed: the values of a point are one
list. Their names begin with an underscore, which makes Parquet's readers pass over them. Merged files are never packed.
"""

from pathlib import Path

import numpy as np

from raydhh.core.errors import InputError
from raydhh.evaluation.evaluated import Evaluated
from raydhh.storage.files import read_annotated, read_table, sync_folder, write_table, writing
from raydhh.storage.tables import TableLayout

_PARTS_BEFORE_MERGING = 200
_MOST_UNPACKED_COLUMNS = 200
_PACKED = "_"


def _number(file: Path) -> int:
    return int(file.stem.removeprefix(_PACKED))


def _is_packed(file: Path) -> bool:
    return file.name.startswith(_PACKED)


class Journal:
    def __init__(self, run_folder: Path, layout: TableLayout) -> None:
        self.folder, self.layout = run_folder / "journal", layout
        self.next_number = max(map(_number, self._files()), default=-1) + 1
        self.loose: dict[Path, Evaluated] = {}
        self.is_tidy = False

    def _files(self) -> list[Path]:
        patterns = ("[0-9]*.parquet", f"{_PACKED}[0-9]*.parquet")
        return sorted((file for pattern in patterns for file in self.folder.glob(pattern)), key=_number)

    def append(self, evaluated: Evaluated) -> None:
        self._tidy()
        packed = self.layout.width() > _MOST_UNPACKED_COLUMNS
        file = self._next_file(_PACKED if packed else "")
        write_table(file, self.layout.packed_table(evaluated) if packed else self.layout.journal_table(evaluated))
        self.loose[file] = evaluated
        if len(self.loose) >= _PARTS_BEFORE_MERGING:
            self.merge()

    def merge(self) -> None:
        self._tidy()
        loose, self.loose, self.is_tidy = self.loose, {}, False
        if len(loose) > 1 or any(map(_is_packed, loose)):
            self._replace(list(loose), Evaluated.join(list(loose.values())))
        self.is_tidy = True

    def merge_all(self, beyond: int) -> None:
        """Make one file of the whole journal, if it has more than `beyond`. Short-lived writers leave one each."""
        self._tidy()
        if len(files := self._files()) > beyond and (evaluated := self.read()):
            self.loose, self.is_tidy = {}, False
            self._replace(files, evaluated)
            self.is_tidy = True

    def _replace(self, files: list[Path], evaluated: Evaluated) -> None:
        notes = {"replaces": [file.name for file in files]}
        write_table(self._next_file(), self.layout.journal_table(evaluated), notes)
        self._delete(files)

    def _tidy(self) -> None:
        """Take over from a writer that was cut short: finish its merge, and adopt its packed files for the next one."""
        if self.is_tidy:
            return
        if files := self._files():
            replaced = (read_annotated(files[-1])[1] or {}).get("replaces", [])
            self._delete([file for file in files if file.name in replaced])
        self.loose = {file: self._read(file) for file in self._files() if _is_packed(file)}
        self.is_tidy = True

    def _delete(self, merged: list[Path]) -> None:
        with writing(self.folder):
            sync_folder(self.folder)  # else a power cut could keep the deletions and lose the merged file's name
            for file in merged:
                file.unlink(missing_ok=True)

    def _next_file(self, prefix: str = "") -> Path:
        if not self.folder.is_dir():
            with writing(self.folder):
                self.folder.mkdir()
                sync_folder(self.folder.parent)
        self.next_number += 1
        return self.folder / f"{prefix}{self.next_number - 1:09d}.parquet"

    def _read(self, file: Path) -> Evaluated:
        return self.layout.unpacked(read_table(file)) if _is_packed(file) else self.layout.evaluated(read_table(file))

    def _parts(self) -> list[Evaluated]:
        """The run may be alive in another process, and merge files while they are being read."""
        while True:
            files = self._files()
            try:
                return [self._read(file) for file in files]
            except InputError:
                if set(files) <= set(self._files()):
                    raise

    def read(self) -> Evaluated | None:
        """Every evaluation, by id. A merge that was cut short leaves rows twice; they count once.

        Format 2 could give one number to two evaluations, on resuming an older folder. The second gets a free id.
        """
        if not (parts := self._parts()):
            return None
        joined = Evaluated.join(parts)
        if len(np.unique(joined.ids)) < len(joined):
            keys = zip(joined.ids.tolist(), map(np.ndarray.tobytes, joined.asked_points()), strict=True)
            joined = joined.take(np.array(list({key: row for row, key in enumerate(keys)}.values())))
            seconds = np.delete(np.arange(len(joined)), np.unique(joined.ids, return_index=True)[1])
            joined.ids[seconds] = np.setdiff1d(np.arange(2 * len(joined)), joined.ids)[: len(seconds)]
        return Evaluated.by_id([joined])
