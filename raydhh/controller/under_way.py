"""The points that were asked for and are not answered yet."""

from dataclasses import dataclass

import numpy as np

from raydhh.controller.events import GIVEN
from raydhh.core.arrays import Floats, Ints


@dataclass
class UnderWay:
    """Oldest first. `authors` says who proposed each, as the trace does."""

    X: Floats
    authors: Ints

    @staticmethod
    def empty(n_var: int) -> "UnderWay":
        return UnderWay(np.empty((0, n_var)), np.empty(0, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.X)

    def add(self, X: Floats, author: int) -> None:
        self.X, self.authors = np.vstack([self.X, X]), np.append(self.authors, np.full(len(X), author))

    def remove(self, X: Floats) -> Ints:
        """The authors of these points. One that was not under way counts as given by the user."""
        staying, authors = np.ones(len(self), dtype=bool), np.full(len(X), GIVEN)
        for place, x in enumerate(X):
            for row in np.flatnonzero(staying & (x == self.X).all(axis=1))[:1]:
                staying[row], authors[place] = False, self.authors[row]
        self.X, self.authors = self.X[staying], self.authors[staying]
        return authors
