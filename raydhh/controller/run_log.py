"""What the controller notes down: the trace, the hypervolume curve and the failures."""

from array import array
from typing import Any

import numpy as np

from raydhh.components.setting import Setting
from raydhh.components.state import Packed
from raydhh.controller.events import TRACE_COLUMNS, SearchState
from raydhh.controller.heuristic_runner import HOME_NODE
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.evaluation.evaluated import Evaluated
from raydhh.kernels.rows import extent, scale_to
from raydhh.measuring.hypervolume import is_estimated, volume

MILESTONES = 50
MOST_FAILURES_LISTED = 10_000


class RunLog:
    """Hypervolume is recorded in one box: the problem's own, or else the extent of the first feasible points."""

    def __init__(self, setting: Setting, box: Floats | None) -> None:
        self.setting, self.box = setting, box
        self.estimated = is_estimated(setting.n_obj, setting.population)
        self.trace, self.curve = array("d"), array("d")
        self.nodes: list[str] = []
        self.node_of: dict[int, str] = {}  # where each heuristic last ran
        self.hypervolume = 0.0
        self.failures = 0
        self.failed = Evaluated.without_outputs(np.empty(0, dtype=np.int64), setting.empty_population())

    def measure(self, population: Population) -> float:
        F = population.feasible_objectives()
        if self.box is None:
            if len(F) < 2:
                return 0.0
            self.box = extent(F)
        return volume(scale_to(F, self.box), self.estimated)

    def milestone_due(self, spent: int) -> bool:
        last, budget = int(self.curve[-2]) if self.curve else None, self.setting.evaluations
        return last is None or spent * MILESTONES // budget > last * MILESTONES // budget

    def mark(self, spent: int, hypervolume: float) -> None:
        if self.curve and self.curve[-2] == spent:
            del self.curve[-2:]
        self.curve.extend((spent, hypervolume))

    def note(self, decision: int, heuristic: int, cost: int, spent: int, verdict: tuple[bool, float]) -> None:
        if (node := self.node_of.get(heuristic, HOME_NODE)) not in self.nodes:
            self.nodes.append(node)
        self.trace.extend((decision, heuristic, cost, spent, *verdict, self.hypervolume, self.nodes.index(node)))

    def last_heuristics(self) -> list[int]:
        """Those of the latest decision, the busiest first."""
        rows = np.array(self.trace[-32 * len(TRACE_COLUMNS) :]).reshape(-1, len(TRACE_COLUMNS))
        rows = rows[rows[:, 0] == rows[-1:, 0]]
        return [int(heuristic) for heuristic in rows[np.argsort(-rows[:, 2]), 1]]

    def history(self) -> Floats:
        return np.array(self.curve).reshape(-1, 2)

    def close(self, spent: int, front: Population) -> None:
        """The last entries speak of the front that is returned."""
        self.hypervolume = self.measure(front)
        self.mark(spent, self.hypervolume)
        if self.trace:
            self.trace[TRACE_COLUMNS.index("hypervolume") - len(TRACE_COLUMNS)] = self.hypervolume

    def fail(self, evaluated: Evaluated) -> None:
        """Note those of its rows that failed."""
        self.failures += len(evaluated.causes)
        if evaluated.causes and len(self.failed) < MOST_FAILURES_LISTED:
            joined = Evaluated.join([self.failed, evaluated.failures()])
            self.failed = joined.take(joined.ids.argsort()[:MOST_FAILURES_LISTED])

    def search_state(self, status: str, spent: int, front: Population, checkpoint: Packed | None) -> SearchState:
        trace, curve = np.array(self.trace).reshape(-1, len(TRACE_COLUMNS)), self.history()
        nodes = list(self.nodes)
        return SearchState(status, spent, front, trace, nodes, curve, self.box, self.failures, self.failed, checkpoint)

    def state(self) -> dict[str, Any]:
        return {
            "box": self.box,
            "trace": np.array(self.trace),
            "curve": np.array(self.curve),
            "nodes": self.nodes,
            "hypervolume": self.hypervolume,
            "failures": self.failures,
            "failed": vars(self.failed),
        }

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state, trace=array("d", state["trace"]), curve=array("d", state["curve"]))
        self.failed = Evaluated(**state["failed"])
