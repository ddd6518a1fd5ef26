"""What the heuristics share that search from a point of their own, and learn from each batch."""

import numpy as np

from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.core.variables import CHOICE, ORDER, Space
from raydhh.heuristics.genetic import Tournament


def scaled_columns(space: Space) -> Ints:
    """The columns that can vary, and in which near values are alike."""
    return np.flatnonzero((space.upper > space.lower) & ~np.isin(space.kinds, (CHOICE, ORDER)))


class LocalSearch(Tournament):
    """A subclass searches the `columns` that have a scale, within `box`.

    Choices and orders are bred. Where other heuristics see to them, a child takes those of the nearest member instead,
    so that they do not blur what the search compares.
    """

    family = "ranked"
    breeds_others = True

    @property
    def varies_blindly(self) -> bool:
        return self.breeds_others

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        self.columns = scaled_columns(setting.space)
        self.box = np.ascontiguousarray(setting.space.box[:, self.columns])

    def ask(self, count: int, rng: Stream) -> Floats:
        if len(self.columns) == self.setting.n_var:
            return self.search(self.population.X, count, rng)
        if not self.breeds_others:
            X, widths = self.population.X[:, self.columns], self.box[1] - self.box[0]
            numbers = self.search(X, count, rng)
            own, members = (numbers - self.box[0]) / widths, (X - self.box[0]) / widths
            distances = np.square(members).sum(axis=1) - 2 * np.einsum("ik,jk->ij", own, members)
            children = self.population.X[distances.argmin(axis=1)]
            children[:, self.columns] = numbers
            return children
        children = super().ask(count, rng)
        if len(self.columns):
            children[:, self.columns] = self.search(self.population.X[:, self.columns], count, rng)
        return children

    def search(self, X: Floats, count: int, rng: Stream) -> Floats:
        """`count` new rows, given those of the population."""
        raise NotImplementedError

    def tell(self, children: Population, rng: Stream) -> None:
        self.review(children)
        super().tell(children, rng)
