"""The seed of each evaluation of a noisy function."""

import numpy as np

from raydhh.core.arrays import Ints
from raydhh.core.random_streams import derive

_BITS = 31  # so that a seed fits the signed integer of any program
_MASK = 2**_BITS - 1


class Seeds:
    """They follow from the run's seed, and no two evaluations of a run have the same."""

    def __init__(self, run_seed: int) -> None:
        self.offset, self.next = derive(run_seed, "evaluations") & _MASK, 0
        self.used: set[int] = set()

    def of(self, numbers: Ints) -> Ints:
        """Each step can be undone, so distinct numbers give distinct seeds. Neighbours get unrelated ones."""
        seeds = (numbers + self.offset) & _MASK
        for odd in (0x2C1B3C6D, 0x297A2D39):
            seeds = ((seeds ^ (seeds >> 15)) * odd) & _MASK
        return seeds ^ (seeds >> 16)

    def unused(self, count: int) -> Ints:
        """For evaluations whose numbers are not known yet."""
        seeds: list[int] = []
        while missing := count - len(seeds):
            seeds += [seed for seed in self.of(self.next + np.arange(missing)).tolist() if seed not in self.used]
            self.next += missing
        return np.array(seeds, dtype=np.int64)
