"""Workers on this machine, without Ray."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from raydhh.evaluation.pending_answers import PendingAnswers
from raydhh.evaluation.requests import Requests
from raydhh.workers.bundles import Reply
from raydhh.workers.sandbox import Sandbox
from raydhh.workers.shipped_objects import ShippedObject


class LocalWorkers:
    """Workers without Ray: each is a sandbox with a thread that waits for it."""

    awaited = None

    def __init__(self, shipped: ShippedObject, timeout: float | None, workers: int, pending: PendingAnswers) -> None:
        self.arguments = shipped, timeout, pending
        self.threads = ThreadPoolExecutor(workers)
        self.sandboxes: list[Sandbox] = []

    def start_worker(self) -> Sandbox:
        self.sandboxes.append(Sandbox(*self.arguments))
        return self.sandboxes[-1]

    def make_ready(self, worker: Sandbox) -> Future[Any]:
        return self.threads.submit(worker.start)

    def submit(self, worker: Sandbox, bundle: list[Requests]) -> Future[Reply]:
        return self.threads.submit(worker.work, bundle)

    def stop_worker(self, worker: Sandbox) -> None:
        worker.close()
        self.sandboxes.remove(worker)

    def misplaced(self, workers: list[Sandbox]) -> list[Sandbox]:
        return []

    def close(self) -> None:
        closing = [threading.Thread(target=sandbox.close, daemon=True) for sandbox in self.sandboxes]
        for thread in closing:
            thread.start()
        for thread in closing:
            thread.join()
        self.threads.shutdown(cancel_futures=True)
