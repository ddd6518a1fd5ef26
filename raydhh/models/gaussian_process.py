"""A Gaussian process for one output (Rasmussen and Williams 2006), with a constant mean and warped values.

Its hyperparameters are one array: the logarithms of each variable's length, of the additive term's weight and
narrowing (see `kernels.covariance`) and of the noise; then the number of the warp. The mean and the variance have
closed forms, so they are not among them.
"""

import math

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtri

from raydhh.core.arrays import Flags, Floats
from raydhh.core.random_streams import Stream
from raydhh.kernels.covariance import covariance_slopes, covariances
from raydhh.models.warping import Warp, warps_for, without_penalties

# The prior's mean and deviation, and the bounds, of each logarithm. A length's mean grows with the square root of the
# number of variables (Hvarfner et al. 2024).
_LENGTH = (-0.5, 1.5, -4.0, 3.4)
_WEIGHT = (0.7, 2.0, -12.0, 6.0)
_NARROWING = (0.5, 1.0, -1.5, 4.0)
_NOISE = (-9.0, 3.0, -18.0, 1.0)
_JITTER = 1e-10
_WARP_PENALTY = 2.0  # in log likelihood
_FIRST_STEPS = 25
SAMPLES = 8


class GaussianProcess:
    """`points` has a column of the unit cube for each value. Fitting goes on from `start` for `steps` steps."""

    def __init__(self, points: Floats, unordered: Flags, values: Floats, start: Floats | None, steps: int) -> None:
        self.points, self.unordered, values = points, unordered, without_penalties(values)
        self.unit = np.abs(values).max() or 1.0  # so that the user's units never matter
        self.values = values / self.unit
        self.hyperparameters, self.warp = start, Warp()
        self.is_flat = self.values.min() == self.values.max()
        if self.is_flat:
            return
        n_var, warps = len(points), warps_for(self.values)
        self.prior = np.array([*[_LENGTH] * n_var, _WEIGHT, _NARROWING, _NOISE]).T
        self.prior[[0, 3], :n_var] += [[0.5 * math.log(n_var)], [0.5 * math.log(max(1, n_var / 10))]]
        logs, number = (self.prior[0], 0) if start is None else (start[:-1], int(start[-1]))
        if start is None or steps:
            number = self._likeliest(warps, logs)
            logs = self._improved(logs, warps[number], _FIRST_STEPS if start is None else steps)
        self.hyperparameters, self.warp = np.append(logs, number), warps[number]
        self._condition(logs)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation of the warped value of each column.

        The noise is part of the deviation: it stands for detail too fine to model, which differs from point to point.
        """
        if self.is_flat:
            return np.full(points.shape[1], self.values[0]), np.full(points.shape[1], 1e-300)
        K = covariances(points, self.points, *self.shape)
        mean = K @ self.weights + self.mean
        explained = blas.dtrmm(1.0, self.inverse_root, K.T, lower=1, overwrite_b=1)
        left = self.total - np.einsum("ij,ij->j", explained, explained)
        return mean, np.sqrt(np.maximum(left, 1e-12) * self.variance)

    def sample(self, points: Floats, normals: Floats) -> Floats:
        """A row for each column of `points`, with the value at each of the standard normal deviates."""
        mean, deviation = self.predict(points)
        return self.unit * self.warp.backward(mean[:, None] + deviation[:, None] * normals)

    def log_chance_below_zero(self, points: Floats) -> Floats:
        mean, deviation = self.predict(points)
        return log_ndtr(np.clip((self.warp.forward(np.zeros(1)) - mean) / deviation, -1e6, 1e6))

    def log_chance_between(self, points: Floats, lower: float, upper: float) -> Floats:
        bounds = np.array([lower, upper]) / self.unit
        return log_chance_between(*self.predict(points), *np.where(np.isinf(bounds), bounds, self.warp.forward(bounds)))

    def left_out(self) -> Floats:
        """Each known value as the others predict it (Rasmussen and Williams, equation 5.12)."""
        if self.is_flat:
            return self.unit * self.values
        precisions = np.square(self.inverse_root).sum(axis=0)
        return self.unit * self.warp.backward(self.warp.forward(self.values) - self.weights / precisions)

    def _shape(self, logs: Floats) -> tuple[Flags, Floats, float, float]:
        return self.unordered, np.exp(-2 * logs[:-3]), math.exp(logs[-3]), math.exp(logs[-2])

    def _root(self, logs: Floats) -> Floats:
        """The lower Cholesky factor of the covariance."""
        K = covariances(self.points, self.points, *self._shape(logs))
        K.flat[:: len(K) + 1] += math.exp(logs[-1]) + _JITTER * K[0, 0]
        root, fault = lapack.dpotrf(K.T, lower=1, overwrite_a=1)
        if fault:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        return root

    def _likeliest(self, warps: list[Warp], logs: Floats) -> int:
        """Likelihoods are of the values themselves, so each has its warp's derivative as a factor (Snelson 2003)."""
        warped = np.array([warp.forward(self.values) for warp in warps])
        slopes = -np.array([warp.side for warp in warps]) * warped.sum(axis=1)
        spreads = np.ptp(warped, axis=1)
        columns = np.vstack([np.ones(len(self.values)), (warped - warped[:, :1]) / spreads[:, None]]).T
        whitened = lapack.dtrtrs(self._root(logs), columns, lower=1)[0]
        ones, rest = whitened[:, 0], whitened[:, 1:]
        squares = np.square(rest - np.outer(ones, ones @ rest / (ones @ ones))).sum(axis=0)
        likelihoods = slopes - len(self.values) * (0.5 * np.log(squares) + np.log(spreads))
        likelihoods[0] += _WARP_PENALTY
        return int(np.nan_to_num(likelihoods, nan=-np.inf, posinf=-np.inf).argmax())

    def _improved(self, logs: Floats, warp: Warp, steps: int) -> Floats:
        warped = warp.forward(self.values)
        columns = np.column_stack([(warped - warped.mean()) / np.ptp(warped), np.ones(len(warped))])
        options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-4}
        return minimize(self._loss, logs, (columns,), "L-BFGS-B", True, bounds=self.prior[2:].T, options=options).x

    def _loss(self, logs: Floats, columns: Floats) -> tuple[float, Floats]:
        """The negative log posterior, and its gradient (Rasmussen and Williams, equation 5.9)."""
        root, size = self._root(logs), len(columns)
        solved, ones = lapack.dpotrs(root, columns, lower=1)[0].T
        weights = solved - solved.sum() / ones.sum() * ones
        square, offsets = weights @ columns[:, 0], (logs - self.prior[0]) / self.prior[1]
        loss = 0.5 * size * np.log(square) + np.log(root.diagonal()).sum() + 0.5 * offsets @ offsets
        W = blas.dsyr(-size / square, weights, a=lapack.dpotri(root.T)[0], overwrite_a=1).T
        slopes = np.append(covariance_slopes(self.points, W, *self._shape(logs)), W.trace() * math.exp(logs[-1]))
        return loss, 0.5 * slopes + offsets / self.prior[1]

    def _condition(self, logs: Floats) -> None:
        warped, self.shape = self.warp.forward(self.values), self._shape(logs)
        self.inverse_root = lapack.dtrtri(self._root(logs), lower=1, overwrite_c=1)[0]
        ones, whitened = self.inverse_root.sum(axis=1), self.inverse_root @ (warped - warped.mean())
        shift = ones @ whitened / (ones @ ones)
        whitened -= shift * ones
        self.mean, self.variance = warped.mean() + shift, whitened @ whitened / len(warped)
        self.weights, self.total = self.inverse_root.T @ whitened, 1 + math.exp(logs[-3]) + math.exp(logs[-1])


def log_chance_between(mean: Floats, deviation: Floats, lower: float, upper: float) -> Floats:
    """For normal distributions. Mirrored where need be, so that a far tail keeps its digits."""
    low, high = (np.clip((bound - mean) / deviation, -1e6, 1e6) for bound in (lower, upper))
    nearer, farther = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
    return nearer + np.log(np.maximum(-np.expm1(farther - nearer), 1e-300))


def latin_normals(columns: int, rng: Stream) -> Floats:
    """Standard normal quantiles in a random order for each column; the most hopeful row first."""
    quantiles = ndtri((np.arange(SAMPLES) + 0.5) / SAMPLES)
    normals = rng.numpy().permuted(np.tile(quantiles / quantiles.std(), (columns, 1)), axis=1).T
    return normals[np.argsort(normals.sum(axis=1), kind="stable")]
