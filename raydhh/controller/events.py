"""What the controller reports to the driver: evaluations as they finish, progress, and the state of the search."""

from dataclasses import dataclass

import numpy as np

from raydhh.components.state import Packed
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.evaluation.evaluated import Evaluated

TRACE_COLUMNS = ("decision", "heuristic", "cost", "evaluations", "accepted", "reward", "hypervolume", "node")


@dataclass
class Progress:
    evaluations: int
    budget: int
    hypervolume: float
    heuristics: list[str]
    front: Population
    first_cause: str | None

    def as_bar(self) -> tuple[int, int, str]:
        active = ", ".join(self.heuristics[:2]) + (
            f" and {len(self.heuristics) - 2} more" if len(self.heuristics) > 2 else ""
        )
        text = f"{self.evaluations:,} of {self.budget:,} evaluations, hypervolume {self.hypervolume:.4f}, {active}"
        return self.evaluations, self.budget, text.rstrip(", ")


@dataclass
class SearchState:
    """The run so far. Status is "running", "finished", "exhausted" (no unseen point is left) or "stopped"."""

    status: str
    evaluations: int
    front: Population
    trace: Floats
    nodes: list[str]
    curve: Floats
    box: Floats | None
    failures: int
    failed: Evaluated
    checkpoint: Packed | None

    @staticmethod
    def nothing(empty: Population, status: str) -> "SearchState":
        trace, failed = np.empty((0, len(TRACE_COLUMNS))), Evaluated(np.empty(0, dtype=np.int64), empty)
        return SearchState(status, 0, empty, trace, [], np.empty((0, 2)), None, 0, failed, None)


@dataclass
class SlowEvaluations:
    seconds: float


Event = Evaluated | Progress | SearchState | SlowEvaluations
