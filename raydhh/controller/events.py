"""What the controller reports to the driver: evaluations as they finish, progress, and the state of the search."""

from dataclasses import dataclass, replace

import numpy as np

from raydhh.components.state import Packed
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.evaluation.evaluated import Evaluated
from raydhh.measuring.trend import trend_of

TRACE_COLUMNS = ("decision", "heuristic", "cost", "evaluations", "accepted", "reward", "hypervolume", "node")


def trace_labels(labels: list[str]) -> list[str]:
    """A label for each number that may stand for a heuristic, the negative ones too."""
    return [*labels, "repeat", "random", "initial"]


@dataclass
class WorkerNews:
    """How many workers are evaluating and how many are there; the seconds of both so far; and words for the user."""

    busy: int
    ready: int
    seconds_busy: float
    seconds_ready: float
    notices: list[str]

    def busy_share(self) -> float:
        return min(1.0, self.seconds_busy / self.seconds_ready) if self.seconds_ready else 1.0


@dataclass
class Progress:
    """`history` has a row of evaluations and hypervolume for each milestone."""

    evaluations: int
    budget: int
    history: Floats
    heuristics: list[str]
    front: Population
    failures: int = 0
    first_cause: str | None = None
    workers: WorkerNews | None = None

    def after(self, evaluated: Evaluated) -> "Progress":
        done, failures = self.evaluations + len(evaluated), self.failures + len(evaluated.causes)
        cause = self.first_cause or next(iter(evaluated.causes.values()), None)
        return replace(self, evaluations=done, failures=failures, first_cause=cause)

    def as_bar(self) -> tuple[int, int, str]:
        parts = [f"{self.evaluations:,} of {self.budget:,} evaluations"]
        if self.failures:
            parts.append(f"{self.failures:,} failed")
        if workers := self.workers:
            parts.append(f"{workers.busy} of {workers.ready} workers busy" if workers.ready else "waiting for workers")
        if len(self.history):
            parts.append(f"hypervolume {self.history[-1, 1]:.4f} ({trend_of(*self.history.T).verdict})")
        if self.heuristics:
            more = f" and {len(self.heuristics) - 1} more" if len(self.heuristics) > 1 else ""
            parts.append(self.heuristics[0] + more)
        return self.evaluations, self.budget, ", ".join(parts)


@dataclass
class SearchState:
    """The run so far. Status is "running", "finished", "exhausted" (no unseen point is left), "stopped" or, in
    ask and tell, "waiting".

    For a noisy problem, `spread` has a row for each of the front: its count of answers, then the standard errors.
    """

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
    spread: Floats | None = None

    @staticmethod
    def nothing(empty: Population, status: str) -> "SearchState":
        trace, failed = np.empty((0, len(TRACE_COLUMNS))), Evaluated.without_outputs(np.empty(0, dtype=np.int64), empty)
        return SearchState(status, 0, empty, trace, [], np.empty((0, 2)), None, 0, failed, None)


@dataclass
class SlowEvaluations:
    seconds: float


@dataclass
class Notice:
    """Words for the user."""

    text: str


@dataclass
class Milestone:
    """A new point of the history, for a callback. The search waits until it is dealt with, and then reads `stop`."""

    state: SearchState
    stop: bool = False


Event = Evaluated | Progress | SearchState | SlowEvaluations | WorkerNews | Notice | Milestone
