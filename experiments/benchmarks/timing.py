"""What the benchmarks share."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from raydhh.experiments.typesetting import markdown

Key = TypeVar("Key")


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def best_seconds(contenders: Mapping[Key, Callable[[], Any]], rounds: int = 3) -> dict[Key, float]:
    """The least time of each. They take turns, so that a busy moment of the machine does not favour one."""
    best = dict.fromkeys(contenders, math.inf)
    for _ in range(rounds):
        for key, work in contenders.items():
            best[key] = min(best[key], seconds(work))
    return best


def show(title: str, rows: list[list[Any]]) -> None:
    print(f"{title}\n\n{markdown(rows)}", flush=True)
