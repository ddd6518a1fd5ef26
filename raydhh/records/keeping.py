"""The life of a folder, shared by runs, studies and sequence searches."""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raydhh.core.errors import RaydhhError, one_line
from raydhh.records.report import write_report
from raydhh.records.storage import check_unused, held, write_manifest
from raydhh.records.tracking import mirrored, redacted, settled_uri


@dataclass
class Keeping:
    """Where results go. With only `tracking_uri`, a temporary folder stands in, and stays if the upload fails."""

    folder: Path | None = None
    tracking_uri: str | None = None
    is_new: bool = True

    def wanted(self) -> bool:
        return self.folder is not None or self.tracking_uri is not None


def keeping_for(output: str | os.PathLike[str] | None, tracking_uri: str | None) -> Keeping:
    folder = None if output is None else Path(output).expanduser().absolute()
    if folder:
        check_unused(folder)
    return Keeping(folder, None if tracking_uri is None else settled_uri(tracking_uri))


@contextlib.contextmanager
def kept(keeping: Keeping, manifest: dict[str, Any]) -> Iterator[Path]:
    """Hold the folder and mirror it. The block sets the manifest's status, unless it raises."""
    folder = keeping.folder or Path(tempfile.mkdtemp(prefix="raydhh-run-"))
    uri, started, earlier = keeping.tracking_uri, time.monotonic(), manifest.get("seconds", 0.0)
    with held(folder, keeping.is_new):
        manifest.update(status="running", error=None)
        manifest["tracking_uri"] = redacted(uri) if uri else manifest.get("tracking_uri")
        write_manifest(folder, manifest)
        with mirrored(folder, uri) as mirror:
            try:
                yield folder
            except BaseException as error:
                status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
                manifest.update(status=status, error=one_line(error), seconds=earlier + time.monotonic() - started)
                with contextlib.suppress(RaydhhError):  # a full disk must not hide the first cause
                    write_manifest(folder, manifest)
                    write_report(folder)
                raise
            manifest["seconds"] = earlier + time.monotonic() - started
            write_manifest(folder, manifest)
            write_report(folder)
    if keeping.folder is None and mirror and mirror.run_id:
        shutil.rmtree(folder)
