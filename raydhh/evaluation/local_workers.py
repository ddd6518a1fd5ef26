"""Workers on this machine, without Ray."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from raydhh.core.arrays import Floats
from raydhh.evaluation.calls import Answers
from raydhh.evaluation.sandbox import Sandbox
from raydhh.evaluation.shipped_objects import ShippedObject


class LocalWorkers:
    """Workers without Ray: each is a sandbox with a thread that waits for it."""

    def __init__(self, shipped: ShippedObject, timeout: float | None, workers: int) -> None:
        self.shipped, self.timeout = shipped, timeout
        self.threads = ThreadPoolExecutor(workers)
        self.sandboxes: list[Sandbox] = []

    def start_worker(self) -> tuple[Sandbox, Future[Any]]:
        self.sandboxes.append(Sandbox(self.shipped, self.timeout))
        return self.sandboxes[-1], self.threads.submit(self.sandboxes[-1].start)

    def submit(self, worker: Sandbox, X: Floats) -> Future[Answers]:
        return self.threads.submit(worker.evaluate, X)

    def stop_worker(self, worker: Sandbox) -> None:
        worker.close()

    def misplaced(self, idle: list[Sandbox]) -> list[Sandbox]:
        return []

    def close(self) -> None:
        for sandbox in self.sandboxes:
            sandbox.close()
        self.threads.shutdown(cancel_futures=True)
