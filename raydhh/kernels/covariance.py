"""The covariance of the Gaussian processes, and its derivatives.

Points are columns of the unit cube. With d_j = (a_j - b_j) / length_j, or 1 / length_j where two choices differ:

    k(a, b) = Matern_5/2(|d|) + weight * mean_j 1 / (1 + (narrowing * d_j)^2)

The second term is a sum of functions of one variable each, which few points suffice to learn.
"""

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.kernels.arithmetic import exp, smallest
from raydhh.kernels.compiler import inline, vector_kernel


@inline
def _square(a: float, b: float, unordered: bool) -> float:
    return (1.0 if a != b else 0.0) if unordered else (a - b) * (a - b)


@vector_kernel
def covariances(A: Floats, B: Floats, unordered: Flags, inverse: Floats, weight: float, narrowing: float) -> Floats:
    """One row for each column of A. `inverse` holds 1 / length^2."""
    n_var, size = B.shape
    K, squares, sums = np.empty((A.shape[1], size)), np.empty(size), np.empty(size)
    for i in range(A.shape[1]):
        for q in range(size):
            squares[q] = sums[q] = 0.0
        for j in range(n_var):
            a, is_choice, scale = A[j, i], unordered[j], inverse[j]
            for q in range(size):
                square = _square(a, B[j, q], is_choice) * scale
                squares[q] += square
                sums[q] += 1 / (1 + narrowing * narrowing * square)
        for q in range(size):
            r = np.sqrt(5 * squares[q])
            K[i, q] = (1 + r + r * r * (1 / 3)) * exp(-r) + weight / n_var * sums[q]
    return K


@vector_kernel
def covariance_slopes(
    A: Floats, W: Floats, unordered: Flags, inverse: Floats, weight: float, narrowing: float
) -> Floats:
    """The derivative of sum(W * K), for symmetric W given below its diagonal, by the logarithm of each length, of
    `weight` and of `narrowing`."""
    n_var, size = A.shape
    slopes, radial, squeeze = np.zeros(n_var + 2), np.empty(size), narrowing * narrowing
    for i in range(size):
        for q in range(i):
            radial[q] = 0.0
        for j in range(n_var):
            a, is_choice, scale = A[j, i], unordered[j], inverse[j]
            for q in range(i):
                radial[q] += _square(a, A[j, q], is_choice) * scale
        for q in range(i):
            r = np.sqrt(5 * radial[q])
            radial[q] = W[i, q] * (5 / 3) * (1 + r) * exp(-r)
        for j in range(n_var):
            a, is_choice, scale = A[j, i], unordered[j], inverse[j]
            joint = level = bend = 0.0
            for q in range(i):
                square = _square(a, A[j, q], is_choice) * scale
                term = 1 / (1 + squeeze * square)
                joint += radial[q] * square
                level += W[i, q] * term
                bend += W[i, q] * term * term * square
            bend *= 2 * squeeze * weight / n_var
            slopes[j] += 2 * (joint + bend)
            slopes[n_var] += 2 * level * weight / n_var
            slopes[n_var + 1] -= 2 * bend
        slopes[n_var] += W[i, i] * weight
    return slopes


@vector_kernel
def nearest_squares(A: Floats, B: Floats, unordered: Flags, inverse: Floats) -> Floats:
    """For each column of A, the least |d|^2 to a column of B."""
    nearest, squares = np.empty(A.shape[1]), np.empty(B.shape[1])
    for i in range(len(nearest)):
        for q in range(len(squares)):
            squares[q] = 0.0
        for j in range(len(B)):
            for q in range(len(squares)):
                squares[q] += _square(A[j, i], B[j, q], unordered[j]) * inverse[j]
        nearest[i] = smallest(squares)
    return nearest
