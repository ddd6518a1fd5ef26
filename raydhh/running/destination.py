"""Where results go: a folder, an MLflow address, both or neither."""

import os
from dataclasses import dataclass
from pathlib import Path

from raydhh.storage.locking import check_unused
from raydhh.tracking.addresses import absolute_uri


@dataclass
class Destination:
    """With only `tracking_uri`, a temporary folder stands in, and stays if the upload fails."""

    folder: Path | None = None
    tracking_uri: str | None = None
    is_new: bool = True

    def wanted(self) -> bool:
        return self.folder is not None or self.tracking_uri is not None


def new_destination(output: str | os.PathLike[str] | None, tracking_uri: str | None) -> Destination:
    folder = None if output is None else Path(output).expanduser().absolute()
    if folder:
        check_unused(folder)
    return Destination(folder, None if tracking_uri is None else absolute_uri(tracking_uri))
