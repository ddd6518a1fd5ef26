"""Choosing one design by weights and goals."""

import json

import numpy as np
import pytest
from made_results import FRONTS, made_result, sphere
from pymoo.decomposition.aasf import AASF

import raydhh
from raydhh.cli.result_commands import choose
from raydhh.preferences.goals import parse_goals, parse_weights, read_goals

OBJECTIVES = {"mass": "min", "stiffness": "max"}
BRACKETS = [[60, 1000], [80, 1800], [100, 2300], [120, 2600], [160, 2900], [260, 3000]]
SHARES = np.linspace(0.1, 0.9, 33)


def row_of(result, **wishes):
    return round(result.choose(**wishes)["x1"] * len(result.F))


def sweep(result):
    return [row_of(result, weights={"mass": share, "stiffness": 1 - share}) for share in SHARES]


@pytest.mark.parametrize("shape", FRONTS)
def test_the_choice_moves_steadily_with_a_weight_whatever_the_units_and_signs(shape):
    F = FRONTS[shape]
    rows = sweep(made_result(F, list(OBJECTIVES)))
    assert rows == sorted(rows, reverse=True) and 0 < rows[-1] < rows[0] < len(F) - 1
    shares = (F - F.min(axis=0)) / np.ptp(F, axis=0)
    steps, gaps = (np.abs(np.diff(points, axis=0)).max(axis=1) for points in (shares[rows], shares))
    assert len(set(rows)) >= 15 and steps.max() <= 0.06 + (gaps.max() if shape == "broken" else 0)
    assert sweep(made_result(F * [1e-6, -1e9] + [5, 1e9], OBJECTIVES)) == rows


@pytest.mark.parametrize("n_obj", [2, 3, 10])
def test_weights_choose_as_pymoos_augmented_scalarising_does(n_obj):
    F, random = sphere(300, n_obj), np.random.default_rng(1)
    result, shares = made_result(F), (F - F.min(axis=0)) / np.ptp(F, axis=0)
    for weights in random.uniform(0.1, 1, (20, n_obj)):
        named = {f"f{n}": weight for n, weight in enumerate(weights, 1)}
        assert row_of(result, weights=named) == AASF(rho=1e-3).do(shares, 1 / weights).argmin()


def test_without_arguments_the_design_is_balanced_and_a_row_of_the_front():
    result = made_result(FRONTS["concave"])
    assert result.choose() == result.front.to_pylist()[100]


def test_an_objective_that_is_not_named_weighs_one_and_a_weight_of_zero_only_breaks_ties():
    result = made_result(FRONTS["straight"], list(OBJECTIVES))
    assert row_of(result, weights={"Mass": 3}) == row_of(result, weights={"mass": 0.75, "stiffness": 0.25}) == 50
    assert row_of(made_result([[0, 1, 3], [0, 2, 0], [1, 0, 0]]), weights={"f2": 0, "f3": 0}) == 1


def test_goals_choose_the_least_worst_score():
    F, random = sphere(300, 5), np.random.default_rng(2)
    result = made_result(F * [1, -1, 1, -1, 1], dict(zip("abcde", ["min", "max"] * 3, strict=False)))
    for goal in random.uniform(-0.3, 0.9, (20, 5)):  # from too bold to too modest
        gap = random.uniform(0.05, 0.5, 5)
        goals = dict(zip("abcde", (np.array([goal, goal + gap]) * [1, -1, 1, -1, 1]).T, strict=True))
        assert row_of(result, goals=goals) == ((F - goal) / gap).max(axis=1).argmin()


def test_once_some_goals_are_met_the_other_objectives_decide():
    result = made_result(BRACKETS, OBJECTIVES)
    assert result.choose(goals={"stiffness": (2500, 2000)})["mass"] == 120
    assert result.choose(goals={"mass": {"goal": 100, "acceptable": 120}})["stiffness"] == 2300
    assert result.choose(goals={"stiffness": (5000, 4000)})["stiffness"] == 3000


def test_weights_decide_among_designs_that_meet_every_goal_and_else_it_is_said():
    result, modest = made_result(BRACKETS, OBJECTIVES), {"mass": (200, 300), "stiffness": (1500, 1000)}
    assert result.choose(goals=modest, weights={"mass": 1})["mass"] == 80
    assert result.choose(goals=modest, weights={"stiffness": 1})["mass"] == 160
    with pytest.warns(UserWarning, match="weights only break ties"):
        assert result.choose(goals={"mass": (10, 20)}, weights={"stiffness": 9})["mass"] == 60


def test_a_runs_own_goals_count_until_anything_else_is_given(tmp_path):
    made_result(BRACKETS, OBJECTIVES, goals={"stiffness": [2900, 2000]}, folder=tmp_path)
    result = raydhh.load(tmp_path)
    assert result.choose()["mass"] == 160
    assert result.choose(goals={})["mass"] == result.choose(weights={"mass": 1})["mass"] == 120


def test_odd_fronts():
    assert made_result(np.empty((0, 2))).choose() is None
    assert row_of(made_result([[1, 2]])) == 0
    assert row_of(made_result([[0, 7, 1], [0.5, 7, 0.5], [1, 7, 0]])) == 1
    with pytest.warns(UserWarning, match="nothing feasible"):
        skipped = made_result([[np.nan, np.nan], [1, 2]], G=[[1], [1]])
        assert row_of(skipped) == row_of(skipped, goals={"f1": (0, 1)}) == 1
        assert row_of(made_result([[np.nan, np.nan]], G=[[1]])) == 0


@pytest.mark.parametrize(
    ("wishes", "message"),
    [
        ({"weights": {"mas": 1}}, "unknown objective 'mas'; the nearest is 'mass'"),
        ({"goals": {"x1": (0, 1)}}, "a goal names the unknown objective 'x1'"),
        ({"weights": {"mass": 1, "Mass": 2}}, "'mass' is given two weights"),
        ({"weights": [1, 2]}, "give weights by name"),
        ({"weights": {"mass": -1}}, "at least 0"),
        ({"weights": {"mass": "2"}}, "finite number"),
        ({"weights": {"mass": 0, "stiffness": 0}}, "at least one weight"),
        ({"goals": {"mass": 90}}, r"must be \(goal, acceptable\)"),
        ({"goals": {"mass": {90, 120}}}, r"must be \(goal, acceptable\)"),
        ({"goals": {"mass": (90, np.inf)}}, "acceptable value of 'mass' must be a finite number"),
        ({"goals": {"mass": (120, 90)}}, "'mass' is minimised, so its acceptable value must be above"),
        ({"goals": {"stiffness": (2000, 2500)}}, "'stiffness' is maximised, so its acceptable value must be below"),
        ({"goals": {"mass": (90, 90)}}, "how much a miss matters"),
    ],
)
def test_bad_wishes_are_refused_with_their_cause(wishes, message):
    with pytest.raises(raydhh.InputError, match=message):
        made_result(BRACKETS, OBJECTIVES).choose(**wishes)


def test_goals_are_minimised_for_the_search_and_plain_for_the_manifest():
    goals = read_goals({"B": (5, 3)}, ["a", "b"], np.array([1.0, -1.0]))
    assert goals.plain() == {"b": [5, 3]} and goals.given.tolist() == [False, True]
    np.testing.assert_array_equal(goals.scores(np.array([[0, -5.0], [0, -2]])), [[np.nan, 0], [np.nan, 1.5]])


def test_flags_take_any_name_and_any_number():
    assert parse_goals(["=1+1=-3:1e3", "a:b = 1 : 2"]) == {"=1+1": [-3, 1000], "a:b ": [1, 2]}
    assert parse_weights(["mass=2"]) == {"mass": 2} and parse_weights(None) is None
    for text in ("mass", "mass=90", "=1:2", "mass=1:2:3", "mass=a:b", "mass=1,5:2"):
        with pytest.raises(raydhh.InputError, match="--goal takes NAME=GOAL:ACCEPTABLE"):
            parse_goals([text])
    with pytest.raises(raydhh.InputError, match="twice"):
        parse_weights(["mass=1", "mass=2"])


def test_the_command_says_which_goals_are_met_and_what_the_neighbours_trade(tmp_path, capsys):
    result = made_result(BRACKETS, OBJECTIVES, folder=tmp_path)
    choose(tmp_path, goal=["mass=90:120", "stiffness=2300:2000"])
    assert [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()] == [
        "Design 3 of 6, chosen by the goals:",
        "x1 0.333333",
        "mass 100",
        "stiffness 2300",
        "Goals (designs that meet all: 0; that are acceptable in all: 2):",
        "mass 100 goal 90 acceptable 120 missed, but acceptable",
        "stiffness 2300 goal 2300 acceptable 2000 met",
        "Nearest alternatives:",
        "design 2 gains mass -20 (20.0%) costs stiffness -500 (21.7%)",
        "design 4 gains stiffness +300 (13.0%) costs mass +20 (20.0%)",
    ]
    choose(tmp_path, weight=["mass=5"], as_json=True)
    assert json.loads(capsys.readouterr().out) == result.choose(weights={"mass": 5})
