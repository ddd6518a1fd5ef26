"""Rewards, against values worked out from their equations."""

import numpy as np
import pytest
from helpers import population, unit_problem
from moves import front, knee

from raydhh.core.options import SearchOptions
from raydhh.measuring.moves import Move
from raydhh.measuring.rewards import REWARDS
from raydhh.running.checking import make_plan
from raydhh.strategies import build_strategy


def reward(name, **parameters):
    rule = REWARDS.build({"name": name, **parameters})
    rule.start(make_plan(unit_problem(), build_strategy("nsga2"), SearchOptions(evaluations=100, population=5)).setting)
    return rule


def test_rewards():
    assert reward("hypervolume").gain(Move(0, knee(0.5), knee(0.6))) == pytest.approx(0.2)
    # Five weights: the ends score 0, 1/4, 1/2, 1/4, 0; with the point (0.2, 0.2), 0, 0.15, 0.1, 0.15, 0.
    assert reward("r2").gain(Move(0, front(), front([0.2, 0.2]))) == pytest.approx(0.6)
    assert reward("spacing").gain(Move(0, front([0.1, 0.9]), front([0.3, 0.7]))) == pytest.approx(0.5)
    assert reward("dominance").gain(Move(0, front([0.5, 0.5]), front([0.2, 0.2]))) == pytest.approx(1 / 9)
    assert reward("hypervolume").gain(Move(0, population([[0, 0]], 4), population([[9, 9]], 1))) == 0.75
    record = reward("hypervolume", baseline="best")
    gains = [record.gain(Move(0, knee(old), knee(new))) for old, new in ((0.5, 0.8), (0.8, 0.4), (0.4, 0.6))]
    np.testing.assert_allclose(gains, [0.6, -0.5, -0.25])
    lasting = reward("spacing", baseline="best")
    assert lasting.gain(Move(0, front(), front([0.1, 0.9]))) > 0  # two points set no record
