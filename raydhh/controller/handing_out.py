"""An asynchronous search whose points leave the program, and are known outside it by an id."""

from typing import Any

import numpy as np

from raydhh.controller.asynchronous import AsynchronousSearch
from raydhh.controller.heuristic_runner import LocalRunners
from raydhh.controller.plan import Plan, Recovery
from raydhh.core.arrays import Floats


class HandingOut(AsynchronousSearch):
    """`handed_out` holds every point that was asked for. The id of a point is its row there, counted from 1."""

    def __init__(self, plan: Plan, recovery: Recovery) -> None:
        self.handed_out = np.empty((0, plan.setting.n_var))
        super().__init__(plan, LocalRunners(plan.strategy.pool(), plan.search_setting, plan.problem), recovery)

    def ask(self, count: int) -> Floats:
        X = super().ask(count)
        self.handed_out = np.vstack([self.handed_out, X])
        return X

    def state(self) -> dict[str, Any]:
        return super().state() | {"handed_out": self.handed_out}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.handed_out = state["handed_out"]
