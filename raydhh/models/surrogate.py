"""The models of a whole problem: its objectives, its constraints, and the chance that an evaluation fails."""

import numpy as np

from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Flags, Floats
from raydhh.core.limits import MAX_MODELLED_CONSTRAINTS
from raydhh.core.population import Population
from raydhh.core.variables import Space
from raydhh.models.failures import log_chance_of_answer
from raydhh.models.fitting import fit_models, model_inputs
from raydhh.models.gaussian_process import GaussianProcess

_REFIT_AFTER = 0.08  # as a share of the points, that are new
_COMPARE_AFTER = 0.25
_RADIAL_WEIGHT = 3.0


class Surrogate:
    """Fitted to `data`, whose `ranks` are as `ranks_of` gives them. `box` is the ideal and nadir of the front, if any.

    Hyperparameters are kept in `memory` under `key`, and improved whenever `evaluated` has grown enough.

    Objectives are modelled either as they are, or as a direction and a distance from the best values seen. Where some
    variables choose the trade-off and others how good it is, the second form is far simpler. The one that better
    predicts points left out is used.
    """

    def __init__(
        self,
        space: Space,
        data: Population,
        ranks: Floats,
        box: Floats | None,
        memory: Memory,
        key: str,
        evaluated: int,
    ) -> None:
        self.space, self.memory, self.key, self.evaluated = space, memory, key, evaluated
        self.X, self.answered, self.n_obj = data.X, _finite_rows(data.F), data.F.shape[1]
        self.constraints = self._fit_constraints(data)
        failed = data.violation == np.inf
        self.failure = self._fit(self.X, {"failure": np.where(failed, 1.0, -1.0)})[0] if 0 < failed.mean() < 1 else None
        self.objectives: list[GaussianProcess] = []
        self.distance: GaussianProcess | None = None
        if box is not None and np.count_nonzero(self.answered) > 1:
            self._fit_objectives(data, ranks, box)

    @property
    def has_objectives(self) -> bool:
        return bool(self.objectives)

    @property
    def normals_needed(self) -> int:
        return self.n_obj + 1

    def predict(self, X: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The objectives of each point at each row of `normals`, which has `normals_needed` columns; and
        the logarithm of the chance that the point is feasible and does not fail."""
        points, log_chance = model_inputs(self.space, X), np.zeros(len(X))
        for model in self.constraints:
            log_chance += model.log_chance_below_zero(points)
        if self.failure is not None:
            log_chance += log_chance_of_answer(self.failure, points)
        F = np.zeros((len(X), len(normals), self.n_obj))
        for column, model in enumerate(self.objectives):
            F[..., column] = model.sample(points, normals[:, column])
        if self.distance is not None:
            F = self.origin + self.unit * _from_polar(F, self.distance.sample(points, normals[:, self.n_obj]))
        return F, log_chance

    def _fit(self, X: Floats, outputs: dict[str, Floats]) -> list[GaussianProcess]:
        """The memory holds each model's hyperparameters, followed by `evaluated` as it was when they were improved."""
        stored = {name: self.memory[key] for name in outputs if (key := f"{self.key}/{name}") in self.memory}
        recent = {name for name, own in stored.items() if abs(self.evaluated - own[-1]) < _REFIT_AFTER * len(self.X)}
        models = fit_models(self.space, X, outputs, {name: own[:-1] for name, own in stored.items()}, recent)
        for name, model in models.items():
            if name not in recent and model.hyperparameters is not None:
                self.memory[f"{self.key}/{name}"] = np.append(model.hyperparameters, self.evaluated)
        return list(models.values())

    def _fit_constraints(self, data: Population) -> list[GaussianProcess]:
        """A model for each that has been violated. If those are many, the rarer ones share that of their worst."""
        G = data.G
        counts = np.count_nonzero(np.isfinite(G) & (G > 0), axis=0)
        columns = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        own, rare = np.split(columns, [MAX_MODELLED_CONSTRAINTS - (len(columns) > MAX_MODELLED_CONSTRAINTS)])
        models = self._fit(self.X, {f"g{column}": G[:, column] for column in own})
        if len(rare) and (rows := _finite_rows(G[:, rare])).any():
            rest = G[rows][:, rare]
            models += self._fit(self.X[rows], {"worst": (rest / (np.abs(rest).mean(axis=0) + 1e-300)).max(axis=1)})
        return [model for model in models if not model.is_flat]  # one that has always said the same shows no way

    def _fit_objectives(self, data: Population, ranks: Floats, box: Floats) -> None:
        """A design that has only some of its values teaches the first form."""
        F, ranks = data.F[self.answered], ranks[self.answered]
        self.origin = np.minimum(F.min(axis=0), box[0])
        self.unit = box[1] - self.origin
        X, scaled = self.X[self.answered], (F - self.origin) / self.unit
        distances = np.linalg.norm(scaled, axis=1) + 1e-9
        polar, compared_at = self.memory.get(f"{self.key}/polar", (False, -np.inf))
        compare = F.shape[1] > 1 and abs(self.evaluated - compared_at) >= _COMPARE_AFTER * self.evaluated
        if compare or not polar:
            self.objectives = self._fit(self.X, {f"f{column}": f for column, f in enumerate(data.F.T)})
        if not (compare or polar):
            return
        directions = {f"cosine{column}": f / distances for column, f in enumerate(scaled.T)}
        *cosines, distance = self._fit(X, directions | {"distance": distances})
        if compare:
            best = np.argsort(ranks, kind="stable")[: max(10, 2 * len(F) // 3)]
            pairs = zip(self.objectives, np.isfinite(data.F).T, strict=True)
            direct = np.column_stack([model.left_out()[self.answered[known]] for model, known in pairs])
            direct = (direct - self.origin) / self.unit
            indirect = _from_polar(np.column_stack([model.left_out() for model in cosines]), distance.left_out())
            polar = _error(indirect[best], scaled[best]) < _error(direct[best], scaled[best])
            self.memory[f"{self.key}/polar"] = np.array([polar, self.evaluated], dtype=float)
        if polar:
            self.objectives, self.distance = cosines, distance


def _finite_rows(values: Floats) -> Flags:
    return np.asarray(np.isfinite(values).all(axis=1))


def _from_polar(cosines: Floats, distances: Floats) -> Floats:
    cosines = np.clip(cosines, 0, 2) + 1e-9
    return cosines * (distances / np.sqrt(np.einsum("...k,...k", cosines, cosines)))[..., None]


def _error(predicted: Floats, true: Floats) -> float:
    """A mean of logarithms, so that no single miss decides. A miss along the front does less harm than one across."""
    across = np.abs(np.linalg.norm(predicted, axis=1) - np.linalg.norm(true, axis=1))
    return float(np.log(np.abs(predicted - true).sum(axis=1) + _RADIAL_WEIGHT * across + 0.003).mean())
