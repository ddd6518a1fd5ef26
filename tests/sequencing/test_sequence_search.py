"""HyperACO."""

import json

import numpy as np
import pytest
from helpers import ROOT, command

import raydhh
from raydhh.core.random_streams import Stream
from raydhh.preferences.region_of_interest import distances
from raydhh.running.destination import Destination
from raydhh.running.independent_jobs import Parallelism
from raydhh.sequencing.colony import Colony, precedence
from raydhh.sequencing.race import pick_winner
from raydhh.sequencing.search import SequenceSearch
from raydhh.sequencing.settings import Settings
from raydhh.sequencing.start import settings_of, start_sequence

SMALL = {"ants": 9, "iterations": 3, "runs": 2, "length": 5, "generations": 4, "fresh_runs": 2, "race_runs": 2}


def names(count):
    return [f"f{number + 1}" for number in range(count)]


def synthetic(count, seed):
    return raydhh.Preferences.synthetic(dict.fromkeys(names(count), 1.0), seed)


def test_distances_and_orders():
    np.testing.assert_allclose(distances(np.array([[3, 4.0], [6, 8]]), np.zeros((1, 2))), [5, 7.5, 4, 6])
    first, second = np.array([[1, 9, 5, 5], [3, 9, 5, 5.0]]), np.array([[2, 1, 6, 0], [2, 1, 6, 0.0]])
    earlier = {
        order: precedence(first, Settings(order=order)) < precedence(second, Settings(order=order))
        for order in ("euclidean", "chebyshev", "weighted")
    }
    assert earlier == {"euclidean": False, "chebyshev": True, "weighted": False}


def test_the_default_order_goes_by_the_mean_of_all_runs_and_the_paper_by_the_two_extremes():
    steady, lucky = np.full((3, 4), 5.0), np.array([[0.0] * 4, [9] * 4, [9] * 4])
    assert precedence(steady, Settings()) < precedence(lucky, Settings())
    assert precedence(steady, settings_of(True, {})) > precedence(lucky, settings_of(True, {}))
    assert settings_of(True, {}).leaders == 0


def race_between(leader_means, seed):
    rng, asked = np.random.default_rng(seed), []
    means = {(n, n): 1.0 * abs(n - 4) for n in range(7)} | {(9, n): mean for n, mean in enumerate(leader_means)}

    def trial(sequences, purpose, runs):
        asked.append(purpose)
        return np.array([rng.normal(means[sequence], 0.5, runs) for sequence in sequences])

    winner = pick_winner(list(means)[7:], list(means)[:7], trial, 6)
    assert asked.count("final") == bool(leader_means)
    return winner


def test_a_sequence_wins_only_if_it_is_really_better():
    assert {race_between([1, 0, -1, 0, 2], seed).sequence for seed in range(20)} == {(9, 2)}
    level = [race_between([0] * 8, seed) for seed in range(200)]
    assert 1 <= sum(winner.sequence[0] == 9 for winner in level) <= 20  # about the test's 5 %
    assert race_between([], 1) == ((4, 4), "no sequence beat the best single variant, so this is variant 4 alone")


def test_a_search_that_finds_nothing_better_returns_a_variant_and_says_so(here):
    sizes = [f"--set={key}={n}" for key, n in (SMALL | {"length": 1}).items()]
    local = ["--backend", "local", "--no-tracking", "--population", 12, "--output", "s"]
    printed = command("sequence", "dtlz2", "--synthetic", 1, *local, *sizes).stdout
    result = raydhh.load("s")
    said = f"o sequence beat the best single variant, so this is variant {result.sequence[0]} alone"
    assert all(said in text for text in (printed, repr(result), (here / "s/report.html").read_text()))
    assert "mean Euclidean distance" in printed


def test_the_race_is_counted_and_the_check_has_seeds_of_its_own():
    search = SequenceSearch(raydhh.get_problem("dtlz2"), synthetic(3, 1), Settings(**SMALL, leaders=2), 12, 1)
    result = start_sequence(search, Parallelism.of("local"), Destination())
    colony, race = 4 * 9 * 2, (7 + 4 + 2) * 2 + 2 * 2 + 2 * 8
    assert result.evaluations + result.reused == (colony + race) * 240
    used = {seed for name in ("run", "race 0", "race 1", "race 2", "final") for seed in search.seeds(name, 8)}
    assert not used & set(result.check["seed"].to_pylist())


def test_ants_start_with_the_pure_sequences_and_then_follow_the_power_law():
    colony = Colony(Settings(ants=4000, length=10, rho=0.14), None, raydhh.core.population.Population.empty(1, 2, 0))
    assert colony.draw(Stream(1))[:7] == [(variant,) * 10 for variant in range(7)]
    colony.archive = [(0,) * 10, (1,) * 10, (2,) * 10]
    ants = np.array(colony.draw(Stream(1)))
    followed = np.array([np.bincount(ant).argmax() for ant in ants])
    np.testing.assert_allclose(np.bincount(followed)[:3] / 4000, np.array([36, 9, 4]) / 49, atol=0.02)
    assert (ants != followed[:, None]).mean() == pytest.approx(0.14 * 6 / 7, abs=0.01)


def test_no_work_is_done_twice_and_the_strategy_replays_a_run():
    calls, dtlz2 = [], raydhh.get_problem("dtlz2")
    problem = raydhh.Problem(
        lambda X: calls.append(len(X)) or dtlz2.evaluate(X), bounds=[(0, 1)] * 12, objectives=3, vectorized=True
    )
    search = SequenceSearch(problem, synthetic(3, 1), Settings(**SMALL, leaders=0), 12, 1)
    result = start_sequence(search, Parallelism.of("local"), Destination())
    assert result.evaluations + result.reused == 4 * 9 * 2 * 5 * 4 * 12
    prefixes = {sequence[:end] for sequence in search.colony.sets for end in range(1, 6)}
    assert len(prefixes) * 2 * 48 <= result.evaluations < len(search.colony.sets) * 2 * 5 * 48
    assert 0 < sum(calls) - result.evaluations <= 8 * 2 * 5 * 48  # the check on fresh seeds
    assert not set(result.check["seed"].to_pylist()) & set(search.seeds("run", 2))
    replay = raydhh.minimize(problem, result.strategy, evaluations=240, population=12, seed=search.seeds("run", 2)[1])
    np.testing.assert_array_equal(replay.F, search.colony.sets[tuple(result.sequence)][1])


def test_an_interrupted_search_resumes_to_the_same_result(tmp_path):
    def interrupt(progress):
        if progress.iteration == 1:
            raise KeyboardInterrupt

    search = SequenceSearch(
        raydhh.get_problem("cs1"),
        {"weights": {"weight": 0.5, "force": 0.3, "velocity": 0.2}},
        Settings(**SMALL, scaled=True),
        12,
        1,
    )
    with pytest.raises(KeyboardInterrupt):
        start_sequence(search, Parallelism.of("local"), Destination(tmp_path / "cut"), interrupt)
    assert raydhh.load(tmp_path / "cut").status == "interrupted"
    resumed = raydhh.resume(tmp_path / "cut")
    whole = raydhh.search_sequence(
        "cs1", search.replay["preferences"], population=12, backend="local", scaled=True, **SMALL
    )
    assert (
        resumed.sequence == whole.sequence and resumed.region.equals(whole.region) and resumed.check.equals(whole.check)
    )
    assert raydhh.load(tmp_path / "cut").best_compromise == whole.best_compromise


@pytest.mark.slow
def test_the_commands(here):
    problem, preferences = ROOT / "examples/bracket.py:problem", ROOT / "examples/preferences.toml"
    local, sizes = (
        ["--backend", "local", "--no-tracking", "--population", 12],
        [f"--set={key}={n}" for key, n in SMALL.items()],
    )
    summary = json.loads(
        command("sequence", problem, "--preferences", preferences, *local, *sizes, "--output", "s", "--json").stdout
    )
    assert summary["best_compromise"]["stress"] <= 0
    command("run", problem, "--strategy", "s", *local, "--evaluations", 240, "--output", "r")
    replayed = raydhh.load("r").trace["heuristic"].to_pylist()[:5]
    assert replayed == [f"moead-o{variant}" for variant in summary["sequence"].split(",")]
    assert json.loads(command("compromise", "r", "--preferences", preferences, "--json").stdout) == raydhh.load(
        "r"
    ).best_compromise(preferences)
