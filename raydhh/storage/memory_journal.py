"""The journal of a run without a folder. It stays with the result, so that a later run can start from it."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from raydhh.core.population import Population
from raydhh.evaluation.evaluated import Evaluated
from raydhh.storage.extra_outputs import ExtraOutputs

_MOST_BYTES = 32 * 2**20
_BYTES_OF_A_PART = 1000  # beside its numbers


@dataclass
class MemoryJournal:
    """
    Attributes:
        problem: As much of the problem's description as tells whether a later one is the same.
        known, earlier_data: The run's starting points that needed no evaluation, and all that `initial` gave it.
        is_limited: Whether evaluations beyond a limit are only counted, in `dropped`, so that memory stays level.
    """

    problem: dict[str, Any]
    known: Population
    earlier_data: pa.Table | None
    extras: ExtraOutputs
    is_limited: bool = True
    parts: list[Evaluated] = field(default_factory=list)
    size: int = 0
    dropped: int = 0

    def append(self, evaluated: Evaluated) -> None:
        self.size += _BYTES_OF_A_PART + sum(array.nbytes for array in evaluated.population.parts())
        if self.size <= _MOST_BYTES or not self.is_limited:
            self.parts.append(evaluated)
        else:
            self.dropped += len(evaluated)

    def read(self) -> Evaluated | None:
        return Evaluated.by_id(self.parts) if self.parts else None
