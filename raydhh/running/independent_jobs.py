"""Running independent jobs, such as the trials of a study, on either back end."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raydhh.core.limits import whole_number
from raydhh.core.options import ExecutionOptions
from raydhh.evaluation.stop_signals import stops_watched
from raydhh.running.backend_choice import choose_backend

Map = Callable[[Iterable[Any]], Iterator[tuple[Any, Any]]]


@dataclass(frozen=True)
class Parallelism:
    """Where jobs run. `cpus` is the most that run at a time; by default, one for each CPU."""

    backend: str
    address: str | None
    cpus: int | None

    @staticmethod
    def of(backend: str | None = None, address: str | None = None, cpus: int | None = None) -> "Parallelism":
        return Parallelism(
            choose_backend(ExecutionOptions(backend=backend, address=address), True),
            address,
            cpus if cpus is None else whole_number("cpus", cpus, 1),
        )


@contextlib.contextmanager
def job_map(worker: Callable[[Any], Any], parallelism: Parallelism, folders: list[Path]) -> Iterator[Map]:
    """A function from jobs to pairs of job and result, in any order. A job that raises has its exception as result."""
    if parallelism.backend == "ray":
        from raydhh.actors.tasks import ray_tasks  # importing Ray takes a second

        with ray_tasks(worker, folders, parallelism.address, parallelism.cpus) as tasks:
            yield tasks.map
        return

    def one_by_one(jobs: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        for job in jobs:
            try:
                with stops_watched():
                    result = worker(job)
            except Exception as error:
                result = error
            yield job, result

    yield one_by_one
