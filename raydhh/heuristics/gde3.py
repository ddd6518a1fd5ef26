"""GDE3 (Kukkonen and Lampinen 2005)."""

import numpy as np

from raydhh.components.parameters import Positive, Share
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import Heuristic
from raydhh.kernels.mating import strangers
from raydhh.kernels.random_draws import draws
from raydhh.kernels.sorting import compare_rows
from raydhh.kernels.variation import combine


class GDE3(Heuristic):
    """DE/rand/1/bin. A trial meets its target; if neither dominates, both go on to NSGA-II survival."""

    name = "gde3"
    family = "ranked"
    step: Positive = 0.5
    crossover_rate: Share = 0.5

    def ask(self, count: int, rng: Stream) -> Floats:
        X, weights = self.population.X, np.array([[1.0, self.step, -self.step]])
        targets = self.memory["targets"] = draws(count, len(X), rng.state)
        donors = strangers(targets, len(X), 3, rng.state)
        return combine(X, targets, donors, weights, self.crossover_rate, self.setting.space.box, rng.state)

    def tell(self, children: Population, rng: Stream) -> None:
        parents, targets = self.population, self.memory["targets"][: len(children)]
        duels = compare_rows(children.F, children.violation, parents.F.take(targets, 0), parents.violation[targets])
        staying = np.ones(len(parents), dtype=bool)
        staying[targets[(duels == -1) | (duels == 2)]] = False
        self.keep_best(parents.take(staying), children.take(duels != 1), rng)
