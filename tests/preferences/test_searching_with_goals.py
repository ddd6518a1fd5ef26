"""`goals=`, and the ties of `best_compromise`."""

import numpy as np
import pytest
from functions import curved
from helpers import AUTO_WITHOUT_MODELS, SLOW_ON_RAY, assert_same, command, unit_problem
from made_results import FRONTS, made_result

import raydhh


def worst_score(result, goals):
    design = result.choose(goals=goals)
    return max((design[name] - goal) / (acceptable - goal) for name, (goal, acceptable) in goals.items())


@pytest.mark.parametrize("goal", [0.3, 0.6], ids=["too bold", "too modest"])
def test_many_objectives_come_much_nearer_the_best_score(goal):
    problem = raydhh.get_problem("dtlz2", n_obj=5)
    goals, best = dict.fromkeys(problem.objectives, (goal, goal + 0.2)), (5**-0.5 - goal) / 0.2
    aimed, plain = (raydhh.minimize(problem, AUTO_WITHOUT_MODELS, evaluations=8000, goals=one) for one in (goals, None))
    assert worst_score(aimed, goals) - best < (worst_score(plain, goals) - best) / 3
    assert aimed.choose() == aimed.choose(goals=goals) and np.ptp(aimed.F, axis=0).min() > 0.5


def test_models_follow_goals_in_the_users_signs_and_in_ask_and_tell():
    def function(x):
        return curved(x) * [100, -1]

    problem, goals = unit_problem(function, objectives={"a": "min", "b": "max"}), {"a": (45, 50), "b": (-0.2, -0.25)}
    optimizer = raydhh.Optimizer(problem, evaluations=60, goals=goals)
    while designs := optimizer.ask(3):
        for design in designs:
            optimizer.tell(design, function(design))
    for result in (optimizer.result(), raydhh.minimize(problem, evaluations=60, goals=goals)):
        assert 1 <= worst_score(result, goals) < 1.03  # the front passes through (50, -0.25)


def test_a_goal_for_one_objective_leaves_the_others_to_be_improved():
    result = raydhh.minimize("dtlz2", AUTO_WITHOUT_MODELS, evaluations=6000, goals={"f3": (0.2, 0.4)})
    within = result.F[result.F[:, 2] <= 0.2]
    assert len(within) > 25 and np.ptp(within[:, 0]) > 0.7 and np.median(np.linalg.norm(within, axis=1)) < 1.02


@pytest.mark.parametrize("backend", ["local", SLOW_ON_RAY])
def test_a_resumed_run_keeps_its_goals(backend, tmp_path):
    options = {"evaluations": 60, "goals": {"f1": (0.2, 0.3), "f2": (0.4, 0.6)}}
    raydhh.minimize(unit_problem(), **options, output=tmp_path, callback=lambda so_far: so_far.evaluations > 40)
    assert_same(raydhh.resume(tmp_path, backend=backend), raydhh.minimize(unit_problem(), **options))


def test_the_command_and_a_strategy_that_cannot(here):
    flags = ["--evaluations", 40, "--backend", "local", "--no-tracking", "--goal", "f1=0.2:0.4"]
    assert "(nearest the goals)" in command("run", "zdt1", *flags).stdout
    with pytest.raises(raydhh.InputError, match="only the strategy 'auto' can search towards goals"):
        raydhh.minimize("zdt1", "nsga2", goals={"f1": (0, 1)})


def test_ties_of_the_best_compromise_go_to_the_weighted_distance():
    result, found = made_result(FRONTS["convex"]), []
    for weight in (0.42, 0.5, 0.58):
        weights = {"f1": weight, "f2": 1 - weight}
        with pytest.warns(UserWarning, match="ties 201 of the 201 designs.*no veto for 'f1', 'f2'"):
            found.append(result.best_compromise(raydhh.Preferences(weights=weights)))
        assert found[-1] == result.choose(weights=weights)
    assert found[0]["f1"] > found[1]["f1"] > found[2]["f1"] > 0.1
