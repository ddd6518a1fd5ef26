"""The points that were asked for and are not answered yet."""

from dataclasses import dataclass

import numpy as np

from raydhh.controller.events import GIVEN
from raydhh.core.arrays import Floats, Ints


@dataclass
class UnderWay:
    """Oldest first. `authors` says who proposed each, as the trace does. `ids` count all ever added, from 1."""

    X: Floats
    authors: Ints
    ids: Ints
    added: int = 0

    @staticmethod
    def empty(n_var: int) -> "UnderWay":
        return UnderWay(np.empty((0, n_var)), np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.X)

    def add(self, X: Floats, author: int) -> None:
        self.X, self.authors = np.vstack([self.X, X]), np.append(self.authors, np.full(len(X), author))
        self.ids = np.append(self.ids, self.added + 1 + np.arange(len(X)))
        self.added += len(X)

    def remove(self, X: Floats, ids: Ints | None = None) -> Ints:
        """The authors of these points. One that was not under way counts as given by the user.

        A noisy design may be under way several times. Then `ids` say which is meant; else it is the oldest.
        """
        staying, authors = np.ones(len(self), dtype=bool), np.full(len(X), GIVEN)
        for place, x in enumerate(X):
            same = (x == self.X).all(axis=1) if ids is None else self.ids == ids[place]
            for row in np.flatnonzero(staying & same)[:1]:
                staying[row], authors[place] = False, self.authors[row]
        self.X, self.authors, self.ids = self.X[staying], self.authors[staying], self.ids[staying]
        return authors
