"""Which designs of a noisy problem are evaluated again, what each is taken to be worth, and the front that follows.

While the search runs, the members of the front that have the fewest answers are repeated, as in the rolling tide
algorithm (Fieldsend and Everson 2015), and each design is also judged by its neighbours. So a lucky draw does not last.
But a design is on the front partly by luck even then. So the last part of the budget goes to some finalists, and only
those fresh answers are reported, together with any replicates that the run was given.
"""

import dataclasses
import functools
from typing import Any

import numpy as np

from raydhh.components.setting import Setting
from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Floats
from raydhh.core.limits import MAX_MODELLED_VARIABLES
from raydhh.core.population import Population
from raydhh.measuring.fronts import best_part, front_of
from raydhh.measuring.samples import Samples
from raydhh.measuring.thinning import front_from
from raydhh.models.smoothing import as_others_predict
from raydhh.preferences.goals import Goals
from raydhh.preferences.near_goals import front_near
from raydhh.strategies.auto.model_budget import FADING_FROM
from raydhh.strategies.base import Revision, Strategy

# Shares of the budget. Where models choose every point they allow for the noise themselves, and new points teach more.
_FINAL, _FINAL_WITH_MODELS = 0.15, 0.1
_REPEATED, _REPEATED_WITH_MODELS = 0.1, 0.04
_WINDOW = 300  # the designs that one model is fitted to
_FEWEST_ANSWERS, _FEWEST_FINALISTS = 2, 5
_MOST_DESIGNS = 2_000
_FEWEST_MODELLED = 20


def _is_left_to_models(setting: Setting, strategy: Strategy) -> bool:
    return setting.evaluations <= FADING_FROM and any(heuristic.uses_model for heuristic in strategy.pool())


def search_setting(setting: Setting, strategy: Strategy) -> Setting:
    """With only the evaluations before the finalists get the rest."""
    share = _FINAL_WITH_MODELS if _is_left_to_models(setting, strategy) else _FINAL
    return dataclasses.replace(setting, evaluations=setting.evaluations - int(share * setting.evaluations))


class Repeats:
    """
    Attributes:
        search_budget: The evaluations after which only the finalists are evaluated.
        given: The starting points that came with replicates.
        issued: The repeats so far: of the search, with those that it was spared, and then of the finalists.
        unmodelled, unfitted: The answers since the predictions were made, and since their models were last improved.
    """

    def __init__(self, setting: Setting, strategy: Strategy, goals: Goals | None, given: Samples) -> None:
        self.setting, self.goals, self.given = setting, goals, given
        self.search_budget = search_setting(setting, strategy).evaluations
        self.with_models = _is_left_to_models(setting, strategy)
        self.samples = Samples.of_none(setting.empty_population().X, setting.n_obj, setting.n_con, setting.question)
        self.finalists: Samples | None = None
        self.issued: list[Any] = [0, 0]
        self.unmodelled = self.unfitted = 0
        self.models: Memory = {}

    def note(self, points: Population, kept: Population, errors: Floats | None = None) -> tuple[Revision, Revision]:
        """Take in answers. Returns what gives any points their estimates, and what gives them their plain means."""
        is_first = not len(self.samples)  # and so the starting points, if there are any
        self.samples.add(points, new_designs=True, errors=errors)
        if is_first:
            self.samples.adopt(self.given)
        self.unmodelled += len(points)
        if self.finalists:
            self.finalists.add(points, new_designs=False, errors=errors)
        elif not self.with_models and self.unmodelled >= max(_FEWEST_MODELLED, self.setting.batch) // 2:
            self._predict(kept)
        samples, most = self.samples, max(_MOST_DESIGNS, 10 * self.setting.population)
        estimates = samples.estimates()[0]
        if len(samples) > 2 * most:
            best = samples.rows_of(best_part(samples.population(estimates), most // 2).X)
            self.samples = samples.take(np.union1d(best, np.arange(len(samples))[-most // 2 :]))
        return functools.partial(samples.revised, estimates), functools.partial(samples.revised, samples.averages())

    def _predict(self, kept: Population) -> None:
        """For the designs that the strategy keeps, and the latest."""
        samples, space = self.samples, self.setting.space
        held = samples.rows_of(kept.X)[: _WINDOW // 2]
        rows = np.union1d(held[held >= 0], np.arange(len(samples))[len(held) - _WINDOW :])
        if len(rows) >= _FEWEST_MODELLED and samples.variance().any() and len(space) <= MAX_MODELLED_VARIABLES:
            refit = self.unfitted + self.unmodelled >= len(rows)
            predicted = as_others_predict(
                space, samples.X[rows], samples.averages()[rows], samples.variance(), self.models, refit
            )
            samples.set_predictions(rows, predicted)
            self.unmodelled, self.unfitted = 0, 0 if refit else self.unfitted + self.unmodelled

    def due(self, kept: Population, asked: int, under_way: Floats, fewest: int, most: int) -> Floats:
        """From `fewest` to `most` designs to evaluate again, or none. Call `issue` once that is certain to happen."""
        samples, most = self.samples, min(most, self.setting.evaluations - asked)
        if asked >= self.search_budget and len(samples):
            if not self.finalists:
                self._predict(kept)
                self.finalists = self.finalists_of(self._choose_finalists(self.setting.evaluations - asked))
            return self.finalists.X[(self.issued[1] + np.arange(most)) % len(self.finalists)]
        count = min(most, int(self._share() * asked - self.issued[0]), self.search_budget - asked)
        if count < fewest or not len(samples):
            return under_way[:0]
        rows = samples.rows_of(front_of(samples.revised(samples.estimates()[0], kept), self.setting.population).X)
        rows = rows[rows >= 0]
        counts = samples.counts[rows] + (samples.rows_of(under_way)[:, None] == rows).sum(axis=0)
        order = np.argsort(counts + np.arange(count)[:, None], axis=None, kind="stable")[:count]
        return samples.X[rows[order % max(1, len(rows))]]

    def spare(self, given: int) -> None:
        """Designs that the user chose call for no repeats. Else whole rounds of them would follow an old file."""
        self.issued[0] += self._share() * given

    def _share(self) -> float:
        return _REPEATED_WITH_MODELS if self.with_models else _REPEATED

    def issue(self, count: int) -> None:
        self.issued[bool(self.finalists)] += count

    def front(self, is_over: bool) -> tuple[Population, Floats]:
        """With a row for each member: its count of answers, then the standard errors of its values."""
        samples, size = self.samples, self.setting.population
        if is_over and self.finalists and self.finalists.counts.any():
            samples = self.finalists.take(np.flatnonzero(self.finalists.counts))
            rows = np.arange(len(samples))
        else:
            rows = samples.rows_of(front_near(self.goals, self._cautious(), size).X)
        front = front_of(samples.population(samples.averages()).take(rows), size)
        return front, np.column_stack([samples.counts, samples.standard_errors()])[samples.rows_of(front.X)]

    def _cautious(self) -> Population:
        """Each design as it may well turn out: worse than its estimate by a deviation."""
        samples, (estimates, deviations) = self.samples, self.samples.estimates()
        cautious = samples.worse_by(estimates, deviations, in_constraints=True)
        return samples.worse_by(estimates, deviations, in_constraints=False) if cautious.violation.all() else cautious

    def _choose_finalists(self, budget: int) -> Floats:
        """No more than their means can tell apart: n lie extent / n apart, with errors of noise / sqrt(budget / n)."""
        cautious, n_obj = self._cautious(), self.setting.n_obj
        front, noise = front_of(cautious, 10 * self.setting.population), np.sqrt(self.samples.variance()[:n_obj])
        with np.errstate(divide="ignore", invalid="ignore"):
            clearness = np.nan_to_num(np.ptp(front.F, axis=0) * np.sqrt(budget) / noise, posinf=1e9)
        spread_over = max(1, min(n_obj - 1, 3))
        distinct = max(_FEWEST_FINALISTS, np.median(clearness) ** (2 * spread_over / (2 + spread_over)))
        count = int(max(1, min(self.setting.population, budget // _FEWEST_ANSWERS, distinct)))
        chosen = front_near(self.goals, cautious, count) if self.goals else front_from(front, [], count)
        return chosen.X[:count]

    def finalists_of(self, X: Floats) -> Samples:
        """Before any fresh answer."""
        finalists = Samples.of_none(X, self.setting.n_obj, self.setting.n_con, self.setting.question)
        finalists.adopt(self.given)
        return finalists

    def state(self) -> dict[str, Any]:
        parts = {"samples": self.samples, "finalists": self.finalists}
        own = {name: getattr(self, name) for name in ("issued", "unmodelled", "unfitted", "models")}
        return own | {name: part.state() for name, part in parts.items() if part is not None}

    def restore(self, state: dict[str, Any], spent: int) -> None:
        """Under a larger budget the search goes on, and the finalists are chosen anew."""
        vars(self).update(state, samples=Samples(**state["samples"], question=self.setting.question), finalists=None)
        if "finalists" in state and spent >= self.search_budget:
            self.finalists = Samples(**state["finalists"], question=self.setting.question)
        else:
            self.issued = [sum(self.issued), 0]
