"""Three of the four ways in which AMALGAM makes children (Vrugt and Robinson 2007). The fourth is NSGA-II's."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.random_streams import Stream
from raydhh.core.variables import CHOICE
from raydhh.heuristics.base import Heuristic
from raydhh.kernels.mating import strangers
from raydhh.kernels.random_draws import draws
from raydhh.kernels.rows import extent, scale_to_unit
from raydhh.kernels.variation import combine


class AmalgamDE(Heuristic):
    """x + a (x1 - x) + b (x2 - x3), with a in [0.6, 1] and b in [0.2, 0.6]."""

    name = "amalgam-de"
    family = "ranked"

    def ask(self, count: int, rng: Stream) -> Floats:
        X, targets = self.population.X, draws(count, len(self.population), rng.state)
        a, b = rng.numpy().uniform([[0.6], [0.2]], [[1.0], [0.6]], (2, count))
        donors = np.column_stack([targets, strangers(targets, len(X), 3, rng.state)])
        return combine(X, targets, donors, np.column_stack([1 - a, a, b, -b]), 1.0, self.setting.space.box, rng.state)


class AmalgamPSO(Heuristic):
    """Members fly towards the best in one objective and the one nearest the ideal point.

    Survival has no particles, so a velocity belongs to a place in the population, whoever holds it.
    """

    name = "amalgam-pso"
    family = "ranked"

    def ask(self, count: int, rng: Stream) -> Floats:
        random, X = rng.numpy(), self.population.X
        velocity = self.memory.setdefault("velocity", np.zeros((self.setting.population, X.shape[1])))
        rows = draws(count, len(X), rng.state)
        scaled = scale_to_unit(self.population.F, extent(self.population.F)) + 2 * (
            self.population.violation[:, None] > 0
        )
        own_bests = scaled.argmin(axis=0)[random.integers(scaled.shape[1], size=count)]
        leader = np.square(scaled).sum(axis=1).argmin()
        inertia, own, social, turbulence = random.uniform([0.5, 0, 0, 0], [1, 1.5, 1.5, 2], (count, 4)).T[..., None]
        space, x = self.setting.space, X[rows]
        speed = inertia * velocity[rows] + own * (X[own_bests] - x) + social * (X[leader] - x)
        velocity[rows] = speed.clip(space.lower - space.upper, space.upper - space.lower)
        return np.where(space.unordered, X[own_bests], (x + velocity[rows]) * turbulence)


class AmalgamMetropolis(Heuristic):
    """A Gaussian step with the covariance of the first front, times 2.38^2 / n."""

    name = "amalgam-metropolis"
    family = "ranked"

    def ask(self, count: int, rng: Stream) -> Floats:
        random, X, space = rng.numpy(), self.population.X, self.setting.space
        front = X[self.memory["fitness"] < 1]
        front = front if len(front) > 1 else X
        # Normal weights on the deviations give that covariance without factorising it. einsum, unlike BLAS,
        # sums in one order whatever the number of threads.
        deviations = (front - front.mean(axis=0)) / np.sqrt(max(len(front) - 1, 1))
        steps = np.einsum("ij,jk->ik", random.standard_normal((count, len(front))), deviations)
        steps += 1e-5 * random.standard_normal(steps.shape)
        steps[:, space.kinds == CHOICE] = 0
        return X[draws(count, len(X), rng.state)] + 2.38 / np.sqrt(X.shape[1]) * steps
