"""Quality indicators. Each takes objective vectors as rows, all minimised, and scales nothing unless it says so."""

from raydhh.measuring.indicators import (
    convergence,
    d_metric,
    epsilon,
    gd,
    hypervolume,
    igd,
    igd_plus,
    r2,
    rni,
    spacing,
    ud,
)

__all__ = [
    "convergence",
    "d_metric",
    "epsilon",
    "gd",
    "hypervolume",
    "igd",
    "igd_plus",
    "r2",
    "rni",
    "spacing",
    "ud",
]
