"""Random streams that are named, not shared: the same name always gives the same numbers."""

import hashlib
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from raydhh.core.arrays import Floats

# SplitMix64 (Steele, Lea and Flood 2014). Its state is one word, so kernels advance it at no cost.
STEP, FIRST_MIX, SECOND_MIX = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_WORD = 2**64 - 1


def derive(*name: int | str) -> int:
    """The starting word of the stream with this name, such as (seed, decision, heuristic)."""
    text = "/".join(map(str, name)).encode(errors="surrogatepass")
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little")


class Stream:
    """The only source of chance that a heuristic or a rule may use, if runs are to repeat."""

    __slots__ = ("state",)

    def __init__(self, word: int) -> None:
        self.state = np.array([word], dtype=np.uint64)

    def _next(self) -> int:
        self.state[0] = word = (self.state.item() + STEP) & _WORD
        word = ((word ^ (word >> 30)) * FIRST_MIX) & _WORD
        word = ((word ^ (word >> 27)) * SECOND_MIX) & _WORD
        return word ^ (word >> 31)

    def uniform(self) -> float:
        """A number in [0, 1)."""
        return (self._next() >> 11) / 2**53

    def below(self, count: int) -> int:
        """One of 0, 1, ..., count - 1."""
        return int(self.uniform() * count)

    def roulette(self, weights: Sequence[float] | Floats) -> int:
        """An index, drawn in proportion to `weights`; uniformly if they are all zero."""
        totals = list(accumulate(weights))
        if totals[-1] <= 0:
            return self.below(len(totals))
        mark = self.uniform() * totals[-1]
        return next((index for index, total in enumerate(totals) if total > mark), len(totals) - 1)

    def best(self, scores: Sequence[float] | Floats) -> int:
        """The index of the largest score, with ties broken by chance."""
        top = max(scores)
        tied = [index for index, score in enumerate(scores) if score == top]
        return tied[self.below(len(tied))]

    def numpy(self) -> np.random.Generator:
        """A NumPy generator seeded from this stream. Ask for a new one in each call; do not keep it."""
        return np.random.default_rng(self._next())
