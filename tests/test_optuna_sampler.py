"""`OptunaSampler` in real studies, and in Optuna's own suite."""

import pickle

import moocore
import numpy as np
import optuna
import pytest
from functions import curved
from optuna.testing import pytest_samplers

import raydhh

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore:.*is drawn at random", "ignore::optuna.exceptions.ExperimentalWarning")


class TestOptunasSuite(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return raydhh.OptunaSampler


def objective(trial):
    f1, f2 = curved([trial.suggest_float(f"x{place}", 0, 1) for place in range(5)])
    return f1, -f2


def new_study(sampler=None, **options):
    sampler = sampler or raydhh.OptunaSampler(evaluations=50)
    return optuna.create_study(directions=["minimize", "maximize"], sampler=sampler, **options)


def volume(study):
    return moocore.hypervolume(np.array([trial.values for trial in study.best_trials]) * [1, -1], ref=1.1)


def test_it_beats_optunas_default_and_repeats_itself():
    studies = [new_study(), new_study(), new_study(optuna.samplers.TPESampler(seed=1))]
    for study in studies:
        study.optimize(objective, n_trials=50)
    assert volume(studies[0]) == volume(studies[1]) > volume(studies[2]) + 0.03


@pytest.mark.slow
def test_parallel_trials_in_sqlite_of_which_some_fail_and_a_later_process(tmp_path):
    def fragile(trial):
        rate, size = trial.suggest_float("rate", 1e-6, 1, log=True), trial.suggest_int("size", 1, 1000, log=True)
        gap, kind = trial.suggest_float("gap", 0, 1, step=0.1), trial.suggest_categorical("kind", [None, "b", 3])
        if trial.number % 7 == 3:
            raise (OSError if trial.number % 2 else optuna.TrialPruned)
        share = trial.suggest_int("share", 0, 100, step=5) / 100
        trial.set_constraint("least", 0.3 - share)
        penalty = (np.log10(rate) + 4) ** 2 / 9 + abs(np.log10(size) - 1) / 3 + abs(gap - 0.3) + (kind is not None)
        return share + penalty, share - penalty

    storage = {"storage": f"sqlite:///{tmp_path}/study.db", "study_name": "shared", "load_if_exists": True}
    study = new_study(**storage)
    study.optimize(fragile, n_trials=40, n_jobs=4, catch=OSError)
    study = new_study(pickle.loads(pickle.dumps(study.sampler)), **storage)
    study.optimize(fragile, n_trials=40, n_jobs=4, catch=OSError)  # beyond the budget that it was told of
    done = [trial for trial in study.trials if trial.values]
    assert len(study.trials) == 80 and len({str(trial.params) for trial in done}) == len(done) == 69
    assert min(trial.values[0] - trial.values[1] for trial in study.best_trials) < 0.5


def test_constraints_steer_it():
    study = new_study(raydhh.OptunaSampler(evaluations=50, constraints_func=lambda trial: [0.7 - trial.params["x1"]]))
    study.optimize(objective, n_trials=50)
    best = [trial.params["x1"] for trial in study.best_trials]
    assert len(best) > 8 and 0.7 <= min(best) <= np.median(best) < 0.73


def test_a_conditional_parameter_is_said_to_be_random():
    def conditional(trial):
        x = trial.suggest_float("x", 0, 1)
        return x, x + (trial.suggest_float("y", 0, 1) if x > 0.5 else 0)

    with pytest.warns(UserWarning, match="'y' is drawn at random"):
        new_study().optimize(conditional, n_trials=15)


@pytest.mark.services
@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_ray_tune(shared_ray, tmp_path):
    from ray import tune
    from ray.tune.search.optuna import OptunaSearch

    sampler = raydhh.OptunaSampler(evaluations=8)
    search = OptunaSearch(sampler=sampler, metric=["a", "b"], mode=["min", "min"])
    results = tune.Tuner(
        lambda x: {"a": x["t"], "b": 1 - x["t"] + x["n"]},
        param_space={"t": tune.uniform(0, 1), "n": tune.randint(0, 5)},
        tune_config=tune.TuneConfig(search_alg=search, num_samples=8, max_concurrent_trials=2, reuse_actors=True),
        run_config=tune.RunConfig(storage_path=str(tmp_path), verbose=0),
    ).fit()
    assert len(results) == 8 and not results.errors and sampler._search.search.record.spent >= 5
