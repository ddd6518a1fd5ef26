"""A pymoo algorithm as a member of a pool."""

import copy
from typing import Any

import numpy as np

from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats
from raydhh.core.errors import InputError, one_line
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import Heuristic, pick
from raydhh.kernels.variation import sample


class FromPymoo(Heuristic):
    """Each generation, a fresh copy of the algorithm takes the population, makes children and picks survivors.

    So it resumes exactly, but whatever else the algorithm would remember between generations is forgotten.
    """

    name = "pymoo"
    algorithm: Any

    @property
    def label(self) -> str:
        return f"pymoo-{type(self.algorithm).__name__.lower()}"

    def prepare(self, setting: Setting) -> None:
        from pymoo.core.algorithm import LoopwiseAlgorithm
        from pymoo.core.problem import Problem

        super().prepare(setting)
        if isinstance(self.algorithm, LoopwiseAlgorithm):
            raise InputError(f"{self.label} makes one child at a time and cannot join a pool; for MOEA/D use 'moead'")
        self.shell = Problem(
            setting.n_var, setting.n_obj, setting.n_con, xl=setting.space.lower, xu=setting.space.upper
        )
        try:
            copy.deepcopy(self.algorithm).setup(self.shell)
        except Exception as error:
            raise InputError(f"{self.label} does not take this problem: {one_line(error)}") from error

    def ask(self, count: int, rng: Stream) -> Floats:
        self.running = copy.deepcopy(self.algorithm)
        self.running.pop_size = self.running.n_offsprings = self.setting.population
        self.running.setup(self.shell, seed=rng.below(2**32), termination=("n_gen", 2**31))
        members = self.population.take(np.arange(self.setting.population) % len(self.population))
        self.population = members
        self.running.tell(infills=self._evaluated(None, members, 0))
        self.offspring = self.running.ask()
        if self.offspring is None or not len(self.offspring):  # pymoo found no child that is not a duplicate
            self.offspring = None
            return sample(count, self.setting.space.box, rng.state)
        return self.offspring.get("X")[:count]

    def tell(self, children: Population, rng: Stream) -> None:
        if self.offspring is None or len(children) < len(self.offspring):
            return super().tell(children, rng)
        self.running.tell(infills=self._evaluated(self.offspring, children, len(self.population)))
        self.population = pick(self.running.pop.get("row").astype(np.int64), self.population, children)
        return None

    def _evaluated(self, individuals: Any, values: Population, first_row: int) -> Any:
        from pymoo.core.population import Population as Individuals

        individuals = Individuals.new(X=values.X) if individuals is None else individuals
        F, G = (np.nan_to_num(array, nan=1e30, posinf=1e30) for array in (values.F, values.G))
        individuals.set(X=values.X, F=F, G=G, H=np.empty((len(F), 0)), row=first_row + np.arange(len(F)))
        for individual in individuals:
            individual.evaluated.update(("F", "G", "H"))
        return individuals
