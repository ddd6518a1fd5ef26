"""Independent jobs, on either back end."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raydhh.core.limits import whole_number
from raydhh.request import choose_backend

Map = Callable[[Iterable[Any]], Iterator[tuple[Any, Any]]]


@dataclass(frozen=True)
class Spread:
    """Where jobs run. `cpus` is the most that run at a time; by default, one for each CPU."""

    backend: str
    address: str | None
    cpus: int | None

    @staticmethod
    def of(backend: str | None = None, address: str | None = None, cpus: int | None = None) -> "Spread":
        return Spread(
            choose_backend(backend, address, True), address, cpus if cpus is None else whole_number("cpus", cpus, 1)
        )


@contextlib.contextmanager
def job_map(worker: Callable[[Any], Any], spread: Spread, folders: list[Path]) -> Iterator[Map]:
    """A function from jobs to pairs of job and result, in any order. A job that raises has its exception as result."""
    if spread.backend == "ray":
        from raydhh.actors.tasks import ray_tasks

        with ray_tasks(worker, folders, spread.address, spread.cpus) as tasks:
            yield tasks.map
        return

    def one_by_one(jobs: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        for job in jobs:
            try:
                result = worker(job)
            except Exception as error:
                result = error
            yield job, result

    yield one_by_one
