"""A population with a heuristic's memory: what passes between strategies and heuristics."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from raydhh.core.population import Population

Memory = dict[str, NDArray[Any]]
_PARTS = ("X", "F", "G", "violation", "outputs")


@dataclass(slots=True, eq=False)
class Snapshot:
    """A population, with the memory that heuristics of `family` can continue from."""

    population: Population
    memory: Memory = field(default_factory=dict)
    family: str = ""


def store(memory: Memory, name: str, population: Population) -> None:
    memory.pop(f"{name}_outputs", None)
    memory.update({f"{name}_{part}": values for part, values in zip(_PARTS, population.parts(), strict=False)})


def recall(memory: Memory, name: str) -> Population:
    return Population(*(memory[f"{name}_{part}"] for part in _PARTS if f"{name}_{part}" in memory))
