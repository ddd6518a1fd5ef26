"""What operators that work column by column cannot know of catalogues, conditions and sparse mixtures.

It is put right in their children, so that no heuristic has to know of it.
"""

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.blocks import Block
from raydhh.core.random_streams import Stream
from raydhh.core.variables import CHOICE, Space
from raydhh.kernels.catalogues import rows_near
from raydhh.kernels.variation import legalise, sample
from raydhh.models.descriptors import descriptors_of

_MOST_PARENTS = 128
_INHERITED = 0.7  # of the variables that come to exist, where a parent has them
_SUBSTITUTED = 0.2


def follow_structure(space: Space, X: Floats, parents: Floats, rng: Stream) -> None:
    """In place, for legal children. Each is taken to stem from the one of `parents` that is most like it."""
    if not (space.catalogues or space.has_rules) or not len(parents):
        return
    random = rng.numpy()
    for block, at in space.sparse:
        _substitute(block, X[:, at], random)
    if space.catalogues or space.conditions:
        own = _likeliest(space, X, random.permutation(parents)[:_MOST_PARENTS], random)
        is_copy = (own == X).all(axis=1)
        for column, descriptors in descriptors_of(space).items():
            # A row that no parent has was drawn at random.
            moved = (is_copy | ~np.isin(X[:, column], parents[:, column])) & space.exists(own)[:, column]
            X[moved, column] = rows_near(own[moved, column].astype(np.int64), *descriptors, rng.state)
        if space.conditions:
            _wake(space, X, ~space.exists(own), parents, random, rng)
    legalise(X, space.box, rng.state)


def _likeliest(space: Space, X: Floats, parents: Floats, random: np.random.Generator) -> Floats:
    widths, distances = (
        np.where(space.upper > space.lower, space.upper - space.lower, 1),
        np.zeros((len(X), len(parents))),
    )
    for column in range(len(space)):
        gaps = np.abs(X[:, column, None] - parents[:, column])
        distances += gaps > 0 if space.kinds[column] == CHOICE else gaps / widths[column]
    return parents[(distances + 1e-9 * random.random(distances.shape)).argmin(axis=1)]


def _wake(
    space: Space, X: Floats, was_absent: Flags, parents: Floats, random: np.random.Generator, rng: Stream
) -> None:
    """Where a variable rests says nothing. One that comes to exist is inherited from a parent that has it, or drawn."""
    drawn, has = sample(len(X), space.box, rng.state), space.exists(parents)
    inherits, luck = random.random(len(X)) < _INHERITED, random.random(len(parents))
    turn = random.integers(len(parents), size=len(X))
    for _, at, _ in space.conditions.variables:
        rows = np.flatnonzero(was_absent[:, at.start] & (X[:, at] == space.resting[at]).all(axis=1))
        X[rows, at] = drawn[rows, at]
        if len(donors := np.flatnonzero(has[:, at.start])):
            heirs = rows[inherits[rows]]  # a child takes all the variables of a branch from one donor
            X[heirs, at] = parents[donors[luck[donors].argsort()][turn[heirs] % len(donors)], at]


def _substitute(block: Block, mixtures: Floats, random: np.random.Generator) -> None:
    """A share that a small step has brought in would be dropped again. Sometimes it takes the place of a larger one."""
    most, counts = block.stated["most"], np.count_nonzero(mixtures, axis=1)
    rows = np.flatnonzero((counts > most) & (random.random(len(mixtures)) < _SUBSTITUTED))
    order, each = np.argsort(-mixtures[rows], axis=1, kind="stable"), np.arange(len(rows))
    old, new = order[each, random.integers(most, size=len(rows))], order[each, random.integers(most, counts[rows])]
    mixtures[rows, old], mixtures[rows, new] = mixtures[rows, new], mixtures[rows, old]
