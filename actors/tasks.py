"""Independent jobs as Ray tasks, one for each CPU of the cluster: a study's trials, or HyperACO's runs."""

import contextlib
import pickle
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from raydhh.actors.cluster import cause_of_death, first_cause, on_this_node, pack_files, ray_running
from raydhh.core.errors import InputError, RunError
from raydhh.evaluation.shipped_objects import ShippedObject

_TASKS_FOR_EACH_CPU = 3
_opened: dict[str, Callable[[Any], Any]] = {}


def _do(key: str, in_store: list[Any], job: bytes) -> bytes:
    if key not in _opened:  # once for each worker process
        _opened.clear()
        _opened[key] = on_this_node(*ray.get(in_store)).open()
    return pickle.dumps(_opened[key](pickle.loads(job)), protocol=5)


_remote_do = ray.remote(num_cpus=1)(_do)


class RayTasks:
    def __init__(self, in_store: list[Any], cpus: int | None) -> None:
        self.key, self.in_store, self.cpus = uuid.uuid4().hex, in_store, cpus
        self.looked, self.most = 0.0, 0

    def _room(self) -> int:
        if time.monotonic() - self.looked > 2:
            self.looked, available = time.monotonic(), int(ray.cluster_resources().get("CPU", 0))
            self.most = self.cpus if self.cpus and self.cpus < available else _TASKS_FOR_EACH_CPU * available
        return self.most

    def map(self, jobs: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Each job with its result, or with its exception, in the order of finishing. Few are queued at a time."""
        waiting, running = iter(jobs), dict[Any, Any]()
        try:
            while True:
                while len(running) < max(1, self._room()) and (job := next(waiting, None)) is not None:
                    running[_remote_do.remote(self.key, self.in_store, pickle.dumps(job, protocol=5))] = job
                if not running:
                    return
                for done in ray.wait(list(running), timeout=2)[0]:
                    yield running.pop(done), _result(done)
        finally:
            for unfinished in running:
                ray.cancel(unfinished, force=True)


def _result(reference: Any) -> Any:
    try:
        return pickle.loads(ray.get(reference))
    except RayTaskError as error:
        return first_cause(error)
    except RayError as error:  # Ray has already tried it again three times
        return RunError(cause_of_death(error))


@contextlib.contextmanager
def ray_tasks(
    worker: Callable[[Any], Any], folders: list[Path], address: str | None, cpus: int | None
) -> Iterator[RayTasks]:
    shipped = ShippedObject.pack(worker, "a problem or a strategy")
    with ray_running(address, cpus):
        if not ray.cluster_resources().get("CPU"):
            raise InputError("the cluster has no CPUs; start a worker node first")
        if files := pack_files(folders, address):
            shipped = ShippedObject.pack(worker, "a problem or a strategy", files.folders)
        yield RayTasks([ray.put(shipped), ray.put(files)], cpus)
