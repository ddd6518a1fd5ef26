"""Whether a run is still improving."""

import numpy as np
import pytest

from raydhh.measuring.trend import trend_of

SPENT = np.arange(1, 41) * 25


@pytest.mark.parametrize(
    ("curve", "verdict"),
    [
        (SPENT / 1000, "still improving"),
        (1 - np.exp(-SPENT / 140), "improving slowly"),
        (1 - np.exp(-SPENT / 50), "levelled off"),
        (np.where(np.arange(40) % 2, 1.0, 0.97), "levelled off"),
        (np.where(SPENT > 900, 0.2, 0.0), "still improving"),
        (np.zeros(40), "too early to tell"),
    ],
    ids=["straight", "flattening", "flat", "wavering", "feasible late", "nothing feasible"],
)
def test_the_verdict_does_not_depend_on_the_scale(curve, verdict):
    assert {trend_of(SPENT, curve * scale).verdict for scale in (1, 1e-9, 1e9)} == {verdict}


def test_the_gain_is_that_of_the_last_quarter():
    trend = trend_of(SPENT, SPENT / 1000)
    assert (trend.gain, trend.evaluations) == (0.25, 250)


@pytest.mark.parametrize("spent", [[], [10], [10, 20, 30], [100, 101, 102, 103]])
def test_a_short_history_says_nothing(spent):
    assert trend_of(spent, np.ones(len(spent))).verdict == "too early to tell"
