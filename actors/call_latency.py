"""The time of a bare Ray call, for benchmarks to compare against."""

import time
from typing import Any

import ray


class _Echo:
    def echo(self, payload: Any) -> Any:
        return payload


def bare_call_seconds(payload: Any, calls: int = 3000) -> float:
    """The mean time for `payload` to reach an actor and come back."""
    actor = ray.remote(num_cpus=0)(_Echo).remote()
    ray.get([actor.echo.remote(payload) for _ in range(100)])
    started = time.perf_counter()
    for _ in range(calls):
        ray.get(actor.echo.remote(payload))
    return (time.perf_counter() - started) / calls
