"""Evaluator actors: the workers on Ray. Each supervises a sandbox, so a crash of the function is not a lost actor."""

import math
import time
from collections import Counter
from concurrent.futures import Future
from typing import Any

import numpy as np
import ray
from ray.exceptions import RayTaskError

from raydhh.actors.cluster import cause_of_death, first_cause, living_nodes, on_this_node, placed_on
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError
from raydhh.evaluation.calls import Answers
from raydhh.evaluation.dispatcher import WorkerLost
from raydhh.evaluation.sandbox import Sandbox
from raydhh.evaluation.shipped_files import ShippedFiles
from raydhh.evaluation.shipped_objects import ShippedObject

_SECONDS_BETWEEN_LOOKS = 2.0


class EvaluatorActor:
    def start(self, shipped: ShippedObject, files: ShippedFiles | None, timeout: float | None) -> None:
        self.sandbox = Sandbox(on_this_node(shipped, files), timeout)
        self.sandbox.start()

    def evaluate(self, points: list[list[float]]) -> tuple[Any, ...]:
        answers = self.sandbox.evaluate(np.array(points))
        return answers.F.tolist(), answers.G.tolist(), answers.causes, answers.details


_RemoteEvaluator = ray.remote(enable_task_events=False)(EvaluatorActor)


def _places(node: dict[str, Any], cpus: float, gpus: float) -> float:
    """How many workers with these needs fit on a node."""
    needs = {"CPU": cpus, "GPU": gpus}
    return min(
        (node["Resources"].get(kind, 0) / need + 1e-9) // 1 if need else math.inf for kind, need in needs.items()
    )


def check_capacity(workers: int, cpus: float, gpus: float) -> None:
    """Ray would wait for ever for resources that no node has."""
    nodes = living_nodes()
    places = sum(_places(node, cpus, gpus) for node in nodes)
    if places < workers:
        have = (sum(node["Resources"].get(kind, 0) for node in nodes) for kind in ("CPU", "GPU"))
        raise InputError(
            f"{workers} workers with {cpus:g} CPUs and {gpus:g} GPUs each were asked for, but only {places:g} fit on "
            "the cluster's {:g} CPUs and {:g} GPUs".format(*have)
        )


class RayWorkers:
    """Workers are spread over the nodes in proportion to their CPUs, and move as nodes come and go."""

    def __init__(self, shipped: ShippedObject, files: Any, timeout: float | None, cpus: float, gpus: float) -> None:
        self.delivery, self.cpus, self.gpus = (ray.put(shipped), files, timeout), cpus, gpus
        self.homes: dict[Any, str] = {}
        self._look()

    def _look(self) -> None:
        self.nodes, self.looked = {node["NodeID"]: node for node in living_nodes()}, time.monotonic()

    def _load(self, node: str, workers: int) -> float:
        if workers > _places(self.nodes[node], self.cpus, self.gpus):
            return math.inf
        return workers / (self.nodes[node]["Resources"].get("CPU") or 1e-9)

    def _roomiest(self, counts: Counter[str]) -> str:
        return min(self.nodes, key=lambda node: self._load(node, counts[node] + 1))

    def start_worker(self) -> tuple[Any, Future[Any]]:
        node = self._roomiest(Counter(self.homes.values()))
        options = {
            "num_cpus": self.cpus,
            "num_gpus": self.gpus,
            "scheduling_strategy": placed_on(node, bool(self.cpus or self.gpus)),
        }
        actor = _RemoteEvaluator.options(**options).remote()
        self.homes[actor] = node
        return actor, _future(actor.start.remote(*self.delivery), lambda _: None)

    def submit(self, worker: Any, X: Floats) -> Future[Answers]:
        # For a point or two, lists travel faster than arrays, and they arrive writable.
        def unpack(reply: Any) -> Answers:
            return Answers(np.array(reply[0]), np.array(reply[1]), *reply[2:])

        return _future(worker.evaluate.remote(X.tolist()), unpack)

    def stop_worker(self, worker: Any) -> None:
        ray.kill(worker)
        del self.homes[worker]
        self._look()

    def misplaced(self, idle: list[Any]) -> list[Any]:
        if time.monotonic() - self.looked < _SECONDS_BETWEEN_LOOKS:
            return []
        self._look()
        counts, moving = Counter(self.homes.values()), []
        for worker in idle:
            home, better = self.homes[worker], self._roomiest(counts)
            if home not in self.nodes or self._load(better, counts[better] + 1) < self._load(home, counts[home]):
                counts.update({home: -1, better: 1})
                moving.append(worker)
        return moving

    def close(self) -> None:
        for worker in self.homes:
            ray.kill(worker)


def _future(reference: Any, convert: Any) -> Future[Any]:
    ours: Future[Any] = Future()

    def settle(theirs: Future[Any]) -> None:
        error = theirs.exception()
        if error is None:
            ours.set_result(convert(theirs.result()))
        else:
            ours.set_exception(
                first_cause(error) if isinstance(error, RayTaskError) else WorkerLost(cause_of_death(error))
            )

    reference.future().add_done_callback(settle)
    return ours
