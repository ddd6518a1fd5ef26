"""The journal of costly evaluations: small Parquet files written as points finish, merged as they pile up."""

from pathlib import Path

import numpy as np

from raydhh.core.errors import RunError
from raydhh.evaluation.evaluated import Evaluated
from raydhh.storage.files import read_table, write_table
from raydhh.storage.tables import TableLayout

_PARTS_BEFORE_MERGING = 200


class Journal:
    def __init__(self, run_folder: Path, layout: TableLayout) -> None:
        self.folder, self.layout = run_folder / "journal", layout
        self.next_number = max((int(file.stem) for file in self._files()), default=-1) + 1
        self.loose: dict[Path, Evaluated] = {}

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob("[0-9]*.parquet"))

    def append(self, evaluated: Evaluated) -> None:
        self.loose[self._write(evaluated)] = evaluated
        if len(self.loose) >= _PARTS_BEFORE_MERGING:
            self.merge()

    def merge(self) -> None:
        if len(self.loose) > 1:
            self._write(Evaluated.join(list(self.loose.values())))
            for file in self.loose:
                file.unlink()
        self.loose = {}

    def _write(self, evaluated: Evaluated) -> Path:
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise RunError(f"cannot write {self.folder}: {error.strerror}. What was saved before is intact") from error
        file, self.next_number = self.folder / f"{self.next_number:09d}.parquet", self.next_number + 1
        write_table(file, self.layout.journal_table(evaluated))
        return file

    def read(self) -> Evaluated | None:
        """Every evaluation in order. A merge that was cut short leaves rows twice; they count once."""
        parts = [self.layout.evaluated(read_table(file)) for file in self._files()]
        if not parts:
            return None
        joined = Evaluated.join(parts)
        return joined.take(np.unique(joined.numbers, return_index=True)[1])
