"""Heuristic actors. Each holds its population; one that dies is rebuilt and given the same job again."""

import dataclasses
import pickle
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from raydhh.actors.cluster import arrived, first_cause, living_nodes, obituary, own_node, placed_on
from raydhh.controller.runner import HOME_NODE, Job, Leg, Runner
from raydhh.core.arrays import Floats
from raydhh.core.errors import RunError
from raydhh.core.population import Population
from raydhh.core.snapshot import Snapshot
from raydhh.evaluation.dealing import RETRIES
from raydhh.evaluation.luggage import Luggage
from raydhh.evaluation.parcel import Parcel


class HeuristicActor:
    """Messages are pickled by hand: it is quicker for small arrays, and they arrive writable."""

    def take_on(self, parcel: Parcel, luggage: Luggage | None, index: int, home: str) -> None:
        self.delivery = parcel, luggage, index
        self.node = HOME_NODE if own_node() == home else ray.util.get_node_ip_address()
        self.runner: Runner | None = None

    def work(self, message: bytes) -> bytes:
        if self.runner is None:  # here, where somebody waits to hear of an error
            parcel, luggage, index = self.delivery
            pool, setting, problem = arrived(parcel, luggage).open()
            self.runner = Runner(pool[index], index, setting, problem)
        method, *arguments = pickle.loads(message)
        answer = getattr(self.runner, method)(*arguments)
        if isinstance(answer, Leg):
            answer.node = self.node
        return pickle.dumps(answer, protocol=5)


_RemoteHeuristic = ray.remote(num_cpus=0)(HeuristicActor)


class RayCrew:
    def __init__(self, parcel: Parcel, luggage: Any, labels: list[str], home: str) -> None:
        self.parcel, self.luggage, self.labels, self.home = ray.put(parcel), luggage, labels, home
        self.actors = [self._build(index) for index in range(len(labels))]
        self.holding: list[Snapshot | None] = [None] * len(labels)

    def _build(self, index: int) -> Any:
        actor = self.new_actor(index)
        actor.take_on.remote(self.parcel, self.luggage, index, self.home)
        return actor

    def new_actor(self, index: int) -> Any:
        nodes = [node["NodeID"] for node in living_nodes() if node["Resources"].get("CPU")] or [self.home]
        return _RemoteHeuristic.options(scheduling_strategy=placed_on(nodes[index % len(nodes)])).remote()

    def run(self, jobs: list[Job]) -> list[Leg]:
        return self._finish(jobs, self._gather(jobs, [[("run", job)] for job in jobs]))

    def propose(self, jobs: list[Job]) -> list[Floats]:
        return self._gather(jobs, [[("propose", job)] for job in jobs])

    def absorb(self, jobs: list[Job], values: list[Population]) -> list[Leg]:
        scripts = [[("propose", job), ("absorb", job, own)] for job, own in zip(jobs, values, strict=True)]
        return self._finish(jobs, self._gather(jobs, scripts))

    def _finish(self, jobs: list[Job], legs: list[Leg]) -> list[Leg]:
        for job, leg in zip(jobs, legs, strict=True):
            self.holding[job.heuristic] = leg.end
        return legs

    def _send(self, method: str, job: Job, *rest: Any) -> Any:
        if method == "absorb" or job.start is self.holding[job.heuristic]:
            job = dataclasses.replace(job, start=None)
        return self.actors[job.heuristic].work.remote(pickle.dumps((method, job, *rest), protocol=5))

    def _gather(self, jobs: list[Job], scripts: list[list[Any]]) -> list[Any]:
        """Send the last call of each script. A rebuilt actor is taken through its whole script."""
        pending = [self._send(*script[-1]) for script in scripts]
        return [self._collect(job.heuristic, *pair) for job, *pair in zip(jobs, pending, scripts, strict=True)]

    def _collect(self, index: int, pending: Any, script: list[Any]) -> Any:
        deaths: list[RayError] = []
        while True:
            try:
                return pickle.loads(ray.get(pending))
            except RayTaskError as error:
                raise first_cause(error) from None
            except RayError as error:
                deaths.append(error)
            if len(deaths) > RETRIES:
                raise RunError(
                    f"the actor of {self.labels[index]} died {len(deaths)} times in a row (if the function ends its "
                    f"own process, use workers). The first time: {obituary(deaths[0])}"
                )
            ray.kill(self.actors[index])
            self.actors[index], self.holding[index] = self._build(index), None
            pending = [self._send(*call) for call in script][-1]

    def close(self) -> None:
        for actor in self.actors:
            ray.kill(actor)
