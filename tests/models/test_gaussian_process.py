"""The Gaussian process, against scikit-learn and against its own definitions."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import spearmanr
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from raydhh.models.gaussian_process import GaussianProcess
from raydhh.models.threads import one_thread
from raydhh.models.warping import warps_for, without_penalties

KNOWN, UNKNOWN = np.split(np.random.default_rng(1).random((240, 3)), [40])


@pytest.fixture(autouse=True)
def as_in_a_run():
    with one_thread():
        yield


def wavy(U):
    return np.sin(4 * U[:, 0]) + U[:, 1] * U[:, 0]


def fitted(U, y, start=None, unordered=()):
    return GaussianProcess(U.T.copy(), np.isin(np.arange(U.shape[1]), unordered), y, start, 0)


def predicted(model, U=UNKNOWN):
    return model.sample(U.T.copy(), np.zeros(1))[:, 0]


def test_predictions_are_those_of_scikit_learn():
    lengths, noise, y = np.array([0.3, 1.0, 2.5]), 1e-3, wavy(KNOWN)
    ours = fitted(KNOWN, y, np.append(np.log([*lengths, 1e-300, 1, noise]), 0))
    kernel = kernels.Matern(lengths, "fixed", 2.5) + kernels.WhiteKernel(noise, "fixed")
    theirs = GaussianProcessRegressor(kernel).fit(KNOWN, y / ours.unit - ours.mean)
    (mean, deviation), expected = ours.predict(UNKNOWN.T.copy()), theirs.predict(UNKNOWN, return_std=True)
    np.testing.assert_allclose(mean - ours.mean, expected[0], atol=1e-7)
    np.testing.assert_allclose(deviation / np.sqrt(ours.variance), expected[1], atol=1e-7)


def test_the_gradient_is_that_of_the_loss():
    U = np.column_stack([KNOWN[:, :2], np.floor(3 * KNOWN[:, 2]) / 2])
    model, logs = fitted(U, wavy(U) + U[:, 2], unordered=[2]), np.array([-0.5, 0.2, 0.4, -0.3, 0.6, -4.0])
    columns = np.column_stack([model.values, np.ones(len(U))])
    numerical = approx_fprime(logs, lambda logs: model._loss(logs, columns)[0], 1e-6)
    np.testing.assert_allclose(model._loss(logs, columns)[1], numerical, rtol=1e-3, atol=1e-3)


def test_a_value_left_out_is_predicted_as_by_a_model_without_it():
    y = wavy(KNOWN)
    start = np.append(np.log([0.3, 1, 2.5, 0.5, 2, 1e-4]), 0)
    without = [predicted(fitted(KNOWN[np.arange(40) != n], np.delete(y, n), start), KNOWN[[n]])[0] for n in range(10)]
    np.testing.assert_allclose(fitted(KNOWN, y, start).left_out()[:10], without, atol=0.02)  # but for the mean


def test_a_variable_that_does_not_matter_gets_a_long_length():
    first, _, idle = fitted(KNOWN, wavy(KNOWN)).hyperparameters[:3]
    assert idle > first + 2


@pytest.mark.parametrize("sign", [1, -1])
def test_values_over_many_orders_of_magnitude_keep_their_order(sign):
    model = fitted(KNOWN, sign * np.exp(8 * wavy(KNOWN)))
    assert model.warp.side == sign and spearmanr(predicted(model), sign * wavy(UNKNOWN))[0] > 0.97


@pytest.mark.parametrize("penalty", [1e9, 1e30, 1e99])
def test_a_penalty_does_not_flatten_the_other_values(penalty):
    model, sound = fitted(KNOWN, np.where(KNOWN[:, 2] > 0.85, penalty, wavy(KNOWN))), UNKNOWN[:, 2] < 0.6
    assert spearmanr(predicted(model)[sound], wavy(UNKNOWN)[sound])[0] > 0.85


def test_penalties_are_told_from_convergence_and_keep_their_sign():
    converged = np.array([0, 1e-12, 2e-12, 3e-12, 0.1, 0.4, 0.5, 2, 3])
    np.testing.assert_array_equal(without_penalties(converged), converged)
    assert 0 < without_penalties(np.array([-9, -8, -7, -6, 1e20]))[-1] < 10


def test_flat_outputs_and_repeated_points():
    np.testing.assert_array_equal(predicted(fitted(KNOWN, np.full(40, -3.0))), -3)
    thrice = np.tile(KNOWN, (3, 1))
    model = fitted(thrice, wavy(thrice) + np.repeat([-0.05, 0, 0.05], 40))
    np.testing.assert_allclose(predicted(model, KNOWN), wavy(KNOWN), atol=0.05)


def test_options_have_no_order():
    levels, relabelled = np.array([0.0, 3, 1, 2]), np.array([2, 0, 3, 1])
    option = (4 * KNOWN[:, 2]).astype(int)
    y, places = (
        wavy(KNOWN) + levels[option],
        (np.column_stack([KNOWN[:, :2], n / 3]) for n in (option, relabelled[option])),
    )
    first, second = (fitted(U, y, unordered=[2]).left_out() for U in places)
    np.testing.assert_array_equal(first, second)
    assert np.median(np.abs(first - y)) < 0.05


def test_every_warp_rises_and_is_undone():
    values = np.sort(np.exp(3 * wavy(KNOWN)))
    for warp in warps_for(values):
        assert (np.diff(warp.forward(values)) > 0).all()
        np.testing.assert_allclose(warp.backward(warp.forward(values)), values, rtol=1e-9)
