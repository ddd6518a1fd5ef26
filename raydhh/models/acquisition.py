"""Which candidates are most worth evaluating: those that are expected to add most hypervolume (Emmerich 2006)."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.random_streams import Stream
from raydhh.kernels.hypervolume import Singles
from raydhh.kernels.improvement import UNSCORED, choose_greedily, extend_reach, longest_reach
from raydhh.measuring.hypervolume import RAYS, rays
from raydhh.models.gaussian_process import SAMPLES, latin_normals
from raydhh.models.surrogate import Surrogate
from raydhh.preferences.focus import focused

_RAYS = 256
_BEST_ALONE = 4


class Shortlist:
    """The best of all candidates offered so far, each judged by what it adds to the front and to those before it.

    Args:
        front: The objectives of the feasible front. Without any, only the chance of being feasible counts.
        box: The best value of each objective, and the reference point.
        optimism: The factor on the models' deviations. At 0 their means are believed.
        focus: If the search has goals, how it sees objectives. `front` and `box` are then in those terms.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        front: Floats,
        box: Floats | None,
        optimism: float,
        size: int,
        rng: Stream,
        focus: Floats | None = None,
    ) -> None:
        self.focus = focus
        self.surrogate, self.box, self.size, n_obj = surrogate, box, size, front.shape[1]
        count = _RAYS * (1 + (n_obj > 2)) * (1 + (len(front) > 40)) if n_obj > 1 and box is not None else 16
        first = rng.below(RAYS - count)
        self.rays = np.ascontiguousarray(rays(n_obj, RAYS)[:, first : first + count])
        self.reach = longest_reach(self._rooms(front), self.rays)
        self.normals = optimism * latin_normals(surrogate.normals_needed, rng)
        self.longest = np.tile(self.reach, (SAMPLES, 1))
        self.X, self.rooms = np.empty((0, len(surrogate.space))), np.empty((0, SAMPLES, n_obj), np.float32)
        self.log_chance, self.scores = np.empty((2, 0))

    def count_on(self, X: Floats) -> None:
        """Points that are being evaluated: candidates are judged by what they add to these too."""
        if len(X):
            extend_reach(*self._predict(X), self.rays, self.longest)

    def offer(self, X: Floats) -> None:
        rooms, log_chance = self._predict(X)
        rooms, scores = np.vstack([self.rooms, rooms]), np.append(self.scores, np.full(len(X), UNSCORED))
        X, log_chance = np.vstack([self.X, X]), np.append(self.log_chance, log_chance)
        rows = choose_greedily(rooms, log_chance, scores, self.rays, self.reach, self.longest, min(self.size, len(X)))
        # Near copies of the leader add nothing beside it, but their differences show the search its way.
        rows = np.array(list(dict.fromkeys([*rows.tolist(), *np.argsort(-scores, kind="stable")[:_BEST_ALONE]])))
        self.X, self.rooms, self.log_chance, self.scores = X[rows], rooms[rows], log_chance[rows], scores[rows]

    def _predict(self, X: Floats) -> tuple[Singles, Floats]:
        F, log_chance = self.surrogate.predict(X, self.normals)
        if np.isnan(F).any() or np.isnan(log_chance).any():
            raise FloatingPointError("a model predicts NaN")
        return self._rooms(focused(F, self.focus)), log_chance

    def _rooms(self, F: Floats) -> Singles:
        if self.box is None:
            return np.ones(F.shape, np.float32)
        return np.clip((self.box[1] - F) / (self.box[1] - self.box[0]), -1e3, 1e3).astype(np.float32)
