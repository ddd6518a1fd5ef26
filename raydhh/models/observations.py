"""The evaluated points that models learn from: a bounded number, kept in a heuristic's memory."""

import numpy as np

from raydhh.components.snapshot import Memory, recall, store
from raydhh.core.arrays import Floats, Ints
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.kernels.sorting import front_ranks
from raydhh.measuring.fronts import best_part
from raydhh.preferences.focus import in_focus

_KEPT = 600
_MOST_RANKED = 4_000  # ranking holds a bit for every pair


def as_memory(observed: Population) -> Memory:
    memory: Memory = {}
    store(memory, "observed", observed)
    return memory


def stored_in(memory: Memory) -> Population:
    return recall(memory, "observed")


def observe(memory: Memory, newcomers: Population, rng: Stream, focus: Floats | None = None) -> Population:
    """Add to the memory those of `newcomers` that it lacks, and return what it then holds, oldest first."""
    held = [stored_in(memory)] if "observed_X" in memory else []
    observed = Population.join([*held, newcomers])
    first = {x.tobytes(): row for row, x in reversed(list(enumerate(observed.X)))}
    observed = observed.take(np.array(sorted(first.values()), dtype=np.int64))
    if len(observed) > 1.25 * _KEPT:
        observed = observed.take(most_useful(ranks_of(in_focus(observed, focus)), _KEPT, rng))
    memory.update(as_memory(observed))
    return observed


def candidates_among(points: Population, rng: Stream) -> Population:
    """Of any number of points, few enough for `observe`: the best, the latest, and others at random."""
    if len(points) <= _MOST_RANKED:
        return points
    drawn = np.sort(rng.numpy().choice(len(points), _MOST_RANKED // 2, replace=False))
    return Population.join([points.take(drawn), best_part(points, _KEPT // 2), points.take(slice(-_KEPT // 4, None))])


def ranks_of(observed: Population) -> Floats:
    """The front of each feasible point, from 0. The others follow, by violation."""
    feasible = observed.violation == 0
    ranks = len(observed) + observed.violation.argsort(kind="stable").argsort().astype(float)
    if feasible.any():
        ranks[feasible] = front_ranks(observed.F[feasible])
    return ranks


def most_useful(ranks: Floats, count: int, rng: Stream) -> Ints:
    """At most `count` rows, in their order: the best half, the latest quarter, and others at random.

    The latest correct the model where it was just wrong, and the others keep it sound far from the front.
    """
    if len(ranks) <= count:
        return np.arange(len(ranks))
    priorities = rng.numpy().random(len(ranks))
    priorities[np.argsort(ranks + priorities)[: count // 2]] += 1
    priorities[-(count // 4) :] += 1
    return np.sort(np.argsort(-priorities)[:count])
