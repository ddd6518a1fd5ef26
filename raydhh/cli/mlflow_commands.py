"""The commands `sync` and `ui`."""

import os
import sys
from typing import Annotated

from raydhh.cli import flags
from raydhh.core.errors import InputError


def sync(folder: flags.Folder, tracking_uri: flags.EarlierTrackingUri = None) -> None:
    """Upload to MLflow whatever it lacks of a folder."""
    from raydhh.api import open_folder
    from raydhh.tracking.addresses import redacted

    opened = open_folder(folder)
    uri = flags.tracking_address(tracking_uri or opened.manifest["tracking_uri"])
    assert uri is not None
    print(f"MLflow at {redacted(uri)} is up to date: run {opened.upload(uri)}")


def ui(
    tracking_uri: flags.TrackingUri = None, port: Annotated[int, flags.whole("The port on this machine.")] = 5000
) -> None:
    """Open MLflow's pages on the local store."""
    from raydhh.core.limits import whole_number
    from raydhh.tracking.addresses import database_file, is_server, redacted
    from raydhh.tracking.experiments import experiment_name
    from raydhh.tracking.local_store import is_missing, runs_page, way_out
    from raydhh.tracking.mirror import QUIET_ENVIRONMENT

    uri = flags.tracking_address(tracking_uri)
    assert uri is not None
    if is_server(uri):
        print(f"That store has its own pages: {redacted(uri)}")
        return
    if (file := database_file(uri)) and is_missing(file):
        raise InputError(f"there is no store at {file}; start a run first, or name one with --tracking-uri")
    if file and (advice := way_out(file)):
        raise InputError(advice)
    page = (
        f"http://127.0.0.1:{whole_number('port', port, 1, 65535)}/{runs_page(file, experiment_name()) if file else ''}"
    )
    print(f"In a few seconds, open {page}\nCtrl-C ends it.", flush=True)
    # The address goes by the environment, as it may hold a password. Without a catalogue address, nothing is fetched.
    settings = {
        "MLFLOW_BACKEND_STORE_URI": uri,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",
    }
    server = ["-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    os.execve(sys.executable, [sys.executable, "-P", *server], {**os.environ, **QUIET_ENVIRONMENT, **settings})
