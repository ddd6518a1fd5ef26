"""What models cost: beside Optuna's GP sampler, at large budgets, and beside other libraries' surrogates."""

import resource
import time
import warnings
from collections.abc import Callable

import numpy as np
from scipy.stats import spearmanr

from raydhh.core.arrays import Floats
from raydhh.core.random_streams import Stream
from raydhh.experiments.benchmarks.bayesian_runs import BUDGET, peer_run
from raydhh.experiments.benchmarks.small_budget_problems import TUNING, build
from raydhh.experiments.benchmarks.small_budgets import one_run
from raydhh.experiments.benchmarks.timing import show
from raydhh.models.gaussian_process import GaussianProcess
from raydhh.models.space_filling import latin_hypercube

Predict = Callable[[Floats], Floats]
_KNOWN, _UNKNOWN = 80, 1000


def own_time() -> None:
    """raydhh's time beside that of Optuna's GP sampler, run afresh; and time and memory with `model=true`."""
    rows = [["problem", "raydhh, s", "Optuna GP, s", "ratio"]]
    for name in ("zdt1-10", "bbob02-5"):  # where the sampler is quickest
        one_run(name, BUDGET, 0)
        ours, theirs = one_run(name, BUDGET, 1).seconds, peer_run("optuna-gp", name, 1).seconds
        rows.append([name, f"{ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:.0f}"])
    show("CPU time for 100 evaluations", rows)
    budgets = (1_000, 10_000, 100_000)
    seconds = [f"{one_run('zdt1-10', budget, 1, model=True).seconds:.1f}" for budget in budgets]
    show("With model=true, on zdt1-10", [["evaluations", *(f"{b:,}" for b in budgets)], ["seconds", *seconds]])
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def _ours(U: Floats, y: Floats) -> Predict:
    model = GaussianProcess(np.ascontiguousarray(U.T), np.zeros(U.shape[1], dtype=bool), y, None, 0)
    return lambda points: model.sample(np.ascontiguousarray(points.T), np.zeros(1))[:, 0]


def _scikit_learn(U: Floats, y: Floats) -> Predict:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(U.shape[1]), (0.02, 30), 2.5) + kernels.WhiteKernel(1e-4)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(U, y)
    return lambda points: model.predict(points, return_std=True)[0]


def _radial(U: Floats, y: Floats) -> Predict:
    from scipy.interpolate import RBFInterpolator

    return RBFInterpolator(U, y, kernel="cubic", degree=1)


def _egobox(U: Floats, y: Floats) -> Predict:
    import egobox

    model = egobox.Gpx.builder(corr_spec=egobox.CorrelationSpec.MATERN52, seed=1).fit(U, y)
    return lambda points: (model.predict(points), model.predict_var(points))[0].ravel()


def libraries() -> None:
    """Our Gaussian process beside scikit-learn's, egobox's and SciPy's radial basis functions."""
    rows = [["model", "first fit, ms", "1,000 predictions, ms", "mean rank correlation"]]
    fitters = {"raydhh": _ours, "scikit-learn": _scikit_learn, "egobox": _egobox, "SciPy, cubic": _radial}
    for label, fit in fitters.items():
        with warnings.catch_warnings(action="ignore"):
            found = np.array([case for name in TUNING for case in _try_on(name, fit)])
        fitting, predicting = np.median(found[:, :2], axis=0) * 1000
        rows.append([label, f"{fitting:.1f}", f"{predicting:.1f}", f"{found[:, 2].mean():.3f}"])
    show(f"Each objective of the ten problems, fitted to {_KNOWN} points; times are medians", rows)


def _try_on(name: str, fit: Callable[[Floats, Floats], Predict]) -> list[tuple[float, float, float]]:
    problem, found = build(name), []
    X = np.vstack([latin_hypercube(problem.space, count, Stream(count)) for count in (_KNOWN, _UNKNOWN)])
    U = (X - problem.space.lower) / (problem.space.upper - problem.space.lower)
    for y in problem.evaluate(X)[0].T:
        started = time.process_time()
        predict = fit(U[:_KNOWN], y[:_KNOWN].copy())
        fitted = time.process_time()
        predicted = predict(U[_KNOWN:])
        found.append((fitted - started, time.process_time() - fitted, spearmanr(predicted, y[_KNOWN:])[0]))
    return found
