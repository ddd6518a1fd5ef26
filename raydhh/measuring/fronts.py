"""The best part of a population."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.kernels.crowding import crowding_survival
from raydhh.kernels.rows import extent
from raydhh.kernels.sorting import non_dominated

_CHUNK = 5000  # dominance is held for every pair, so a long journal is filtered in parts


def front_objectives(population: Population) -> Floats:
    """The objectives of the feasible, non-dominated members."""
    F = population.feasible_objectives()
    return F[non_dominated(F)]


def known_objectives(population: Population) -> Floats:
    """The objectives, with the worst of the others in place of any that is not known."""
    F = population.F
    if F.max(initial=0) < np.inf:
        return F
    return np.where(np.inf > F, F, np.nan_to_num(extent(F)[1], neginf=0))


def best_part(population: Population, most: int) -> Population:
    """At most `most` members of a population of any size: by violation, front and crowding distance."""
    if len(population) <= most:
        return population
    if np.count_nonzero(population.violation == 0) <= most:
        return population.take(population.violation.argsort(kind="stable")[:most])
    feasible, best = population.take(population.violation == 0), population.take(slice(0))
    for start in range(0, len(feasible), _CHUNK):
        best = Population.join([best, feasible.take(slice(start, start + _CHUNK))])
        best = best.take(crowding_survival(best.F, most)[0])
    return best


def front_of(population: Population, most: int) -> Population:
    """At most `most` distinct non-dominated members, by first objective: the feasible, or else the least violating."""
    least = population.violation.min(initial=np.inf) if most > 0 else np.inf
    best = population.take((population.violation == least) & np.isfinite(population.violation))
    front = best.take(slice(0))
    for start in range(0, len(best), _CHUNK):
        front = Population.join([front, best.take(slice(start, start + _CHUNK))])
        front = front.take(non_dominated(front.F))
        front = front.take(list({x.tobytes(): row for row, x in enumerate(front.X)}.values()))
        if len(front) > most:
            front = front.take(crowding_survival(front.F, most)[0])
    return front.take(np.lexsort(front.F.T[::-1]))
