"""CMA-ES with negative weights (Hansen 2016), for several searches at once, in the unit cube.

A search is one row of each array. `shapes` holds covariance matrices, and `roots` their Cholesky factors, which serve
in place of square roots (Krause, Arbonès and Igel 2016). Only their lower halves are kept. `paths` has the path of the
step size, and then that of the shape.
"""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.kernels.arithmetic import log
from raydhh.kernels.compiler import inline, vector_kernel
from raydhh.kernels.random_draws import next_word, uniform_at


@inline
def _nearly_normal(u: float) -> float:
    """The inverse of the normal distribution to within 0.003 (Winitzki 2008), by which loops vectorise."""
    tail = log(4 * u * (1 - u) + 1e-18)
    centre = 2 / (np.pi * 0.147) + tail / 2
    size = np.sqrt(2 * max(0.0, np.sqrt(centre * centre - tail / 0.147) - centre))
    return size if u > 0.5 else -size


@vector_kernel
def draw_steps(
    owners: Ints, means: Floats, sigmas: Floats, roots: Floats, box: Floats, state: Words
) -> tuple[Floats, Floats, Floats]:
    """For each of `owners`: a normal vector, that vector shaped, and the point it leads to, mirrored into the box."""
    count, n, origin = len(owners), means.shape[1], next_word(state)
    flat, Y, X = np.empty(count * n), np.empty((count, n)), np.empty((count, n))
    for place in range(len(flat)):
        flat[place] = _nearly_normal(uniform_at(origin, place))
    Z = flat.reshape(count, n)
    for i in range(count):
        own = owners[i]
        for j in range(n):
            total = 0.0
            for k in range(j + 1):
                total += roots[own, j, k] * Z[i, k]
            Y[i, j], half = total, (means[own, j] + sigmas[own] * total) / 2
            X[i, j] = box[0, j] + 2 * abs(half - np.floor(half + 0.5)) * (box[1, j] - box[0, j])
    return Z, Y, X


@inline
def _factorise(shape: Floats, root: Floats) -> None:
    for j in range(len(shape)):
        for k in range(j + 1):
            rest = shape[j, k]
            for earlier in range(k):
                rest -= root[j, earlier] * root[k, earlier]
            root[j, k] = rest / root[k, k] if k < j else np.sqrt(max(rest, 1e-14 * shape[j, j]))


@vector_kernel
def adapt(
    order: Ints, Z: Floats, Y: Floats, sigma: float, mean: Floats, paths: Floats, shape: Floats, root: Floats
) -> float:
    """Move one search on, in place, given the rows of its steps from best to worst. Returns its new step size."""
    count, n = len(order), len(mean)
    weights, gain, squares, loss = np.empty(count), 0.0, 0.0, 1e-300
    for rank in range(count):
        weight = weights[rank] = np.log((count + 1) / 2) - np.log(rank + 1)  # Eq. 49
        gain, squares, loss = gain + max(weight, 0.0), squares + max(weight, 0.0) ** 2, loss - min(weight, 0.0)
    mass = gain * gain / squares
    size_rate, path_rate = (mass + 2) / (n + mass + 5), (4 + mass / n) / (n + 4 + 2 * mass / n)
    by_path = 2 / ((n + 1.3) ** 2 + mass)
    by_steps = min(1 - by_path, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
    against = min(1 + by_path / by_steps, (1 - by_path - by_steps) / (n * by_steps))  # Eqs. 50 and 52
    size_weight, path_weight = np.sqrt(size_rate * (2 - size_rate) * mass), np.sqrt(path_rate * (2 - path_rate) * mass)
    kept = 1 - by_path - by_steps * (1 - against)
    for j in range(n):
        paths[0, j], paths[1, j] = (1 - size_rate) * paths[0, j], (1 - path_rate) * paths[1, j]
        for k in range(j + 1):
            shape[j, k] *= kept
    for rank in range(count):
        i, share, length = order[rank], max(weights[rank], 0.0) / gain, 1e-300
        for j in range(n):
            paths[0, j] += size_weight * share * Z[i, j]
            paths[1, j] += path_weight * share * Y[i, j]
            mean[j] += sigma * share * Y[i, j]
            length += Z[i, j] * Z[i, j]
        _widen(shape, Y[i], by_steps * (share if share else weights[rank] / loss * against * n / length))  # Eq. 46
    _widen(shape, paths[1], by_path)
    length = 0.0
    for j in range(n):
        length += paths[0, j] * paths[0, j]
    _factorise(shape, root)
    damping = 1 + 2 * max(0.0, np.sqrt((mass - 1) / (n + 1)) - 1) + size_rate
    expected = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
    return sigma * np.exp(min(0.5, size_rate / damping * (np.sqrt(length) / expected - 1)))  # Eq. 44


@inline
def _widen(shape: Floats, step: Floats, weight: float) -> None:
    for j in range(len(step)):
        for k in range(j + 1):
            shape[j, k] += weight * step[j] * step[k]
