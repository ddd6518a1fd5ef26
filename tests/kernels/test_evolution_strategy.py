import cma
import numpy as np
from scipy import stats

from raydhh.kernels.evolution_strategy import adapt, draw_steps

N = 6
BOX = np.array([np.zeros(N), np.ones(N), np.zeros(N)])
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(N, N)))[0]
HESSIAN = ROTATION @ np.diag(np.logspace(0, 4, N)) @ ROTATION.T


def ellipsoid(X):
    return np.einsum("ij,jk,ik->i", np.asarray(X) - 0.6, HESSIAN, np.asarray(X) - 0.6)


def solve(seed):
    means, sigmas, paths, state = np.full((1, N), 0.4), np.array([0.05]), np.zeros((2, N)), np.array([seed], np.uint64)
    shape, roots = np.eye(N), np.eye(N)[None].copy()
    for generation in range(1, 1000):
        Z, Y, X = draw_steps(np.zeros(12, np.int64), means, sigmas, roots, BOX, state)
        sigmas[0] = adapt(ellipsoid(X).argsort(), Z, Y, sigmas[0], means[0], paths, shape, roots[0])
        if ellipsoid(X).min() < 1e-12:
            return generation, shape, roots[0]
    raise AssertionError("it did not converge")


def test_it_is_as_quick_as_the_authors_own_code():
    def theirs(seed):
        search = cma.CMAEvolutionStrategy([0.4] * N, 0.05, {"popsize": 12, "seed": seed, "verbose": -9, "verb_log": 0})
        while not search.best.f < 1e-12:
            points = search.ask()
            search.tell(points, ellipsoid(points).tolist())
        return search.countiter

    assert np.median([solve(seed)[0] for seed in range(1, 6)]) < 1.2 * np.median([theirs(seed) for seed in range(1, 6)])


def test_it_learns_the_inverse_of_the_hessian():
    _, shape, root = solve(1)
    assert np.allclose(np.tril(root @ root.T), np.tril(shape), rtol=1e-9, atol=0)
    assert np.linalg.cond(root.T @ HESSIAN @ root) < 20


def test_steps_are_normal_and_mirrored_into_the_box():
    root, box = np.linalg.cholesky(np.linalg.inv(HESSIAN)), BOX * 4 - 1
    arguments = np.zeros(4000, np.int64), np.full((1, N), 0.9), np.ones(1), root[None].copy()
    Z, Y, X = draw_steps(*arguments, box, np.ones(1, np.uint64))
    assert stats.kstest(Z.ravel(), "norm").pvalue > 0.01
    assert np.allclose(Y, Z @ root.T)
    assert np.allclose(X, 4 * np.arccos(np.cos(np.pi * (0.9 + Y))) / np.pi - 1)
