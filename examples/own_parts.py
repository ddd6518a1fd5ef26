"""A heuristic, a selection rule, an acceptance rule and a reward of one's own."""

import numpy as np

import raydhh


class Jiggle(raydhh.Heuristic):
    step: float = 0.02

    def ask(self, count, rng):
        random, space = rng.numpy(), self.setting.space
        parents = self.population.X[random.integers(len(self.population), size=count)]
        return parents + self.step * (space.upper - space.lower) * random.standard_normal(parents.shape)


class Greedy(raydhh.Selection):
    curiosity: float = 0.2

    def start(self, count):
        self.gains = np.full(count, np.inf)

    def select(self, rng):
        return rng.below(len(self.gains)) if rng.uniform() < self.curiosity else rng.best(self.gains)

    def update(self, move):
        self.gains[move.heuristic] = move.gain


class Annealing(raydhh.Acceptance):
    def accepts(self, move, rng):
        return move.gain >= 0 or rng.uniform() < np.exp(move.gain / (0.01 * (1.01 - move.progress)))


class Width(raydhh.Reward):
    def gain(self, move):
        return float(np.ptp(move.after.F, axis=0).sum() - np.ptp(move.before.F, axis=0).sum())
