"""Selection rules, acceptance rules and rewards, each against values worked out from its equations."""

import math

import numpy as np
import pytest
from helpers import population, unit_problem

import raydhh
from raydhh.acceptance import ACCEPTANCES, Acceptance
from raydhh.core.streams import Stream
from raydhh.measuring.moves import Move
from raydhh.measuring.rewards import REWARDS
from raydhh.request import make_plan
from raydhh.selection import SELECTIONS
from raydhh.selection.choice_function import two_level_score
from raydhh.strategies import build_strategy
from raydhh.strategies.hrise import relative_performance
from raydhh.strategies.portfolio import apportion

SOMEONE = population([[0, 1], [1, 0]])
RNG = Stream(1)


def selection(name, count=3, **parameters):
    rule = SELECTIONS.build({"name": name, **parameters})
    rule.start(count)
    return rule


def acceptance(name, **parameters):
    rule = ACCEPTANCES.build({"name": name, **parameters})
    rule.start()
    return rule


def move(heuristic=0, gain=0.0, accepted=True, progress=0.0, after=SOMEONE):
    return Move(heuristic, SOMEONE, after, 100, progress, gain, accepted)


def front(*middle):
    """In the unit box with reference 1.1, the two ends cover 0.21, and a point (x, y) adds (1 - x)(1 - y)."""
    return population([[0, 1], [1, 0], *middle])


def knee(volume):
    return front([1 - math.sqrt(volume - 0.21)] * 2)


def decide(rule, before, after):
    step = Move(0, before, after)
    step.accepted = rule.accepts(step, RNG)
    rule.update(step)
    return step.accepted


def test_the_rpo_example():
    maxima = np.array([[1684.22, 1681.65, 1692.38], [9.08, 8.28, 10.65], [0.26, 0.24, 0.23], [8.11, 8.15, 7.22]])
    # The paper prints the last as 0.296213, with two digits swapped.
    np.testing.assert_allclose(relative_performance(maxima.T), [0.35185, 0.172287, 0.292613], atol=1e-6)
    np.testing.assert_allclose(relative_performance(np.array([[-2.0, 0], [-1, 0]])), [0, 0.5])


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


def test_hrise_schedule():
    result = raydhh.minimize("zdt6", "hrise-m", evaluations=100_000)
    costs, accepted = (result.trace[name].to_pylist() for name in ("cost", "accepted"))
    assert costs[:5] == [500, 500, 500, 25_000, 25_000]
    for place in range(5, len(costs)):
        rejections = accepted[3:place].count(False)
        assert costs[place] == min(25_000 if rejections >= 2 else 10_000, 100_000 - sum(costs[:place]))


def test_without_the_first_gate_the_vote_can_accept_a_worse_population():
    def worst_accepted(**parameters):
        strategy = raydhh.get_strategy("hrise-r", **parameters)
        traces = [raydhh.minimize("vc1", strategy, evaluations=10_000, seed=seed).trace for seed in range(8)]
        return min(row["reward"] for trace in traces for row in trace.to_pylist() if row["accepted"] and row["reward"])

    assert worst_accepted(first_gate=False) < 0 < 0.000075 <= worst_accepted()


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


def test_shares_of_a_generation():
    assert apportion([0, 1, 3, 0], 100, 0.1, Stream(1)) == [10, 20, 60, 10]
    broods = np.array([apportion([1, 1, 98], 7, 0.05, Stream(seed)) for seed in range(2000)])
    assert (broods.sum(axis=1) == 7).all()
    np.testing.assert_allclose(broods.mean(axis=0), [0.35, 0.35, 6.3], atol=0.04)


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


def reward(name, **parameters):
    rule = REWARDS.build({"name": name, **parameters})
    rule.start(make_plan(unit_problem(), build_strategy("nsga2"), 100, 5, 1).setting)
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


class Useless(raydhh.Heuristic):
    def ask(self, count, rng):
        return rng.numpy().uniform(0.9, 1, (count, self.setting.n_var))


@pytest.mark.parametrize("strategy", ["auto", "amalgam", "hh-la", "hh-rila"])
def test_strategies_turn_away_from_useless_heuristics(strategy):
    trace = raydhh.minimize(
        "zdt1", strategy, heuristics=[Useless(), "nsga2", Useless()], evaluations=30_000, population=20
    ).trace
    late = [row for row in trace.to_pylist() if 2000 < row["evaluations"] < 12_000]
    assert sum(row["cost"] for row in late if row["heuristic"] == "nsga2") > 0.55 * sum(row["cost"] for row in late)


def test_hmopso_adapts_what_it_is_told_to_at_its_interval():
    def trace(**parameters):
        return raydhh.minimize(
            "dtlz2", raydhh.get_strategy("hmopso-random", **parameters), evaluations=3000, population=20
        ).trace

    assert len(set(trace()["heuristic"].to_pylist())) == 9
    archivers, leaders = trace(adapt="archiver", generations=3), trace(adapt="leader", particles=7)
    assert set(archivers["heuristic"].to_pylist()) == {"smpso", "smpso-mga-crowding", "smpso-ideal-crowding"}
    assert set(leaders["heuristic"].to_pylist()) == {"smpso", "smpso-crowding-nwsum", "smpso-crowding-sigma"}
    assert set(archivers["cost"].to_pylist()[1:-1]) == {60} and set(leaders["cost"].to_pylist()[1:-1]) == {7}
    assert leaders["hypervolume"][-1].as_py() > 0.3


def test_the_choice_function_opens_with_every_heuristic_at_once():
    rows = raydhh.minimize("zdt1", "hh-cf", evaluations=5000, population=20).trace.to_pylist()
    assert [(row["decision"], row["heuristic"]) for row in rows[:3]] == [(1, "nsga2"), (1, "spea2"), (1, "moga")]
    assert len(rows) == 25 and rows[3]["heuristic"] == next(row["heuristic"] for row in rows if row["accepted"])


@pytest.mark.parametrize("rule", [*SELECTIONS.members, *ACCEPTANCES.members, *REWARDS.members])
def test_any_rule_recombines(rule):
    slot = "selection" if rule in SELECTIONS.members else "acceptance" if rule in ACCEPTANCES.members else "reward"
    strategy = raydhh.get_strategy("recombined", generations=2, **{slot: rule})
    result = raydhh.minimize(
        "c1-dtlz1", strategy, heuristics=["gde3", "smpso", "moead"], evaluations=1000, population=12
    )
    assert result.evaluations == 1000 and len(result.F)


def test_a_pymoo_algorithm_joins_a_pool():
    from pymoo.algorithms.moo.moead import MOEAD
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.sms import SMSEMOA

    for problem in ("cs2", raydhh.get_problem("zdt1", n_var=5)):
        runs = [
            raydhh.minimize(problem, "hh-all", heuristics=[NSGA2(), SMSEMOA()], evaluations=1010, population=20)
            for _ in "ab"
        ]
        assert runs[0].front.equals(runs[1].front) and runs[0].hypervolume > 0.6
        assert set(runs[0].trace["heuristic"].to_pylist()) == {"pymoo-nsga2", "pymoo-smsemoa"}
    with pytest.raises(raydhh.InputError, match="one child at a time"):
        raydhh.minimize("zdt1", MOEAD(np.eye(2)))
