"""Studies that search for sequences, and score by the distance to the true region of interest."""

import numpy as np
import pytest
from scipy import stats

import raydhh
from raydhh.experiments.design import read_design
from raydhh.experiments.study import start_study
from raydhh.experiments.true_regions import FRONT_POINTS, random_front
from raydhh.preferences.region_of_interest import region_of_interest
from raydhh.running.destination import Destination
from raydhh.running.independent_jobs import Parallelism
from raydhh.sequencing.start import synthetic_preferences

SEARCH = {"name": "hyperaco", "ants": 8, "iterations": 2, "runs": 1, "length": 4, "fresh_runs": 1, "leaders": 0}
STUDY = {
    "strategies": [SEARCH, {"name": "sequence", "variants": [3]}, "nsga2"],
    "problems": [{"name": "dtlz2", "n_obj": 5, "synthetic": 2}],
    "indicators": ["min_euclidean", "mean_chebyshev_positions"],
    "trials": 2,
    "evaluations": 400,
    "population": 20,
}


@pytest.mark.slow
def test_the_found_sequence_is_what_the_trials_run_and_a_cut_search_goes_on(tmp_path):
    def interrupt(progress):
        if progress.iteration == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        start_study(read_design(STUDY), Parallelism.of("local"), Destination(tmp_path / "study"), interrupt)
    study, found = raydhh.resume(tmp_path / "study"), raydhh.load(tmp_path / "study/searches/p000-s000")
    assert len(found.history) == 3 and not study.failed and len(study.results) == 12

    problem = raydhh.get_problem("dtlz2", n_obj=5)
    front = random_front(problem, "positions", FRONT_POINTS)
    region = front[region_of_interest(front, synthetic_preferences(problem, 2).as_array(problem.objectives))]
    row = study.results.to_pylist()[1]
    F = raydhh.minimize(problem, found.strategy, evaluations=400, population=20, seed=row["seed"], backend="local").F
    assert (row["strategy"], row["indicator"]) == ("hyperaco", "mean_chebyshev_positions")
    assert row["value"] == pytest.approx(np.abs(F[:, None] - region).max(axis=2).mean())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"problems": ["dtlz2"]}, "give 'preferences' or 'synthetic'"),
        ({"problems": ["dtlz2"], "indicators": ["igd"]}, "hyperaco on dtlz2: a sequence search needs"),
        ({"problems": [{"name": "zdt1", "synthetic": 1}]}, "can be sampled at random"),
        ({"problems": [{"name": "dtlz2", "synthetic": 1, "preferences": {}}]}, "either"),
        ({"problems": [{"name": "dtlz2", "preferences": {"weights": {"mass": 1}}}]}, "mass"),
        ({"strategies": [SEARCH | {"generations": 3}]}, "follow from"),
        ({"strategies": [SEARCH | {"paper": "no"}]}, "true or false"),
        ({"strategies": [SEARCH | {"antz": 9}]}, "antz"),
        ({"evaluations": 60}, "too few"),
    ],
)
def test_what_cannot_be_done_is_refused(change, message):
    with pytest.raises(raydhh.InputError, match=message):
        read_design(STUDY | change)


@pytest.mark.parametrize("sampling", ["uniform", "positions"])
@pytest.mark.parametrize("name", ["dtlz1", "dtlz2", "dtlz3", "dtlz4", "wfg4", "wfg5", "wfg6", "wfg7"])
def test_random_points_lie_on_the_front(name, sampling):
    problem = raydhh.get_problem(name, n_obj=4)
    F = random_front(problem, sampling, 500)
    assert len(F) == 500
    np.testing.assert_allclose(np.linalg.norm(F / problem.nadir, 1 if name == "dtlz1" else 2, axis=1), 1, atol=1e-6)


def test_uniform_points_of_an_ellipse_are_uniform_in_its_length():
    F = random_front(raydhh.get_problem("wfg4", n_obj=2), "uniform", 5000)
    angles = np.linspace(0, np.pi / 2, 2000)
    length = np.hypot(2 * np.sin(angles), 4 * np.cos(angles)).cumsum()
    along = np.interp(np.arctan2(F[:, 1] / 4, F[:, 0] / 2), angles, length / length[-1])
    assert stats.kstest(along, "uniform").pvalue > 0.01
