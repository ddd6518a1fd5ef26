"""The base of methods that go through phases."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.base import Heuristic


class Phased(Heuristic):
    """Each phase has its number of points, however batches and budgets cut them up. `start` must `enter` the first."""

    @property
    def phase(self) -> int:
        return int(self.memory["phase"][0])

    def enter(self, phase: int, points: int) -> None:
        self.memory["phase"] = np.array([phase, 0, max(1, points)])

    def propose(self, span: slice, rng: Stream) -> Floats:
        """Points for this span of the phase, or for the first few of it."""
        raise NotImplementedError

    def learn(self, span: slice, children: Population, rng: Stream) -> None:
        raise NotImplementedError

    def go_on(self, rng: Stream) -> None:
        """The phase is over: `enter` the next."""
        raise NotImplementedError

    def ask(self, count: int, rng: Stream) -> Floats:
        _, done, points = self.memory["phase"].tolist()
        return self.propose(slice(done, min(done + count, points)), rng)

    def tell(self, children: Population, rng: Stream) -> None:
        _, done, points = self.memory["phase"].tolist()
        self.learn(slice(done, done + len(children)), children, rng)
        self.memory["phase"][1] += len(children)
        if done + len(children) >= points:
            self.go_on(rng)


def length(span: slice) -> int:
    return int(span.stop - span.start)
