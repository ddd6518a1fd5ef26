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

from raydhh.actors.autoscaling import with_some_cpu
from raydhh.actors.cluster import cause_of_death, first_cause, on_this_node, pack_files, ray_running
from raydhh.actors.normal_exit import ProcessId, busy, end_workers, exit_normally_on_sigterm, interruptible
from raydhh.core.errors import RunError
from raydhh.evaluation.confirmed_answers import RETRIES
from raydhh.workers.shipped_objects import ShippedObject
from raydhh.workers.thread_settings import adopt_thread_settings

_TASKS_FOR_EACH_CPU = 3
_opened: dict[str, tuple[Callable[[Any], Any], ShippedObject]] = {}


def _do(key: str, in_store: list[Any], job: bytes) -> bytes:
    if key not in _opened:  # once for each worker process
        _opened.clear()
        shipped = on_this_node(*ray.get(in_store), has_own_cpus=True)  # type: ignore[misc]
        _opened[key] = shipped.open(), shipped
    worker, shipped = _opened[key]
    adopt_thread_settings(shipped.threads, has_own_cpus=True)  # Ray resets them for each task
    return pickle.dumps(worker(pickle.loads(job)), protocol=5)


def _do_with_users_code(key: str, in_store: list[Any], job: bytes) -> Iterator[ProcessId | bytes]:
    """First it says where it runs, so that the process can be ended normally even in the middle of its first job."""
    with busy():
        yield exit_normally_on_sigterm(_opened.clear)
        with interruptible():
            result = _do(key, in_store, job)
        yield result


# Ray would try a task that runs out of memory again for ever.
_remote_do = ray.remote(num_cpus=1, max_retries=0)(_do)
_remote_do_with_users_code = ray.remote(num_cpus=1, max_retries=0)(_do_with_users_code)


class RayTasks:
    def __init__(self, in_store: list[Any], cpus: int | None, users_code: bool, shares_ray: bool) -> None:
        self.key, self.in_store, self.cpus = uuid.uuid4().hex, in_store, cpus
        self.looked, self.most = 0.0, 0
        self.task = _remote_do_with_users_code if users_code else _remote_do
        if users_code and shares_ray:  # workers that we will end must not serve the user's own tasks
            self.task = self.task.options(runtime_env={"env_vars": {"RAYDHH_JOBS": self.key}})
        self.processes: set[ProcessId] = set()
        self.running: dict[Any, tuple[Any, int]] = {}

    def _room(self) -> int:
        if time.monotonic() - self.looked > 2:
            self.looked, available = time.monotonic(), int(ray.cluster_resources().get("CPU", 0))
            self.most = self.cpus if self.cpus and self.cpus < available else _TASKS_FOR_EACH_CPU * available
        return self.most

    def _submit(self, job: Any, deaths: int = 0) -> None:
        self.running[self.task.remote(self.key, self.in_store, pickle.dumps(job, protocol=5))] = job, deaths

    def map(self, jobs: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Each job with its result, or with its exception, in the order of finishing. Few are queued at a time."""
        waiting = iter(jobs)
        self._cancel()
        while True:
            while len(self.running) < max(1, self._room()) and (job := next(waiting, None)) is not None:
                self._submit(job)
            if not self.running:
                return
            for task in ray.wait(list(self.running), timeout=2)[0]:
                reply = self._read(task)
                if isinstance(reply, ProcessId):
                    continue
                job, deaths = self.running.pop(task)
                if not isinstance(reply, RayError):
                    yield job, pickle.loads(reply) if isinstance(reply, bytes) else reply
                elif deaths < RETRIES:
                    self._submit(job, deaths + 1)
                else:
                    yield job, RunError(cause_of_death(reply))

    def _read(self, task: Any) -> ProcessId | bytes | Exception:
        try:
            reply = ray.get(task if isinstance(task, ray.ObjectRef) else next(task))
        except RayTaskError as error:
            return first_cause(error)
        except RayError as error:
            return error
        except StopIteration:
            return RayError("the worker was told to stop")
        if isinstance(reply, ProcessId):
            self.processes.add(reply)
        return reply

    def _cancel(self) -> None:
        """Those that have begun to run the user's code are only interrupted."""
        for task in self.running:
            if not isinstance(task, ray.ObjectRef) and ray.wait([task], timeout=0)[0]:
                self._read(task)
            ray.cancel(task, force=isinstance(task, ray.ObjectRef))
        self.running = {}

    def close(self) -> None:
        self._cancel()
        end_workers(self.processes)


@contextlib.contextmanager
def ray_tasks(
    worker: Callable[[Any], Any], folders: list[Path], address: str | None, cpus: int | None
) -> Iterator[RayTasks]:
    shipped, shares_ray = ShippedObject.pack(worker, "a problem or a strategy"), ray.is_initialized()
    with ray_running(address, cpus), with_some_cpu(address, cpus):
        if files := pack_files(folders):
            shipped = ShippedObject.pack(worker, "a problem or a strategy", files.folders)
        in_store = [ray.put(shipped), ray.put(files)]
        with contextlib.closing(RayTasks(in_store, cpus, shipped.users_code, shares_ray)) as tasks:
            yield tasks
