"""The settings of a sequence search."""

from typing import Annotated, Literal

from pydantic import Field

from raydhh.components.parameters import Component, Count, NonNegative, Share, Whole
from raydhh.heuristics.moead_outranking import VARIANTS

# Sections 5.1 and 5.2.
PAPER = {
    "ants": 50,
    "iterations": 100,
    "runs": 5,
    "length": 20,
    "generations": 50,
    "order": "euclidean",
    "order_weights": [0.3, 0.1, 0.4, 0.2],
    "leaders": 0,
}


class Settings(Component):
    name = "sequence search"
    ants: Annotated[int, Field(ge=VARIANTS, le=10_000)] = 20
    iterations: Whole = 12
    runs: Annotated[int, Field(ge=1, le=1000)] = 3
    length: Annotated[int, Field(ge=1, le=1000)] = 20
    generations: Count = 50
    rho: Share = 0.1
    exponent: Annotated[float, Field(ge=1, le=100)] = 2.0
    order: Literal["mean", "euclidean", "chebyshev", "weighted"] = "mean"
    order_weights: Annotated[list[NonNegative], Field(min_length=4, max_length=4)] = [0.25] * 4
    scaled: bool = False
    leaders: Whole = 8
    race_runs: Annotated[int, Field(ge=1, le=1000)] = 6
    fresh_runs: Count = 10
    store_megabytes: NonNegative = 500.0
