"""Selection rules, each against values worked out from its equations."""

import math

import numpy as np
import pytest
from moves import RNG, front, move, selection

from raydhh.core.random_streams import Stream
from raydhh.selection import SELECTIONS
from raydhh.selection.choice_function import two_level_score


def test_hrise_table_1():
    # Roulette's pick, its count of uses, who may run instead, whether accepted, and the improvement.
    table = [(2, 1, {2}, False, 2), (1, 1, {1}, True, 8), (1, 2, {1}, False, 1), (1, 3, {2}, True, 12)]
    table += [(2, 3, {2}, False, 0.5), (3, 1, {3}, True, 13), (1, 1, {2}, False, 3), (2, 1, {1, 3}, True, 15)]
    last_choices = set()
    for seed in range(20):
        rule = selection("balanced", eta_a=2, eta_r=2)
        rule.update(move(1))
        for pick, uses, allowed, accepted, improvement in table:
            assert rule.enabled.all()  # P3 never holds
            chosen = rule.balance(pick - 1, Stream(seed))
            assert chosen + 1 in allowed and rule.uses[pick - 1] == uses
            rule.update(move(chosen, improvement * 1e-5, accepted))
        last_choices.add(chosen + 1)
    assert last_choices == {1, 3}


def test_a_heuristic_that_keeps_failing_is_disabled_until_all_do():
    rule = selection("balanced", eta_r=1)
    for heuristic in (0, 0, 1, 1):
        rule.update(move(heuristic, accepted=False))
    assert rule.enabled.tolist() == [False, True, True]  # two always stay
    assert {rule.balance(pick, Stream(seed)) for seed in range(20) for pick in range(3)} <= {1, 2}
    for _ in range(2):
        rule.update(move(2, accepted=False))
    rule.balance(0, RNG)
    assert rule.enabled.all()


def test_reinforcement():
    rule = selection("reinforcement", alpha=0.5, initial_utility=0.4)
    for step in (move(0), move(0), move(1, accepted=False), move(1, accepted=False)):
        rule.update(step)
    # Steps are 0.5 (1 - j / 10) from j = 2; the last would go below zero, and is skipped.
    np.testing.assert_allclose(rule.utilities, [0.4 + 0.4, 0.4 - 0.35, 0.4])


def test_choice_function():
    metrics = [0.2, 0.5, 0.4], [1, 1, 0.6], [10.2, 10.7, 9.0], [0.5, 0.4, 0.7]
    assert two_level_score(*map(np.array, metrics)).tolist() == [6, 6, 4]
    rule = selection("choice-function", 2, run_seconds=1000)
    rule.update(move(0, progress=0.1, after=front([0.5, 0.5], [0.9, 0.9])))
    assert rule.select(RNG) == 1  # not yet tried
    rule.update(move(1, progress=0.25, after=front([0.2, 0.2])))
    np.testing.assert_allclose(rule.scores(), [100 * 2 + 150, 100 * 4])


def test_adaptive_choice_function():
    rule = selection("adaptive-choice-function")
    for step in (move(0, 0.5), move(1, 0.2), move(0, -0.1)):
        rule.update(step)
    np.testing.assert_allclose(rule.scores(), [0.98 * 0.4, 0.98 * (0.2 + 0.2) + 0.02 * 1, 0.02 * 3])


def test_frrmab():
    rule = selection("frrmab", window=4, decay=0.5, exploration=2)
    for step in (move(2, 9), move(0, 0.1), move(0, 0.2), move(1, 0.2), move(0, -5)):
        rule.update(step)
    decayed = np.array([0.5 * 0.3, 0.25 * 0.2])
    bonus = 2 * np.sqrt(2 * math.log(4) / np.array([3, 1]))
    np.testing.assert_allclose(rule.scores(), [*(decayed / decayed.sum() + bonus), np.inf])


def test_roulette():
    rule = selection("roulette", 4, step=0.4, floor=0.2)
    rule.update(move(0, 0.0))
    np.testing.assert_allclose(rule.probabilities, [0.325, 0.225, 0.225, 0.225])
    rule.update(move(1, -1))  # only 0.025 can be taken
    np.testing.assert_allclose(rule.probabilities, np.array([0.325, 0.2, 0.225, 0.225]) + 0.00625)


def test_adaptive_pursuit_and_its_perturbation():
    rule = selection("adaptive-pursuit", patience=2)
    rule.update(move(1, 0.25))
    np.testing.assert_allclose(rule.quality, [1, 0.2 + 0.8 * 1.25, 1])
    np.testing.assert_allclose(rule.probabilities, 0.2 / 3 + 0.8 * np.array([1 / 6, 2 / 3, 1 / 6]))
    rule.update(move(1, -0.1))
    assert rule.quality[1] == pytest.approx(0.24) and rule.probabilities.argmax() == 0
    rule.update(move(0, -0.1))
    np.testing.assert_allclose(rule.probabilities, [1 / 4, 2 / 4, 1 / 4])


def test_automaton():
    rule = selection("automaton", multiplier=3)
    for step in (move(2), move(0, 0.02), move(1, -0.02)):
        rule.update(step)
    np.testing.assert_allclose(rule.probabilities[2], [0.404, 0.298, 0.298])
    np.testing.assert_allclose(rule.probabilities[0], 0.906 / 3 + np.array([0.047, 0, 0.047]))
    rule.update(move(2, progress=1.0))
    assert {rule.select(Stream(seed)) for seed in range(30)} == {0}  # wholly greedy at the end


def test_markov_chain():
    rule = selection("markov-chain", decrease=2)
    for step in (move(0), move(1, 0.25), move(2, 0.24)):
        rule.update(step)
    np.testing.assert_allclose(rule.weights, [[1, 1.1, 1], [1, 1, 0.01], [1, 1, 1]])


# As published, these two need their parameter changed before they learn: see docs/methods.md.
LEARNERS = {name: {} for name in SELECTIONS.members if name != "random"}
LEARNERS |= {name: {"initial_utility": 1, "decision_points": 200} for name in ("reinforcement", "balanced")}


@pytest.mark.parametrize("name", LEARNERS)
def test_each_learning_rule_comes_to_prefer_the_plainly_best(name):
    rule, chosen = selection(name, **LEARNERS[name]), []
    for step in range(200):
        chosen.append(rule.select(Stream(step)))
        good = chosen[-1] == 1
        rule.update(move(chosen[-1], 0.3 if good else -0.3, good, step / 200, front([0.2, 0.2] if good else [1, 1])))
    assert chosen[100:].count(1) > 55


def test_the_published_hrise_roulette_barely_learns():
    rule = selection("reinforcement")
    for step in range(7):
        rule.update(move(1 - step % 2, accepted=step % 2 == 0))
    np.testing.assert_allclose(rule.utilities / rule.utilities.sum(), 1 / 3, atol=0.002)
