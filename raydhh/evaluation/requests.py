"""Requests: evaluations that are asked for. Sandboxes import this, so it avoids numba."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import derive

_SEED_MASK = 2**31 - 1  # so that a seed fits the signed integer of any program


@dataclass(slots=True)
class Requests:
    """
    Attributes:
        ids: What each is known by from now on. A run counts them from 0, and the journal calls them `(evaluation)`.
        authors: Who proposed each, as the trace has it.
        seeds: For a noisy function.
    """

    ids: Ints
    X: Floats
    authors: Ints
    seeds: Ints | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Any) -> "Requests":
        return Requests(
            self.ids[rows], self.X[rows], self.authors[rows], None if self.seeds is None else self.seeds[rows]
        )

    def one(self, row: int) -> "Requests":
        return self.take(slice(row, row + 1))

    @staticmethod
    def join(parts: list["Requests"]) -> "Requests":
        ids, X, authors = (np.concatenate([getattr(part, name) for part in parts]) for name in ("ids", "X", "authors"))
        seeds = [part.seeds for part in parts if part.seeds is not None]
        return Requests(ids, X, authors, np.concatenate(seeds) if seeds else None)

    @staticmethod
    def empty(n_var: int) -> "Requests":
        return Requests(np.empty(0, dtype=np.int64), np.empty((0, n_var)), np.empty(0, dtype=np.int64))


def seeds_of(ids: Ints, run_seed: int) -> Ints:
    """Each step can be undone, so distinct ids give distinct seeds. Neighbours get unrelated ones."""
    seeds = (ids + (derive(run_seed, "evaluations") & _SEED_MASK)) & _SEED_MASK
    for odd in (0x2C1B3C6D, 0x297A2D39):
        seeds = ((seeds ^ (seeds >> 15)) * odd) & _SEED_MASK
    return seeds ^ (seeds >> 16)
