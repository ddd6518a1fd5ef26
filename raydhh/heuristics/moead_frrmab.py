"""MOEA/D-FRRMAB (Li, Fialho, Kwong and Zhang 2014)."""

import numpy as np

from raydhh.components.parameters import NonNegative, Share
from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.moead import MOEADDE
from raydhh.kernels.bandit import promising_subproblems, pull_batch
from raydhh.kernels.decomposition import own_values

_ROUNDS_BETWEEN_UPDATES = 50


class MOEADFRRMAB(MOEADDE):
    """A bandit picks one of four DE operators for each child; promising subproblems get more children."""

    name = "moead-frrmab"
    exploration: NonNegative = 5.0
    decay: Share = 1.0

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        f = k = self.step
        self.operators = np.array(
            [
                [1, f, -f, 0, 0, 0],  # rand/1
                [1, f, -f, f, -f, 0],  # rand/2
                [1 + k, -k, f, -f, f, -f],  # current-to-rand/2
                [1 + k, -k, f, -f, 0, 0],  # current-to-rand/1
            ]
        )
        self.corners = np.unique(self.weights.argmax(axis=0))

    def start(self, population: Population, rng: Stream) -> None:
        super().start(population, rng)
        self.memory.update(
            utility=np.ones(len(self.weights)),
            earlier=self.population.F,
            rounds=np.zeros(1, dtype=np.int64),
            arms=np.empty(0, dtype=np.int64),
            rewards=np.empty(0),
        )

    def ask(self, count: int, rng: Stream) -> Floats:
        memory = self.memory
        count = min(count, max(len(self.weights) // 5, len(self.corners) + 1))
        homes = promising_subproblems(memory["utility"], self.corners, count, rng.state)
        arms = pull_batch(memory["arms"], memory["rewards"], count, 4, self.exploration, self.decay, rng.state)
        memory["pending"] = arms
        return self.trials(homes, self.mates(homes, 5, rng), self.operators.take(arms, 0), rng)

    def tell(self, children: Population, rng: Stream) -> None:
        memory, window = self.memory, max(len(self.weights) // 2, 4)
        memory["rewards"] = np.concatenate((memory["rewards"], self.replace_incumbents(children, rng)))[-window:]
        memory["arms"] = np.concatenate((memory["arms"], memory["pending"][: len(children)]))[-window:]
        memory["rounds"][0] += 1
        if memory["rounds"][0] % _ROUNDS_BETWEEN_UPDATES == 0:
            self._update_utility()

    def _update_utility(self) -> None:
        memory = self.memory
        old, new = (
            own_values(F, self.weights, memory["ideal"], self.penalty_or_none)
            for F in (memory["earlier"], self.population.F)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            fall = np.nan_to_num(1 - new / old).clip(0, 1)
        memory["utility"] = np.where(fall > 0.001, 1.0, (0.95 + 0.05 * fall / 0.001) * memory["utility"])
        memory["earlier"] = self.population.F
