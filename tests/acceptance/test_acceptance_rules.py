"""Acceptance rules, each against values worked out from its equations."""

import numpy as np
import pytest
from helpers import population
from moves import RNG, acceptance, decide, front, knee, move

from raydhh.acceptance import Acceptance
from raydhh.measuring.moves import Move


def test_rules_on_the_gain():
    gains = [-0.1, 0.0, 0.05, 0.1]
    expected = {"all-moves": [1, 1, 1, 1], "improving-or-equal": [0, 1, 1, 1], "only-improving": [0, 0, 1, 1]}
    for name, verdicts in expected.items():
        assert [acceptance(name).accepts(move(gain=gain), RNG) for gain in gains] == verdicts
    assert [acceptance("only-improving", threshold=0.1).accepts(move(gain=gain), RNG) for gain in gains] == [0, 0, 0, 1]


def test_great_deluge():
    # At decision point 3 the level is 1.089 + (0.5 - 1.089)(1 - 3 / 10) = 0.6767.
    for volume, expected in ((0.68, True), (0.67, False)):
        rule = acceptance("great-deluge")
        assert decide(rule, knee(0.5), knee(0.9))
        assert decide(rule, knee(0.9), knee(volume)) == expected


@pytest.mark.parametrize(("name", "bar"), [("qla", 0.6), ("mqla", 0.7)])
def test_qualified_late_acceptance(name, bar):
    rule = acceptance(name)
    assert decide(rule, knee(0.4), knee(0.6)) and decide(rule, knee(0.6), knee(0.8))
    assert not decide(rule, knee(0.8), knee(bar - 0.01))
    assert decide(rule, knee(0.8), knee(bar + 0.01))


def test_the_d_metric_rules():
    old, new = front([0.2, 0.5]), front([0.6, 0.4])
    np.testing.assert_allclose(Move(0, old, new).coverage, [0.4 * 0.5, 0.4 * 0.1])
    deluge = acceptance("d-great-deluge", rain=0.015)
    assert decide(deluge, front([0.5, 0.5]), front([0.52, 0.1]))  # loses 0.01: the first level
    assert deluge.level == pytest.approx(0.025)
    assert decide(deluge, old, new)  # worse, but wins 0.04
    assert not decide(deluge, old, front([0.61, 0.4]))  # wins 0.039, and the level is 0.04
    late = acceptance("d-late-acceptance", length=2)
    assert decide(late, front([0.5, 0.5]), front([0.52, 0.1]))
    np.testing.assert_allclose(late.queue, [0.01, 0.192])
    assert decide(late, old, new) and not decide(late, old, new)
    np.testing.assert_allclose(late.queue, [0.04, 0.04])


class Says(Acceptance):
    yes: bool = True

    def accepts(self, move, rng):
        return self.yes


@pytest.mark.parametrize("ayes", range(4))
def test_group_rules(ayes):
    members = [Says(yes=place < ayes) for place in range(3)]
    verdicts = [
        acceptance(name, members=members).accepts(move(), RNG) for name in ("responsibility", "majority", "unanimity")
    ]
    assert verdicts == [ayes >= 1, ayes >= 2, ayes == 3]
    drawn = acceptance("random-member", members=members)
    assert np.mean([drawn.accepts(move(), RNG) for _ in range(2000)]) == pytest.approx(ayes / 3, abs=0.04)


def test_the_rain_is_in_the_objectives_own_units():
    deluge, corners = acceptance("d-great-deluge", rain=0.4), population([[0, 4], [2, 0]])
    deluge.update(Move(0, corners, corners))
    assert deluge.level == pytest.approx(0.4 / 8)
