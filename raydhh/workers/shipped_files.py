"""The user's folders, packed for nodes that do not share the driver's disk."""

import contextlib
import io
import os
import shutil
import sys
import tarfile
import tempfile
import uuid
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from raydhh.core.errors import InputError
from raydhh.workers.file_listing import FileListing, Stamp


@dataclass(frozen=True)
class ShippedFiles:
    """One archive that keeps the files' whole paths.

    Attributes:
        markers: The files and folders that were changed last, and their parents. A node that sees them works in place.
        archive: Its bytes as an array, which Ray hands to a worker without a copy.
        refusal: Why there is no archive. It matters only to a node that needs one.
        needed: What is not in the archive although the user may expect it, each with the reason.
    """

    folders: tuple[str, ...]
    markers: dict[Path, Stamp]
    archive: NDArray[np.uint8] = field(default_factory=lambda: np.empty(0, np.uint8))
    refusal: str = ""
    needed: dict[Path, str] = field(default_factory=dict)
    name: str = field(default_factory=lambda: uuid.uuid4().hex)

    @staticmethod
    def pack(folders: list[Path]) -> "ShippedFiles":
        outermost = sorted({folder for folder in folders if not set(folder.parents) & set(folders)})
        listing = FileListing(sorted(set(folders)), follow_links=True)
        if listing.refusal:  # large data behind a link is often at the same place on every node
            listing = FileListing(sorted(set(folders)), follow_links=False)
        names, markers = tuple(map(str, outermost)), listing.markers()
        if listing.refusal:
            return ShippedFiles(names, markers, refusal=listing.refusal)
        return ShippedFiles(names, markers, np.frombuffer(listing.archive(), np.uint8), needed=listing.needed)

    def unpack(self) -> str:
        """The folder on this node that stands for the root of the driver's disk; empty if that disk is here."""
        if all(map(self._is_here, self.markers)):
            return ""
        if self.refusal:
            raise InputError(self.refusal)
        target = Path(tempfile.gettempdir(), f"raydhh-files-{self.name}")
        if not target.exists():
            unfinished = tempfile.mkdtemp(prefix="raydhh-files-")
            with tarfile.open(fileobj=io.BytesIO(self.archive.data)) as archive:
                # The archive is our own. Python 3.11 has filters only from 3.11.4.
                archive.extraction_filter = getattr(tarfile, "fully_trusted_filter", None)
                archive.extractall(unfinished)
            try:
                os.rename(unfinished, target)
            except OSError:  # another actor was quicker
                shutil.rmtree(unfinished)
            else:
                self._warn_of_what_is_missing(target)
        return str(target)

    def _is_here(self, path: Path) -> bool:
        """On a shared disk a file may have grown, or been replaced or deleted since. Only a copy can be older."""
        then, now = self.markers[path], _stamp_now(path)
        if now and now.inode == then.inode:
            return now.changed >= then.changed
        parent_then, parent_now = self.markers.get(path.parent), _stamp_now(path.parent)
        # A parent that is another folder by now is judged in its turn.
        return parent_then is not None and parent_now != parent_then

    def _warn_of_what_is_missing(self, root: Path) -> None:
        for path, reason in self.needed.items():
            if not os.path.exists(f"{root}{path}"):
                print(f"warning: {path} was not sent to this node: {reason}", file=sys.stderr)


def _stamp_now(path: Path) -> Stamp | None:
    with contextlib.suppress(OSError):
        os.close(os.open(path, os.O_RDONLY | os.O_NONBLOCK))  # a network disk then asks its server
    with contextlib.suppress(OSError):
        return Stamp.of(path.stat())
    return None
