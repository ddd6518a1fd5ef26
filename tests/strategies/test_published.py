"""The published strategies, and those recombined from their parts."""

import numpy as np
import pytest

import raydhh
from raydhh.acceptance import ACCEPTANCES
from raydhh.core.random_streams import Stream
from raydhh.measuring.rewards import REWARDS
from raydhh.selection import SELECTIONS
from raydhh.strategies.hrise import relative_performance
from raydhh.strategies.portfolio import apportion


def test_the_rpo_example():
    maxima = np.array([[1684.22, 1681.65, 1692.38], [9.08, 8.28, 10.65], [0.26, 0.24, 0.23], [8.11, 8.15, 7.22]])
    # The paper prints the last as 0.296213, with two digits swapped.
    np.testing.assert_allclose(relative_performance(maxima.T), [0.35185, 0.172287, 0.292613], atol=1e-6)
    np.testing.assert_allclose(relative_performance(np.array([[-2.0, 0], [-1, 0]])), [0, 0.5])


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


def test_shares_of_a_generation():
    assert apportion([0, 1, 3, 0], 100, 0.1, Stream(1)) == [10, 20, 60, 10]
    shares = np.array([apportion([1, 1, 98], 7, 0.05, Stream(seed)) for seed in range(2000)])
    assert (shares.sum(axis=1) == 7).all()
    np.testing.assert_allclose(shares.mean(axis=0), [0.35, 0.35, 6.3], atol=0.04)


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


def test_paphh_learns_nothing_until_the_first_front_overflows():
    states = []
    result = raydhh.minimize("zdt1", "paphh", evaluations=20_000, callback=states.append)
    first_lesson = next(row["evaluations"] for row in result.trace.to_pylist() if row["reward"] is not None)
    assert 3000 < first_lesson < 20_000
    assert max(len(so_far.F) for so_far in states if so_far.evaluations < first_lesson - 500) < 100


def test_the_choice_function_opens_with_every_heuristic_at_once_on_one_population():
    rows = raydhh.minimize("zdt1", "hh-cf", evaluations=5000, population=20).trace.to_pylist()
    first, *rows = rows
    assert first["cost"] == 20
    assert [(row["decision"], row["heuristic"]) for row in rows[:3]] == [(2, "nsga2"), (2, "spea2"), (2, "moga")]
    assert len(rows) == 25 and rows[3]["heuristic"] == next(row["heuristic"] for row in rows if row["accepted"])


@pytest.mark.parametrize("rule", [*SELECTIONS.members, *ACCEPTANCES.members, *REWARDS.members])
def test_any_rule_recombines(rule):
    slot = "selection" if rule in SELECTIONS.members else "acceptance" if rule in ACCEPTANCES.members else "reward"
    strategy = raydhh.get_strategy("recombined", generations=2, **{slot: rule})
    result = raydhh.minimize(
        "c1-dtlz1", strategy, heuristics=["gde3", "smpso", "moead"], evaluations=1000, population=12
    )
    assert result.evaluations == 1000 and len(result.F)
