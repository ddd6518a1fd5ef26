"""The controller continues from any checkpoint."""

import numpy as np
import pytest
from helpers import WITH_MODELS, every_method

import raydhh
from raydhh.controller import loop
from raydhh.controller.events import SearchState
from raydhh.controller.local_backend import search_locally
from raydhh.controller.plan import Recovery
from raydhh.core.options import ExecutionOptions, SearchOptions
from raydhh.running.checking import make_plan
from raydhh.storage.checkpoint import read_checkpoint, write_checkpoint
from raydhh.strategies import build_strategy

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore:.*evaluations failed", "ignore:the run ended early"),
]


@every_method
@pytest.mark.slow
def test_it_continues_from_any_checkpoint(method, tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "_SECONDS_BETWEEN_CHECKPOINTS", 0)
    monkeypatch.setattr(loop, "time", type("Clock", (), {"monotonic": lambda: 0}))
    name, evaluations, batch = ("vc1", 52, 2) if method in WITH_MODELS else ("cs1", 1500, 10)
    options = SearchOptions(evaluations=evaluations, population=10, batch=batch)
    plan = make_plan(raydhh.get_problem(name), build_strategy(method), options)

    def state(recovery, checkpoints):
        return [
            event
            for event in search_locally(plan, ExecutionOptions(), recovery, checkpoints)
            if isinstance(event, SearchState)
        ]

    *stops, whole = state(Recovery(), True)
    assert len(stops) >= 25
    for stop in stops[:: len(stops) // 6]:
        write_checkpoint(tmp_path, stop.checkpoint)
        (resumed,) = state(Recovery(read_checkpoint(tmp_path)), False)
        np.testing.assert_array_equal(resumed.front.X, whole.front.X)
        np.testing.assert_array_equal(resumed.trace, whole.trace)
        np.testing.assert_array_equal(resumed.curve, whole.curve)
