"""Which designs of a noisy problem are evaluated again, and the front that their means give.

While the search runs, the members of the front that have the fewest answers are repeated, as in the rolling tide
algorithm (Fieldsend and Everson 2015), so a lucky draw does not last. But a design is on the front partly by luck even
then. So the last part of the budget goes to a few finalists, and only those fresh answers are reported.
"""

import dataclasses
from typing import Any

import numpy as np

from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.measuring.fronts import best_part, front_of
from raydhh.measuring.samples import Samples
from raydhh.preferences.goals import Goals
from raydhh.preferences.near_goals import front_near

K = dict(final=0.2, repeat=0.3, caution=2.0, apart=2.0)
_FEWEST_ANSWERS, _FEWEST_FINALISTS = 3, 5
_MOST_DESIGNS = 2_000


class Repeats:
    """
    Attributes:
        search_budget: The evaluations after which only the finalists are evaluated.
        issued: The repeats so far: of the search, and then of the finalists.
    """

    def __init__(self, setting: Setting, goals: Goals | None) -> None:
        self.setting, self.goals = setting, goals
        self.search_budget = setting.evaluations - int(K["final"] * setting.evaluations)
        self.samples = Samples.of_none(setting.empty_population().X, setting.n_obj, setting.n_con)
        self.finalists: Samples | None = None
        self.issued = [0, 0]

    def note(self, points: Population) -> Population:
        """Take in answers. Returns the same designs with their means."""
        self.samples.add(points, new_designs=True)
        if self.finalists:
            self.finalists.add(points, new_designs=False)
        revised, most = self.samples.revised(points), max(_MOST_DESIGNS, 10 * self.setting.population)
        if len(self.samples) > 2 * most:
            best = best_part(self.samples.population(), most)
            self.samples = self.samples.take(np.sort(self.samples.rows_of(best.X)))
        return revised

    def due(self, kept: Population, asked: int, under_way: Floats, fewest: int, most: int) -> Floats:
        """From `fewest` to `most` designs to evaluate again, or none. Call `issue` once that is certain to happen."""
        most = min(most, self.setting.evaluations - asked)
        if asked >= self.search_budget and len(self.samples):
            self.finalists = self.finalists or self._choose_finalists(self.setting.evaluations - asked)
            return self.finalists.X[(self.issued[1] + np.arange(most)) % len(self.finalists)]
        opening = min(self.setting.population, self.search_budget // 4)
        count = min(most, int(K["repeat"] * (asked - opening)) - self.issued[0], self.search_budget - asked)
        if count < fewest:
            return under_way[:0]
        rows = self.samples.rows_of(front_of(self.samples.revised(kept), self.setting.population).X)
        rows = rows[rows >= 0]
        counts = self.samples.counts[rows] + (self.samples.rows_of(under_way)[:, None] == rows).sum(axis=0)
        turns = np.argsort(counts + np.arange(count)[:, None], axis=None, kind="stable")[:count]
        return self.samples.X[rows[turns % max(1, len(rows))]]

    def issue(self, count: int) -> None:
        self.issued[bool(self.finalists)] += count

    def front(self, is_over: bool) -> tuple[Population, Floats]:
        """With a row for each member: its count of answers, then the standard errors of its values."""
        samples, size = self.samples, self.setting.population
        if is_over and self.finalists and self.finalists.counts.any():
            samples = self.finalists.take(np.flatnonzero(self.finalists.counts))
        else:
            samples = samples.take(samples.rows_of(front_near(self.goals, self._cautious(), size).X))
        samples = samples.take(samples.rows_of(front_of(samples.population(), size).X))
        return samples.population(), np.column_stack([samples.counts, samples.standard_errors()])

    def _cautious(self) -> Population:
        """Each design as it may well turn out: worse by a few standard errors."""
        samples = self.samples
        margins = K["caution"] * samples.noise() / np.sqrt(samples.counts)[:, None]
        if (cautious := samples.population(margins)).violation.all():
            margins[:, samples.n_obj :] = 0
            return samples.population(margins)
        return cautious

    def _choose_finalists(self, budget: int) -> Samples:
        """No more than their means can tell apart: n lie extent / n apart, with errors of noise / sqrt(budget / n)."""
        cautious, n_obj = self._cautious(), self.setting.n_obj
        front, noise = front_of(cautious, self.setting.population), self.samples.noise()[:n_obj]
        with np.errstate(divide="ignore", invalid="ignore"):
            clearness = np.nan_to_num(np.ptp(front.F, axis=0) * np.sqrt(budget) / (K["apart"] * noise), posinf=1e9)
        spread_over = max(1, min(n_obj - 1, 3))
        distinct = max(_FEWEST_FINALISTS, np.median(clearness) ** (2 * spread_over / (2 + spread_over)))
        count = int(max(1, min(self.setting.population, budget // _FEWEST_ANSWERS, distinct)))
        return Samples.of_none(front_near(self.goals, cautious, count).X, n_obj, self.setting.n_con)

    def state(self) -> dict[str, Any]:
        parts = {"samples": self.samples, "finalists": self.finalists}
        return {name: dataclasses.asdict(part) for name, part in parts.items() if part is not None} | {
            "issued": self.issued
        }

    def restore(self, state: dict[str, Any], spent: int) -> None:
        """Under a larger budget the search goes on, and the finalists are chosen anew."""
        self.samples, self.issued = Samples(**state["samples"]), state["issued"]
        if "finalists" in state and spent >= self.search_budget:
            self.finalists = Samples(**state["finalists"])
        else:
            self.issued = [sum(self.issued), 0]
