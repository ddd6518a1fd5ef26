"""Assignments under way. Each runs in steps, and the run can be saved between any two."""

from dataclasses import dataclass, fields
from typing import Any

from raydhh.controller.heuristic_runner import Step, StepResult
from raydhh.strategies.assignments import Outcome


@dataclass(slots=True)
class Task:
    """`author` is what the trace calls it. `step` is the next one; its quota is all that is left to propose."""

    author: int
    step: Step
    paid: int = 0
    seconds: float = 0.0

    def advance(self, result: StepResult, paid: int) -> None:
        step = self.step
        step.start, step.fresh, step.rng_state = result.end, result.fresh, result.rng_state
        step.quota, step.spent = step.quota - result.proposed, step.spent + paid
        self.paid, self.seconds = self.paid + paid, self.seconds + result.seconds

    def outcome(self) -> Outcome:
        assert self.step.start is not None
        return Outcome(self.step.heuristic, self.step.start, self.paid, self.seconds)

    def state(self) -> list[Any]:
        step = {field.name: getattr(self.step, field.name) for field in fields(Step)}
        return [self.author, step, self.paid, self.seconds]

    @staticmethod
    def restored(author: int, step: dict[str, Any], paid: int, seconds: float) -> "Task":
        return Task(author, Step(**step), paid, seconds)
