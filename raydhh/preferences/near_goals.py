"""The front of a search with goals: up to half of it lies near them, and the rest shows what else there is."""

import numpy as np

from raydhh.core.population import Population
from raydhh.measuring.fronts import front_of
from raydhh.measuring.thinning import front_from
from raydhh.preferences.choosing import decide
from raydhh.preferences.goals import Goals

_NEAR = 1.0  # how far a worst score may lie above the least


def nearest_to(goals: Goals, population: Population, size: int) -> Population:
    """Feasible and non-dominated: the one that `choose` would take, and others about it, up to half of `size`."""
    feasible = population.take(population.violation == 0)
    if not len(feasible):
        return feasible
    worst = goals.worst(feasible.F)
    only_those_that_meet = not goals.given.all() and worst.min() <= 0
    near = feasible.take(worst <= (0 if only_those_that_meet else worst.min() + _NEAR))
    near = front_of(near, len(near))
    if len(near) <= (most := max(1, size // 2)):
        return near
    chosen = decide(near.F, np.where(goals.given, 0.0, 1.0), goals).chosen
    return front_of(Population.join([near.take([chosen]), front_of(near, most - 1)]), size)


def front_near(goals: Goals | None, population: Population, size: int) -> Population:
    """At most `size` non-dominated members."""
    if goals is None or not len(near := nearest_to(goals, population, size)):
        return front_of(population, size)
    if len(near) == size:
        return near
    held = {x.tobytes() for x in near.X}
    front = front_of(Population.join([near, front_of(population, 10 * size)]), 11 * size)
    others = front.take(np.array([x.tobytes() not in held for x in front.X], dtype=bool))
    return front_of(Population.join([near, front_from(others, [], size - len(near))]), size)
