"""The models of a problem that has targets, limits or formulas. They are of its outputs as they come.

A distance from a target has a kink, and a formula may be steep where its outputs are smooth. So those are computed from
samples of the outputs' models (Astudillo and Frazier 2019), and a formula of variables needs no model at all.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.formulas import Formulas
from raydhh.core.limits import LARGEST_OBJECTIVE, MAX_MODELLED_CONSTRAINTS
from raydhh.core.population import Population
from raydhh.core.question import Question
from raydhh.core.random_streams import Stream, derive
from raydhh.core.variables import Space
from raydhh.models.fitting import model_inputs
from raydhh.models.gaussian_process import GaussianProcess, latin_normals, log_chance_between
from raydhh.models.surrogate import Surrogate


class OutputSurrogate(Surrogate):
    """
    Attributes:
        models: By output. Each is of the output times its entry in `signs`, so that higher is worse if that is known.
        limited: The places of the constraints that are judged on those.
        composed: Whether the objectives are too.
    """

    def __init__(self, question: Question, formulas: Formulas | None, space: Space, *others: Any) -> None:
        self.question, self.formulas, self.composed = question, formulas or Formulas({}, space, (), False), False
        self.models: dict[str, GaussianProcess] = {}
        self.signs = {name: -1.0 for name, limit in question.limits.items() if np.isinf(limit.upper)}
        self.signs |= dict(zip(question.objectives, question.signs.tolist(), strict=True))
        super().__init__(space, *others)

    @property
    def has_objectives(self) -> bool:
        return self.composed or super().has_objectives

    @property
    def normals_needed(self) -> int:
        return max(len(self.models), super().normals_needed)

    def predict(self, X: Floats, normals: Floats) -> tuple[Floats, Floats]:
        F, log_chance = super().predict(X, normals)
        points = model_inputs(self.space, X)
        if self.composed:
            columns = self._sampled(X, points, self.question.objectives, normals)
            outputs = np.stack(np.broadcast_arrays(F[..., 0], *columns)[1:], axis=-1)
            F = self.question.objectives_of(outputs)
            F = np.where(np.abs(F) <= LARGEST_OBJECTIVE, F, LARGEST_OBJECTIVE)  # where a formula has no value
        return F, log_chance + self._log_chance_of_limits(X, points)

    def _fit_constraints(self, data: Population) -> list[GaussianProcess]:
        """Those that have been violated most. Any others are modelled as for any problem."""
        question, counts = self.question, np.count_nonzero(np.isfinite(data.G) & (data.G > 0), axis=0)
        counts[[name in question.exact for name in question.constraints]] = 0
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
        self.limited, others = order[:MAX_MODELLED_CONSTRAINTS], order[MAX_MODELLED_CONSTRAINTS:]
        self._model(data, [question.constraints[place] for place in self.limited])
        return super()._fit_constraints(Population(data.X, data.F, data.G[:, others], data.violation))

    def _fit_objectives(self, data: Population, ranks: Floats, box: Floats) -> None:
        names = self.question.objectives
        self.composed = any(name in self.formulas.given for name in names) or not np.isnan(self.question.targets).all()
        if self.composed:
            self._model(data, names)
        else:
            super()._fit_objectives(data, ranks, box)

    def _model(self, data: Population, names: Iterable[str]) -> None:
        """Fit a model to each output behind these names that has none yet."""
        wanted = self.formulas.behind(names).difference(self.formulas.given, self.models)
        outputs = zip(self.question.names, self.question.outputs_of(data).T, strict=True)
        columns = {name: self.signs.get(name, 1) * values for name, values in outputs if name in wanted}
        if not all(np.isfinite(values).any() for values in columns.values()):
            raise FloatingPointError("an output has no value yet")
        keyed = {f"output{self.question.names.index(name)}": values for name, values in columns.items()}
        self.models.update(zip(columns, self._fit(self.X, keyed), strict=True))

    def _sampled(self, X: Floats, points: Floats, names: list[str], normals: Floats) -> list[Floats]:
        wanted = self.formulas.behind(names)
        outputs = {
            name: self.signs.get(name, 1) * model.sample(points, normals[:, column])
            for column, (name, model) in enumerate(self.models.items())
            if name in wanted
        }
        values = self.formulas.compute(X, outputs, names)
        return [values[name] for name in names]

    def _log_chance_of_limits(self, X: Floats, points: Floats) -> Floats:
        question, log_chance, of_formulas = self.question, np.zeros(len(X)), []
        for place in self.limited:
            name, bounds = question.constraints[place], np.array([question.lower[place], question.upper[place]])
            if name not in self.models:
                of_formulas.append((name, bounds))
            elif not self.models[name].is_flat:  # one that has always said the same shows no way
                log_chance += self.models[name].log_chance_between(points, *np.sort(self.signs.get(name, 1) * bounds))
        if of_formulas:
            normals = latin_normals(len(self.models), Stream(derive("limits")))
            samples = self._sampled(X, points, [name for name, _ in of_formulas], normals)
            for values, (_, bounds) in zip(samples, of_formulas, strict=True):
                with np.errstate(all="ignore"):
                    chances = log_chance_between(values.mean(axis=1), values.std(axis=1) + 1e-300, *bounds)
                log_chance += np.nan_to_num(chances, nan=-1e3)
        return log_chance
