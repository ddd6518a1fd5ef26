"""Telling which evaluations a run has counted and its journal no longer holds."""

from pathlib import Path
from typing import Any

import numpy as np

from raydhh.components.state import Packed
from raydhh.core.arrays import Flags, Ints
from raydhh.core.errors import warn
from raydhh.evaluation.evaluated import Evaluated
from raydhh.storage.checkpoint import part_of

_MOST_RANGES = 20


def lost_count(manifest: dict[str, Any]) -> int:
    """Of the evaluations whose loss the manifest has noted."""
    return int(manifest.get("lost", {}).get("evaluations", 0))


def is_all_journalled(manifest: dict[str, Any]) -> bool:
    """A vectorised function may have been called where its heuristic lives, which leaves no rows."""
    problem = manifest["problem"]
    return bool(not problem["vectorized"] or problem.get("noisy") or manifest.get("all_journalled"))


def note_losses(
    folder: Path,
    manifest: dict[str, Any],
    checkpoint: Packed | None,
    journal: Evaluated | None,
    superseded: Evaluated | None,
) -> None:
    """Say once what the journal lacks of that which the checkpoint has counted, and keep that in the manifest."""
    if checkpoint is None or not is_all_journalled(manifest):
        return
    record = part_of(checkpoint, "record")
    if len(superseded or ()) > record.get("superseded", 0):  # the checkpoint has yet to hear of a withdrawal
        return
    ids = _ids(journal)
    count = record["spent"] - manifest.get("spent_before", 0) - int(is_counted(ids, record).sum())
    if count <= 0:
        manifest.pop("lost", None)
    elif count != lost_count(manifest):
        absent = np.setdiff1d(np.arange(record["next_id"]), [*ids, *_ids(superseded)])
        absent = absent[is_counted(absent, record)]
        manifest["lost"] = {"evaluations": count, "ids": as_ranges(absent) if len(absent) == count else None}
        warn(f"{folder}: {loss_in_words(manifest['lost'])}")


def warn_of_losses(
    folder: Path, manifest: dict[str, Any], journal: Evaluated | None, superseded: Evaluated | None
) -> None:
    """For a reader, who has only the manifest's count to go by."""
    spent, ids = manifest.get("summary", {}).get("evaluations", 0), _ids(journal)
    if len(superseded or ()) > manifest.get("superseded", 0):
        return
    if is_all_journalled(manifest) and (count := spent - manifest.get("spent_before", 0) - len(ids)) > lost_count(
        manifest
    ):
        absent = np.setdiff1d(np.arange(spent), ids)
        is_sure = (
            len(absent) == count
            and not superseded
            and (manifest["status"] == "finished" or not manifest.get("asynchronous"))
        )
        warn(f"{folder}: {loss_in_words({'evaluations': count, 'ids': as_ranges(absent) if is_sure else None})}")


def _ids(evaluated: Evaluated | None) -> Ints:
    return evaluated.ids if evaluated else np.empty(0, dtype=np.int64)


def is_counted(ids: Ints, record: dict[str, Any]) -> Flags:
    """By a record in this state."""
    return (ids < record["next_id"]) & ~np.isin(ids, [*record["open_ids"], *record["waiting"][0]])


def loss_in_words(lost: dict[str, Any]) -> str:
    which = f" (those with the ids {lost['ids']}, counted from 0)" if lost["ids"] else ""
    return (
        f"the journal has lost {lost['evaluations']:,} of the evaluations{which}. They still count, and the front "
        "keeps what it had of them, but their rows are gone unless you put back the journal's files from a backup"
    )


def as_ranges(ids: Ints) -> str:
    """Such as "3, 7 to 9"."""
    runs = np.split(ids, np.flatnonzero(np.diff(ids) > 1) + 1)
    ranges = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs[:_MOST_RANGES]]
    return ", ".join(ranges) + " and more" * (len(runs) > _MOST_RANGES)
