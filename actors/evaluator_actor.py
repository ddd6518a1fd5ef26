"""Evaluator actors: the workers on Ray. Each supervises a sandbox, so a crash of the function is not a lost actor."""

import math
import pickle
from collections import Counter
from concurrent.futures import Future
from typing import Any

import ray
from ray.exceptions import RayTaskError

from raydhh.actors.cluster import cause_of_death, first_cause, living_nodes, on_this_node, placed_on, ran_out_of_memory
from raydhh.actors.normal_exit import ActorWithUsersCode, busy, end_actors, interruptible
from raydhh.core.errors import InputError
from raydhh.core.options import ExecutionOptions
from raydhh.evaluation.pending_answers import PendingAnswers
from raydhh.evaluation.requests import Requests
from raydhh.evaluation.stop_signals import SECONDS_TO_EXIT
from raydhh.workers.bundles import Reply
from raydhh.workers.dispatcher import OutOfMemory, WorkerLost
from raydhh.workers.sandbox import Sandbox
from raydhh.workers.shipped_files import ShippedFiles
from raydhh.workers.shipped_objects import ShippedObject

_SECONDS_TO_CLOSE = SECONDS_TO_EXIT + 3  # the actor outlives its sandbox


class EvaluatorActor(ActorWithUsersCode):
    sandbox: Sandbox | None = None

    def make_ready(
        self,
        shipped: ShippedObject,
        files: ShippedFiles | None,
        timeout: float | None,
        pending: PendingAnswers,
        has_own_cpus: bool,
    ) -> None:
        with busy(), interruptible():
            if self.sandbox is None:
                self.sandbox = Sandbox(on_this_node(shipped, files, has_own_cpus), timeout, pending)
            self.sandbox.start()

    def evaluate(self, bundle: bytes) -> bytes:
        """Messages are pickled by hand: it is quicker for small arrays, and they arrive writable."""
        assert self.sandbox is not None
        with busy(), interruptible():
            reply = self.sandbox.work(pickle.loads(bundle))
        return pickle.dumps(reply, protocol=5)

    def release(self) -> None:
        if self.sandbox is not None:
            self.sandbox.close()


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
    """Workers are spread over the nodes in proportion to their CPUs, and move as nodes come and go.

    In a cluster that `grows`, a node without CPUs gets none: that is how a head is kept free of work.
    """

    def __init__(
        self,
        shipped: ShippedObject,
        files: Any,
        execution: ExecutionOptions,
        pending: PendingAnswers,
        grows: bool = False,
    ) -> None:
        self.cpus, self.gpus, self.users_code = execution.cpus or 0, execution.gpus or 0, shipped.users_code
        self.delivery = ray.put(shipped), files, execution.timeout, pending, bool(self.cpus)
        needs = [
            f"{need:g} {kind}{'s' * (need != 1)}" for kind, need in (("CPU", self.cpus), ("GPU", self.gpus)) if need
        ]
        self.awaited = f"a node with {' and '.join(needs) or 'a CPU'}" if grows else None
        self.homes: dict[Any, str] = {}
        self.introductions: dict[Any, Any] = {}
        self._look()

    def _look(self) -> None:
        self.nodes = {node["NodeID"]: node for node in living_nodes()}

    def _load(self, node: str, workers: int) -> float:
        cpus = self.nodes[node]["Resources"].get("CPU")
        if workers > _places(self.nodes[node], self.cpus, self.gpus) or (self.awaited and not (cpus or self.gpus)):
            return math.inf
        return workers / (cpus or 1e-9)

    def _roomiest(self, counts: Counter[str]) -> str:
        return min(self.nodes, key=lambda node: self._load(node, counts[node] + 1))

    def start_worker(self) -> Any | None:
        counts = Counter(self.homes.values())
        node = self._roomiest(counts)
        if self.awaited and self._load(node, counts[node] + 1) == math.inf:
            return None
        options = {
            "num_cpus": self.cpus,
            "num_gpus": self.gpus,
            "scheduling_strategy": placed_on(node, bool(self.cpus or self.gpus)),
        }
        actor = _RemoteEvaluator.options(**options).remote()
        self.homes[actor] = node
        self.introductions[actor] = actor.introduce.remote() if self.users_code else None
        return actor

    def make_ready(self, worker: Any) -> Future[Any]:
        return _future(worker.make_ready.remote(*self.delivery), lambda _: None)

    def submit(self, worker: Any, bundle: list[Requests]) -> Future[Reply]:
        return _future(worker.evaluate.remote(pickle.dumps(bundle, protocol=5)), pickle.loads)

    def stop_worker(self, worker: Any) -> None:
        end_actors({worker: self.introductions.pop(worker)}, _SECONDS_TO_CLOSE)
        del self.homes[worker]
        self._look()

    def misplaced(self, workers: list[Any]) -> list[Any]:
        self._look()
        counts, moving = Counter(self.homes.values()), []
        for worker in workers:
            home, better = self.homes[worker], self._roomiest(counts)
            if home not in self.nodes or self._load(better, counts[better] + 1) < self._load(home, counts[home]):
                counts.update({home: -1, better: 1})
                moving.append(worker)
        return moving

    def close(self) -> None:
        end_actors(self.introductions, _SECONDS_TO_CLOSE)


def _future(reference: Any, convert: Any) -> Future[Any]:
    ours: Future[Any] = Future()

    def settle(theirs: Future[Any]) -> None:
        error = theirs.exception()
        if error is None:
            ours.set_result(convert(theirs.result()))
        elif isinstance(error, RayTaskError):
            ours.set_exception(first_cause(error))
        else:
            ours.set_exception((OutOfMemory if ran_out_of_memory(error) else WorkerLost)(cause_of_death(error)))

    reference.future().add_done_callback(settle)
    return ours
