"""A loopback relay that stands for a slow link, or for one that goes dead."""

import contextlib
import queue
import socket
import threading
import time


class Link:
    """Towards the server it carries `rate` bytes a second, and nothing once `limit` bytes have passed.

    A `greedy` one takes all that it is given at once, as a tunnel with a large buffer does.
    """

    def __init__(self, port, rate=float("inf"), limit=float("inf"), greedy=False):
        self.port, self.rate, self.limit, self.greedy, self.carried = port, rate, limit, greedy, 0
        self.sockets = [socket.create_server(("127.0.0.1", 0))]
        self.uri = f"http://127.0.0.1:{self.sockets[0].getsockname()[1]}"
        _start(self._accept)

    def close(self):
        for end in self.sockets:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def _accept(self):
        while True:
            client, server = self.sockets[0].accept()[0], socket.create_connection(("127.0.0.1", self.port))
            self.sockets += [client, server]
            pieces = queue.Queue(0 if self.greedy else 1)
            _start(_pump, client, pieces.put)
            _start(self._send_slowly, pieces, server)
            _start(_pump, server, lambda piece, client=client: _forward(piece, client))

    def _send_slowly(self, pieces, server):
        while self.carried < self.limit:
            piece = pieces.get()
            time.sleep(len(piece) / self.rate)
            if self.carried < self.limit:
                self.carried += len(piece)
                _forward(piece, server)


def _pump(source, take):
    while piece := source.recv(2**15):
        take(piece)
    take(b"")


def _forward(piece, target):
    target.sendall(piece) if piece else target.shutdown(socket.SHUT_WR)


def _start(work, *arguments):
    def quietly():
        with contextlib.suppress(OSError):
            work(*arguments)

    threading.Thread(target=quietly, daemon=True).start()
