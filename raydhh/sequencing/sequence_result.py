"""What a sequence search returns, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from raydhh.core.errors import InputError
from raydhh.storage.csv_export import to_csv
from raydhh.storage.files import Damaged, write_bytes
from raydhh.storage.spares import fetch_annotated, store_table, was_stored
from raydhh.strategies import Strategy, build_strategy

TABLES, PLAIN_FRONT = ("history.parquet", "check.parquet", "region.parquet"), "plain_front.parquet"


@dataclass(frozen=True, repr=False)
class SequenceResult:
    """
    Attributes:
        sequence: The best sequence of variants.
        region: The region of interest, with variables, in the user's own signs.
        history: The leading sequence's four distances to the region after each iteration (midpoints over its runs).
        check: The same distances on fresh seeds, one row a run, for the sequence ("found") and each single variant.
        evaluations: How many the search made, before that check.
        reused: How many more were saved by never doing work twice.
        verdict: In words, whether the sequence beat the best single variant or is that variant. Empty without a race.
    """

    sequence: list[int]
    region: pa.Table
    history: pa.Table
    check: pa.Table
    evaluations: int
    reused: int
    status: str
    folder: Path | None
    _replay: dict[str, Any]
    verdict: str = ""

    def __repr__(self) -> str:
        facts = ["".join(map(str, self.sequence)), f"{len(self.region)} in the region", self.status, self.verdict]
        return f"<SequenceResult: {', '.join(filter(None, facts))}>"

    @property
    def best_compromise(self) -> dict[str, Any] | None:
        return next(iter(self.region.to_pylist()), None)

    @property
    def strategy(self) -> Strategy:
        """The sequence, for `minimize`."""
        return build_strategy({**self._replay, "name": "sequence", "variants": self.sequence})


def write_sequence(folder: Path, result: SequenceResult) -> None:
    store_table(folder, "history.parquet", result.history)
    store_table(folder, "check.parquet", result.check)
    write_bytes(folder / "region.csv", to_csv(result.region))
    notes = {name: getattr(result, name) for name in ("sequence", "evaluations", "reused", "verdict")}
    store_table(folder, "region.parquet", result.region, notes)


def load_sequence(folder: Path, manifest: dict[str, Any]) -> SequenceResult:
    rest = {"status": manifest["status"], "folder": folder, "_replay": manifest["replay"]}
    if manifest["status"] != "finished" and not was_stored(folder, "region.parquet"):
        return SequenceResult([], pa.table({}), pa.table({}), pa.table({}), 0, 0, **rest)
    try:
        (history, _), (check, _), (region, notes) = (fetch_annotated(folder, name) for name in TABLES)
    except Damaged as damage:
        raise InputError(f"{damage}; `raydhh resume` of that folder writes it again") from None
    return SequenceResult(region=region, history=history, check=check, **notes, **rest)
