"""Objectives as a search with goals sees them: each with a multiple of the worst score added.

What dominates still does. But a design that is nearer the goals now also dominates most of those that are farther, so
any way of ranking by dominance is drawn to the design that `choose` would take.
"""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.limits import LARGEST_OBJECTIVE
from raydhh.core.population import Population
from raydhh.measuring.fronts import front_objectives
from raydhh.preferences.goals import Goals

FOCUS = "focus"  # its key in a heuristic's memory
_PULL = 20.0


def focus_on(goals: Goals, population: Population) -> Floats:
    """The rows that `focused` needs. `population` has a feasible member.

    With a goal for every objective, the worst score counts however good it is. Otherwise it counts only until the
    goals are met, and the front's extent gives the units in which the other objectives are weighed against it.
    """
    gap = goals.acceptable - goals.goal
    if goals.given.all():
        return np.array([goals.goal, gap, gap, np.full(len(gap), _PULL), np.full(len(gap), -np.inf)])
    F = population.feasible_objectives()
    widths = np.array(
        [np.ptp(front_objectives(population), axis=0), np.ptp(F, axis=0), np.abs(F[0]), np.ones(len(gap))]
    )
    unit = widths[(widths > 0).argmax(axis=0), np.arange(len(gap))]
    pull = _PULL * np.nanmax(gap / unit)
    origin = np.where(goals.given, goals.goal, F.min(axis=0))
    return np.array([origin, gap, unit, np.full(len(gap), pull), np.zeros(len(gap))])


def focused(F: Floats, focus: Floats | None) -> Floats:
    """The last axis of `F` runs over the objectives. What is not known stays so."""
    if focus is None:
        return F
    origin, gap, unit, pull, least = focus
    with np.errstate(over="ignore", invalid="ignore"):
        worst = np.fmax.reduce((F - origin) / gap, axis=-1, keepdims=True)
        seen = np.clip((F - origin) / unit + pull * np.maximum(worst, least), -LARGEST_OBJECTIVE, LARGEST_OBJECTIVE)
    return np.where(np.isfinite(F) & ~np.isnan(seen), seen, np.inf)


def in_focus(population: Population, focus: Floats | None) -> Population:
    if focus is None:
        return population
    return Population(population.X, focused(population.F, focus), *population.parts()[2:])
