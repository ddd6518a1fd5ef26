"""Which candidates are most worth evaluating: those that are expected to add most hypervolume (Emmerich 2006)."""

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.random_streams import Stream
from raydhh.kernels.hypervolume import Singles
from raydhh.kernels.improvement import NO_GAIN, UNSCORED, choose_greedily, extend_reach, longest_reach
from raydhh.measuring.hypervolume import RAYS, rays
from raydhh.models.gaussian_process import SAMPLES, latin_normals
from raydhh.models.surrogate import Surrogate
from raydhh.models.twins import NEAR, Twins
from raydhh.preferences.focus import focused

_RAYS = 256
_BEST_ALONE, _FEWEST = 4, 8
_IDLE_WITHIN = 2 * NEAR


class Shortlist:
    """The best of all candidates offered so far, each judged by what it adds to the front and to those before it.

    Args:
        front: The objectives of the feasible front. Without any, only the chance of being feasible counts.
        box: The best value of each objective, and the reference point.
        optimism: The factor on the models' deviations. At 0 their means are believed.
        twins: It keeps those off the list, and says how many designs are wanted.
        focus: If the search has goals, how it sees objectives. `front` and `box` are then in those terms.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        front: Floats,
        box: Floats | None,
        optimism: float,
        twins: Twins,
        rng: Stream,
        focus: Floats | None = None,
    ) -> None:
        self.surrogate, self.box, self.twins, self.focus, n_obj = surrogate, box, twins, focus, front.shape[1]
        self.spacings = np.where(np.arange(max(_FEWEST, 2 * twins.count)) < twins.count - 1, twins.spacing, 0.0)
        self.chosen = 0  # so many of the first rows were chosen in turn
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
        if not len(X := X[~self._teach_nothing(X)]):
            return
        rooms, log_chance = self._predict(X)
        rooms, scores = np.vstack([self.rooms, rooms]), np.append(self.scores, np.full(len(X), UNSCORED))
        X, log_chance = np.vstack([self.X, X]), np.append(self.log_chance, log_chance)
        points = self.twins.in_unit_cube(X)
        rows = choose_greedily(rooms, log_chance, scores, self.rays, self.reach, self.longest, self.spacings, points)
        self.chosen = len(rows)
        # Near copies of the leader add nothing beside it, but their differences show the search its way.
        rows = np.array(list(dict.fromkeys([*rows.tolist(), *np.argsort(-scores, kind="stable")[:_BEST_ALONE]])))
        self.X, self.rooms, self.log_chance, self.scores = X[rows], rooms[rows], log_chance[rows], scores[rows]

    def best(self) -> Floats:
        """At most the number wanted. One that lies close to a known design must promise some gain."""
        rows = slice(min(self.chosen, self.twins.count))
        X, is_hopeless = self.X[rows], self.scores[rows] - self.log_chance[rows] <= NO_GAIN
        if self.twins.spacing and is_hopeless.any():
            return X[~is_hopeless | np.isinf(self.twins.nearest_known(X, _IDLE_WITHIN)[0])]
        return X

    def _teach_nothing(self, X: Floats) -> Flags:
        """Twins; and those very near a known design which the models expect to be no better than that one."""
        flags = self.twins.are_twins(X)
        if self.twins.spacing:
            distances, known = self.twins.nearest_known(X, NEAR)
            if len(rows := np.flatnonzero(np.isfinite(distances) & ~flags)):
                both = np.vstack([X[rows], self.twins.known[known[rows]]])
                F, log_chance = self.surrogate.predict(both, 0 * self.normals[:1])
                (own, other), (own_chance, other_chance) = (
                    np.split(focused(F[:, 0], self.focus), 2),
                    np.split(log_chance, 2),
                )
                flags[rows] = (own >= other).all(axis=1) & ((own_chance <= other_chance) | (other_chance > np.log(0.9)))
        return flags

    def _predict(self, X: Floats) -> tuple[Singles, Floats]:
        F, log_chance = self.surrogate.predict(X, self.normals)
        if np.isnan(F).any() or np.isnan(log_chance).any():
            raise FloatingPointError("a model predicts NaN")
        return self._rooms(focused(F, self.focus)), log_chance

    def _rooms(self, F: Floats) -> Singles:
        if self.box is None:
            return np.ones(F.shape, np.float32)
        return np.clip((self.box[1] - F) / (self.box[1] - self.box[0]), -1e3, 1e3).astype(np.float32)
