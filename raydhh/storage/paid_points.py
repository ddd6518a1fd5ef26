"""What a run without a folder has paid for, kept with its result so that a later run can start from it."""

from dataclasses import dataclass, field
from typing import Any

from raydhh.core.population import Population
from raydhh.storage.extra_outputs import ExtraOutputs

_MOST_BYTES = 32 * 2**20
_BYTES_OF_A_PART = 600  # beside its numbers


@dataclass
class PaidPoints:
    """
    Attributes:
        problem: The name and the source of the problem.
        known: The run's starting points that needed no evaluation.
        parts: Its evaluations. Beyond a limit they are only counted, in `dropped`, so that memory stays level.
    """

    problem: dict[str, Any]
    known: Population
    parts: list[Population] = field(default_factory=list)
    size: int = 0
    dropped: int = 0
    extras: ExtraOutputs = field(default_factory=ExtraOutputs)

    def add(self, points: Population) -> None:
        self.size += _BYTES_OF_A_PART + sum(array.nbytes for array in points.arrays())
        if self.size <= _MOST_BYTES:
            self.parts.append(points)
        else:
            self.dropped += len(points)
