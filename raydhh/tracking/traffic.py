"""Telling a slow server from a silent one. MLflow's client reports no progress, so the upload process watches HTTP."""

import contextlib
import http.client
import os
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urlsplit

_PIECE = 8192
_MOST_UNSENT = 2**16
_SLOWEST_RELAY = 64_000  # bytes a second


def check_server_answers(uri: str, seconds: float) -> None:
    """Raise if it does not. This needs neither MLflow's slow import nor a password."""
    parts = urlsplit(uri)
    if parts.scheme + "_proxy" in map(str.lower, os.environ):
        return
    kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
    connection = kind(parts.netloc, timeout=seconds)
    with contextlib.closing(connection), contextlib.suppress(ssl.SSLCertVerificationError):  # MLflow may trust it
        connection.request("GET", parts.path.rstrip("/") + "/health")
        connection.getresponse()


def watch_traffic(uri: str | None, seconds: float, report_step: Callable[[], None]) -> None:
    """For the rest of this process, report bytes that move, and let HTTP time out only when none do for `seconds`.

    `uri` is the server's. A database has none, but its artifacts may travel by HTTP too.
    """
    connections, readers = http.client.HTTPConnection, socket.SocketIO
    plain_send, plain_getresponse, plain_readinto = connections.send, connections.getresponse, readers.readinto

    def send(connection: Any, data: Any) -> None:
        """A socket's time-out is for a whole call, and the system would take megabytes at once."""
        if not isinstance(data, bytes) or len(data) < _PIECE:
            return plain_send(connection, data)
        with contextlib.suppress(AttributeError, OSError):
            connection.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _MOST_UNSENT)
        for start in range(0, len(data), _PIECE):
            plain_send(connection, data[start : start + _PIECE])
            report_step()
        connection.unanswered_bytes = getattr(connection, "unanswered_bytes", 0) + len(data)
        return None

    def getresponse(connection: Any) -> http.client.HTTPResponse:
        """A tunnel or a proxy may have taken the whole body, and still be passing it on."""
        unanswered = vars(connection).pop("unanswered_bytes", 0)
        if not unanswered or connection.sock is None:
            return plain_getresponse(connection)
        connection.sock.settimeout(seconds + unanswered / _SLOWEST_RELAY)
        with _asking_after(uri, seconds, report_step):
            return plain_getresponse(connection)

    def readinto(reader: socket.SocketIO, buffer: Any) -> int | None:
        if count := plain_readinto(reader, buffer):
            report_step()
        return count

    connections.send, connections.getresponse = send, getresponse  # type: ignore[method-assign, assignment]
    readers.readinto = readinto  # type: ignore[method-assign, assignment]


@contextlib.contextmanager
def _asking_after(uri: str | None, seconds: float, report_step: Callable[[], None]) -> Iterator[None]:
    """During the block, each answer to a health check counts as a step."""
    done = threading.Event()

    def ask() -> None:
        while uri and not done.wait(seconds / 6):
            with contextlib.suppress(OSError, http.client.HTTPException):
                check_server_answers(uri, seconds)
                report_step()

    threading.Thread(target=ask, daemon=True).start()
    try:
        yield
    finally:
        done.set()
