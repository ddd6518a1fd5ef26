"""Heuristic actors. Each holds its population; one that dies is rebuilt and given the same step again."""

import dataclasses
import pickle
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from raydhh.actors.cluster import (
    cause_of_death,
    first_cause,
    living_nodes,
    on_this_node,
    own_node,
    placed_on,
    ran_out_of_memory,
)
from raydhh.actors.normal_exit import ActorWithUsersCode, busy, end_actors, interruptible
from raydhh.components.snapshot import Snapshot
from raydhh.controller.heuristic_runner import HOME_NODE, HeuristicRunner, Step, StepResult
from raydhh.core.arrays import Floats
from raydhh.core.errors import RunError
from raydhh.core.population import Population
from raydhh.evaluation.confirmed_answers import RETRIES
from raydhh.evaluation.dispatcher import OutOfMemory
from raydhh.evaluation.shipped_files import ShippedFiles
from raydhh.evaluation.shipped_objects import ShippedObject


class HeuristicActor(ActorWithUsersCode):
    """Messages are pickled by hand: it is quicker for small arrays, and they arrive writable."""

    def assign(self, shipped: ShippedObject, files: ShippedFiles | None, index: int, home: str) -> None:
        self.delivery = shipped, files, index
        self.node = HOME_NODE if own_node() == home else ray.util.get_node_ip_address()
        self.runner: HeuristicRunner | None = None

    def work(self, message: bytes, users_code: bool) -> bytes:
        if not users_code:
            return self._answer(message)
        with busy(), interruptible():
            return self._answer(message)

    def _answer(self, message: bytes) -> bytes:
        if self.runner is None:  # here, where somebody waits to hear of an error
            shipped, files, index = self.delivery
            pool, setting, problem = on_this_node(shipped, files).open()
            self.runner = HeuristicRunner(pool[index], index, setting, problem)
        method, *arguments = pickle.loads(message)
        answer = getattr(self.runner, method)(*arguments)
        if isinstance(answer, StepResult):
            answer.node = self.node
        return pickle.dumps(answer, protocol=5)


_RemoteHeuristic = ray.remote(num_cpus=0)(HeuristicActor)


class RayRunners:
    def __init__(self, shipped: ShippedObject, files: Any, labels: list[str], home: str) -> None:
        self.shipped, self.files, self.labels, self.home = ray.put(shipped), files, labels, home
        self.users_code, self.introductions = shipped.users_code, dict[Any, Any]()
        self.actors = [self._build(index) for index in range(len(labels))]
        self.holding: list[Snapshot | None] = [None] * len(labels)

    def _build(self, index: int) -> Any:
        actor = self.new_actor(index)
        self.introductions[actor] = actor.introduce.remote() if self.users_code else None
        actor.assign.remote(self.shipped, self.files, index, self.home)
        return actor

    def new_actor(self, index: int) -> Any:
        nodes = [node["NodeID"] for node in living_nodes() if node["Resources"].get("CPU")] or [self.home]
        return _RemoteHeuristic.options(scheduling_strategy=placed_on(nodes[index % len(nodes)])).remote()

    def run(self, steps: list[Step]) -> list[StepResult]:
        return self._finish(steps, self._gather(steps, [[("run", step)] for step in steps]))

    def propose(self, steps: list[Step]) -> list[Floats]:
        return self._gather(steps, [[("propose", step)] for step in steps])

    def absorb(self, steps: list[Step], values: list[Population]) -> list[StepResult]:
        scripts = [[("propose", step), ("absorb", step, own)] for step, own in zip(steps, values, strict=True)]
        return self._finish(steps, self._gather(steps, scripts))

    def _finish(self, steps: list[Step], results: list[StepResult]) -> list[StepResult]:
        for step, result in zip(steps, results, strict=True):
            self.holding[step.heuristic] = result.end
        return results

    def _send(self, method: str, step: Step, *rest: Any) -> Any:
        if method == "absorb" or step.start is self.holding[step.heuristic]:
            step = dataclasses.replace(step, start=None)
        message = pickle.dumps((method, step, *rest), protocol=5)
        return self.actors[step.heuristic].work.remote(message, self.users_code)

    def _gather(self, steps: list[Step], scripts: list[list[Any]]) -> list[Any]:
        """Send the last call of each script. A rebuilt actor is taken through its whole script."""
        pending = [self._send(*script[-1]) for script in scripts]
        return [self._collect(step.heuristic, *pair) for step, *pair in zip(steps, pending, scripts, strict=True)]

    def _collect(self, index: int, pending: Any, script: list[Any]) -> Any:
        deaths: list[RayError] = []
        while True:
            try:
                return pickle.loads(ray.get(pending))
            except RayTaskError as error:
                raise first_cause(error) from None
            except RayError as error:
                deaths.append(error)
                if ran_out_of_memory(error) and script[0][0] == "run":  # the function is called there
                    raise OutOfMemory(cause_of_death(error)) from None
            if len(deaths) > RETRIES:
                raise RunError(
                    f"the actor of {self.labels[index]} died {len(deaths)} times in a row (if the function ends its "
                    f"own process, use workers). The first time: {cause_of_death(deaths[0])}"
                )
            end_actors({self.actors[index]: self.introductions.pop(self.actors[index])})
            self.actors[index], self.holding[index] = self._build(index), None
            pending = [self._send(*call) for call in script][-1]

    def close(self) -> None:
        end_actors(self.introductions)
