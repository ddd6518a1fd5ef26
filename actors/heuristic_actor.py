"""Heuristic actors. Each holds its populations; one that dies is rebuilt and given the same steps again."""

import dataclasses
import pickle
from collections.abc import Collection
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
from raydhh.controller.heuristic_runner import HOME_NODE, HeuristicRunner, Step, StepResult, run_steps
from raydhh.core.arrays import Floats
from raydhh.core.errors import RunError
from raydhh.core.population import Population
from raydhh.evaluation.confirmed_answers import RETRIES
from raydhh.workers.dispatcher import OutOfMemory
from raydhh.workers.shipped_files import ShippedFiles
from raydhh.workers.shipped_objects import ShippedObject

Call = tuple[Any, ...]  # the name of a method of `HeuristicRunner`, a step, and any further arguments
Script = list[Call]  # the call to make, after those that a new actor must be taken through first


class HeuristicActor(ActorWithUsersCode):
    """Messages are pickled by hand: it is quicker for small arrays, and they arrive writable."""

    def assign(self, shipped: ShippedObject, files: ShippedFiles | None, members: list[int], home: str) -> None:
        self.delivery = shipped, files, members
        self.node = HOME_NODE if own_node() == home else ray.util.get_node_ip_address()
        self.runners: dict[int, HeuristicRunner] = {}

    def work(self, message: bytes, users_code: bool) -> bytes:
        if not users_code:
            return self._answer(message)
        with busy(), interruptible():
            return self._answer(message)

    def _answer(self, message: bytes) -> bytes:
        if not self.runners:  # here, where somebody waits to hear of an error
            shipped, files, members = self.delivery
            pool, setting, problem = on_this_node(shipped, files).open()
            self.runners = {n: HeuristicRunner(pool[n], n, setting, problem, len(pool) == 1) for n in members}
        calls = pickle.loads(message)
        if calls[0][0] == "run":
            answers = run_steps(self.runners, [step for _, step in calls])
        else:
            answers = [getattr(self.runners[step.heuristic], method)(step, *rest) for method, step, *rest in calls]
        for answer in answers:
            if isinstance(answer, StepResult):
                answer.node = self.node
        return pickle.dumps(answers, protocol=5)


_RemoteHeuristic = ray.remote(num_cpus=0)(HeuristicActor)


class RayRunners:
    """The heuristics in `sharing` have one actor, and every other its own."""

    def __init__(
        self, shipped: ShippedObject, files: Any, labels: list[str], home: str, sharing: Collection[int] = ()
    ) -> None:
        self.shipped, self.files, self.labels, self.home = ray.put(shipped), files, labels, home
        self.users_code, self.introductions = shipped.users_code, dict[Any, Any]()
        alone = [[index] for index in range(len(labels)) if index not in sharing]
        self.members = [list(sharing), *alone] if sharing else alone
        self.actor_of = {index: number for number, members in enumerate(self.members) for index in members}
        self.actors = [self._build(number) for number in range(len(self.members))]
        self.holding: dict[int, Snapshot] = {}

    def _build(self, number: int) -> Any:
        actor = self.new_actor(number)
        self.introductions[actor] = actor.introduce.remote() if self.users_code else None
        actor.assign.remote(self.shipped, self.files, self.members[number], self.home)
        return actor

    def new_actor(self, number: int) -> Any:
        """It reserves no CPU, so it can start on a head that has none while the cluster has no other node."""
        nodes = [node["NodeID"] for node in living_nodes() if node["Resources"].get("CPU")] or [self.home]
        return _RemoteHeuristic.options(scheduling_strategy=placed_on(nodes[number % len(nodes)])).remote()

    def run(self, steps: list[Step]) -> list[StepResult]:
        return self._finish(steps, self._gather(steps, [[("run", step)] for step in steps]))

    def offer(self, steps: list[Step]) -> list[StepResult]:
        return self._finish(steps, self._gather(steps, [[("offer", step)] for step in steps]))

    def propose(self, steps: list[Step]) -> list[Floats]:
        return self._gather(steps, [[("propose", step)] for step in steps])

    def absorb(self, steps: list[Step], values: list[Population]) -> list[StepResult]:
        scripts: list[Script] = [
            [("propose", step), ("absorb", step, own)] for step, own in zip(steps, values, strict=True)
        ]
        return self._finish(steps, self._gather(steps, scripts))

    def _finish(self, steps: list[Step], results: list[StepResult]) -> list[StepResult]:
        for step, result in zip(steps, results, strict=True):
            self.holding[step.heuristic] = result.end
        return results

    def _lightened(self, method: str, step: Step, *rest: Any) -> Call:
        if method == "absorb" or step.start is self.holding.get(step.heuristic):
            step = dataclasses.replace(step, start=None)
        return method, step, *rest

    def _send(self, number: int, calls: list[Call]) -> Any:
        """In one message, so that a population which several steps start from travels once."""
        message = pickle.dumps([self._lightened(*call) for call in calls], protocol=5)
        return self.actors[number].work.remote(message, self.users_code)

    def _gather(self, steps: list[Step], scripts: list[Script]) -> list[Any]:
        by_actor: dict[int, list[Script]] = {}
        for step, script in zip(steps, scripts, strict=True):
            by_actor.setdefault(self.actor_of[step.heuristic], []).append(script)
        pending = {number: self._send(number, [script[-1] for script in own]) for number, own in by_actor.items()}
        answers = {number: iter(self._collect(number, pending[number], own)) for number, own in by_actor.items()}
        return [next(answers[self.actor_of[step.heuristic]]) for step in steps]

    def _collect(self, number: int, pending: Any, scripts: list[Script]) -> list[Any]:
        deaths: list[RayError] = []
        while True:
            try:
                return pickle.loads(ray.get(pending))[-len(scripts) :]
            except RayTaskError as error:
                raise first_cause(error) from None
            except RayError as error:
                deaths.append(error)
                if ran_out_of_memory(error) and scripts[0][0][0] == "run":  # the function is called there
                    raise OutOfMemory(cause_of_death(error)) from None
            if len(deaths) > RETRIES:
                names = ", ".join(self.labels[index] for index in self.members[number])
                raise RunError(
                    f"the actor of {names} died {len(deaths)} times in a row (if the function ends its "
                    f"own process, use workers). The first time: {cause_of_death(deaths[0])}"
                )
            self._rebuild(number)
            pending = self._send(number, [call for stage in zip(*scripts, strict=True) for call in stage])

    def _rebuild(self, number: int) -> None:
        end_actors({self.actors[number]: self.introductions.pop(self.actors[number])})
        self.actors[number] = self._build(number)
        for index in self.members[number]:
            self.holding.pop(index, None)

    def close(self) -> None:
        end_actors(self.introductions)
