"""The journal of costly evaluations: small Parquet files written as points finish, merged as they pile up.

Parquet's cost is mostly by the column. So the small files of a wide problem are packed: the values of a point are one
list. Their names begin with an underscore, which makes Parquet's readers pass over them. Merged files are never packed.
"""

import contextlib
import re
from pathlib import Path

import numpy as np

from raydhh.core.errors import warn
from raydhh.evaluation.evaluated import Evaluated
from raydhh.storage.files import Damaged, parsing, sync_folder, writing
from raydhh.storage.spares import damage_among, fetch_annotated, mend, names_like, remove, store_table
from raydhh.storage.superseded import set_apart
from raydhh.storage.tables import TableLayout

_PARTS_BEFORE_MERGING = 200
_MOST_UNPACKED_COLUMNS = 200
_PACKED = "_"
_PART = re.compile(rf"journal/{_PACKED}?[0-9]+\.parquet")
LOSS_OF_A_PART = "the evaluations in it are lost"


def part_names(run_folder: Path) -> list[str]:
    """In the order of their writing, with those of which only the spare copy is left."""
    names = filter(_PART.fullmatch, names_like(run_folder, "journal/*.parquet"))
    return sorted(names, key=lambda name: _number(Path(name)))


def _name(file: Path) -> str:
    return f"journal/{file.name}"


def _number(file: Path) -> int:
    return int(file.stem.removeprefix(_PACKED))


def _is_packed(file: Path) -> bool:
    return file.name.startswith(_PACKED)


class Journal:
    def __init__(self, run_folder: Path, layout: TableLayout) -> None:
        self.run_folder, self.folder, self.layout = run_folder, run_folder / "journal", layout
        self.next_number = max(map(_number, self._files()), default=-1) + 1
        self.loose: dict[Path, Evaluated] = {}
        self.is_tidy = False

    def _files(self) -> list[Path]:
        return [self.run_folder / name for name in part_names(self.run_folder)]

    def append(self, evaluated: Evaluated) -> None:
        self._tidy()
        packed = self.layout.width() > _MOST_UNPACKED_COLUMNS
        file = self._next_file(_PACKED if packed else "")
        table = self.layout.packed_table(evaluated) if packed else self.layout.journal_table(evaluated)
        store_table(self.run_folder, _name(file), table)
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
        if len(self._files()) <= beyond:
            return
        self._mend()
        if parts := self._parts():
            self.loose, self.is_tidy = {}, False
            self._replace(list(parts), _together(*_each_once(list(parts.values()))))
            self.is_tidy = True

    def revise(self, present: Evaluated, superseded: Evaluated) -> None:
        """These become the whole journal, in one step."""
        self._tidy()
        self._mend()
        self.loose, self.is_tidy = {}, False
        self._replace(self._files(), _together(present, superseded))
        self.is_tidy = True

    def _mend(self) -> None:
        for name, damage in damage_among(self.run_folder, map(_name, self._files())).items():
            mend(self.run_folder, name, damage, LOSS_OF_A_PART)

    def _replace(self, files: list[Path], evaluated: Evaluated) -> None:
        notes = {"replaces": [file.name for file in files]}
        store_table(self.run_folder, _name(self._next_file()), self.layout.journal_table(evaluated), notes)
        self._delete(files)

    def _tidy(self) -> None:
        """Take over from a writer that was cut short: finish its merge, and adopt its packed files for the next one."""
        if self.is_tidy:
            return
        if files := self._files():
            with contextlib.suppress(Damaged):
                replaced = (fetch_annotated(self.run_folder, _name(files[-1]))[1] or {}).get("replaces", [])
                self._delete([file for file in files if file.name in replaced])
        self.loose = self._sound([file for file in self._files() if _is_packed(file)])[0]
        self.is_tidy = True

    def _delete(self, merged: list[Path]) -> None:
        with writing(self.folder):
            self.folder.mkdir(exist_ok=True)
            sync_folder(self.folder)  # else a power cut could keep the deletions and lose the merged file's name
            for file in merged:
                remove(self.run_folder, _name(file))

    def _next_file(self, prefix: str = "") -> Path:
        if not self.folder.is_dir():
            with writing(self.folder):
                self.folder.mkdir()
                sync_folder(self.folder.parent)
        self.next_number += 1
        return self.folder / f"{prefix}{self.next_number - 1:09d}.parquet"

    def _sound(self, files: list[Path]) -> tuple[dict[Path, Evaluated], list[Damaged]]:
        """Without the files that a later one replaces, which a writer that was cut short has left."""
        parts, damages, replaced = {}, [], set[str]()
        for file in (file for file in reversed(files) if file.name not in replaced):
            try:
                table, notes = fetch_annotated(self.run_folder, _name(file))
                with parsing(file):
                    parts[file] = self.layout.unpacked(table) if _is_packed(file) else self.layout.evaluated(table)
                    replaced.update((notes or {}).get("replaces", ()))
            except Damaged as damage:
                damages.append(damage)
        return dict(reversed(parts.items())), damages

    def _parts(self) -> dict[Path, Evaluated]:
        """The run may be alive in another process, and merge files while they are being read."""
        while True:
            parts, damages = self._sound(files := self._files())
            if not damages or set(files) <= set(self._files()):
                for damage in damages:
                    warn(f"{damage}, and has no sound spare copy: {LOSS_OF_A_PART}")
                return parts

    def read(self) -> Evaluated | None:
        """The present answer of every evaluation that can be read, by id."""
        return self.read_all()[0]

    def read_all(self) -> tuple[Evaluated | None, Evaluated | None]:
        """Those, and the answers that were completed, corrected or withdrawn."""
        parts = self._parts()
        return _each_once(list(parts.values())) if parts else (None, None)


def _together(present: Evaluated, superseded: Evaluated | None) -> Evaluated:
    return Evaluated.join([superseded, present]) if superseded else present


def _each_once(parts: list[Evaluated]) -> tuple[Evaluated, Evaluated | None]:
    """The present answers by id, and the others. Rows that are there twice count once.

    Format 2 could give one number to two evaluations, on resuming an older folder. The second gets a free id.
    """
    joined, superseded = set_apart(Evaluated.join(parts))
    if len(np.unique(joined.ids)) < len(joined):
        keys = zip(joined.ids.tolist(), map(np.ndarray.tobytes, joined.asked_points()), strict=True)
        joined = joined.take(np.array(list({key: row for row, key in enumerate(keys)}.values())))
        seconds = np.delete(np.arange(len(joined)), np.unique(joined.ids, return_index=True)[1])
        joined.ids[seconds] = np.setdiff1d(np.arange(2 * len(joined)), joined.ids)[: len(seconds)]
    return Evaluated.by_id([joined]), superseded
