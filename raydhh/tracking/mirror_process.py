"""The process that copies a folder to MLflow.

Standard input brings one line of JSON (the folder, what to track, and the address), and later one more line, or its
end, to finish. Standard output carries a line of JSON for each step done.
"""

import contextlib
import fcntl
import gc
import http.client
import json
import os
import ssl
import sys
import threading
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from raydhh.core.errors import one_line
from raydhh.tracking.addresses import credentials, is_server, redacted, without_secrets
from raydhh.tracking.mirror import QUIET_ENVIRONMENT, TrackedFiles
from raydhh.tracking.uploader import Uploader

_SECONDS_BETWEEN_UPLOADS = 2.0
_SECONDS_TO_ANSWER = 2.0


def _check_server_answers(uri: str) -> None:
    """MLflow's own client would wait for minutes."""
    parts = urlsplit(uri)
    if parts.scheme + "_proxy" in map(str.lower, os.environ):
        return
    kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
    connection = kind(parts.netloc, timeout=_SECONDS_TO_ANSWER)
    with contextlib.closing(connection), contextlib.suppress(ssl.SSLCertVerificationError):  # MLflow may trust it
        connection.request("GET", parts.path.rstrip("/") + "/health")
        connection.getresponse()


def main() -> None:
    channel, sys.stdout = sys.stdout, sys.stderr

    def tell(**message: Any) -> None:
        with contextlib.suppress(OSError):
            print(json.dumps(message), file=channel, flush=True)

    order = json.loads(sys.stdin.readline())
    folder, uri = Path(order["folder"]), order["uri"]
    os.environ.update(QUIET_ENVIRONMENT, MLFLOW_HTTP_REQUEST_MAX_RETRIES="0", MLFLOW_HTTP_REQUEST_TIMEOUT="12")
    if is_server(uri) and (login := credentials(uri)):
        os.environ.update(MLFLOW_TRACKING_USERNAME=login[0], MLFLOW_TRACKING_PASSWORD=login[1])
    address = os.environ["MLFLOW_TRACKING_URI"] = redacted(uri) if is_server(uri) else uri
    finishing = threading.Event()

    def wait_for_the_end() -> None:
        sys.stdin.readline()
        finishing.set()

    threading.Thread(target=wait_for_the_end, daemon=True).start()
    uploader = None
    while True:
        try:
            if is_server(uri):
                _check_server_answers(address)
            with _one_at_a_time(folder):
                if uploader is None:
                    uploader = Uploader(folder, TrackedFiles(*order["tracked"]), address, tell)
                    gc.freeze()  # MLflow's modules stay, and tracing them again and again takes from the search
                last = finishing.is_set()
                uploader.upload_progress()
                if last:
                    uploader.upload_the_rest()
                    return tell(run_id=uploader.run_id, last=True)
        except Exception as error:
            uploader, last = None, finishing.is_set()
            tell(error=without_secrets(one_line(error), uri)[:300], last=last)
            if last:
                return None
        finishing.wait(_SECONDS_BETWEEN_UPLOADS)


@contextlib.contextmanager
def _one_at_a_time(folder: Path) -> Any:
    """The mirror of a killed driver may still be at work when the run is resumed."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            fcntl.lockf(stack.enter_context((folder / ".tracking-lock").open("a")), fcntl.LOCK_EX)
        yield


if __name__ == "__main__":
    main()
