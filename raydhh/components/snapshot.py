"""A population with a heuristic's memory: what passes between strategies and heuristics."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from raydhh.core.population import Population

Memory = dict[str, NDArray[Any]]


@dataclass(slots=True, eq=False)
class Snapshot:
    """A population, with the memory that heuristics of `family` can continue from."""

    population: Population
    memory: Memory = field(default_factory=dict)
    family: str = ""
