"""Copying files to an MLflow run, but for those that it has already."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

_DIGESTS_TAG = "raydhh.files"
_MOST_DIGESTS = 380  # as many as fit the shortest tag of any server
_LARGE = 100_000  # bytes from which a file is noted at once, lest a later failure have it sent again


def upload_files(client: Any, run: Any, folder: Path, subfolders: tuple[str, ...], step: Callable[[], None]) -> None:
    """Small files go first, so that on a slow link the results do not wait for the report.

    MLflow knows only a file's size, so a tag of the run lists the digests of what was sent, the largest files last.
    """
    run_id, sent = run.info.run_id, run.data.tags.get(_DIGESTS_TAG, "").split()
    places = [None, *subfolders] if sent else []
    there = {file.path: file.file_size for place in places for file in client.list_artifacts(run_id, place)}
    digests: list[str] = []

    def note(digests: list[str]) -> None:
        client.set_tag(run_id, _DIGESTS_TAG, " ".join(digests[-_MOST_DIGESTS:]))

    files = _described(folder, subfolders)
    for place, (size, name, digest) in enumerate(files):
        if digest not in sent or there.get(name) != size:
            try:
                client.log_artifact(run_id, str(folder / name), PurePosixPath(name).parent.name or None)
            except FileNotFoundError:
                if (folder / name).exists():
                    raise
                continue  # a run that is alive has merged its journal
            if size >= _LARGE:
                note([*digests, digest, *(later for _, _, later in files[place + 1 :] if later in sent)])
        digests.append(digest)
        step()
    if digests[-_MOST_DIGESTS:] != sent:
        note(digests)


def _described(folder: Path, subfolders: tuple[str, ...]) -> list[tuple[int, str, str]]:
    """The size, name and digest of each file, the smallest first."""
    described = []
    for file in (file for name in (".", *subfolders) for file in (folder / name).glob("[!.]*") if file.is_file()):
        name = file.relative_to(folder).as_posix()
        try:
            with file.open("rb") as content:
                digest = hashlib.file_digest(content, "sha256")
                digest.update(os.fsencode(name))
                described.append((content.tell(), name, digest.hexdigest()[:12]))
        except FileNotFoundError:
            continue
    return sorted(described)
