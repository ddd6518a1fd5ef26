"""A problem in the syntax that Python versions compile or print differently. Stored fingerprints depend on it."""

import dataclasses
import functools
from pathlib import Path

import numpy as np

import raydhh

DATA = Path(__file__).parent / "data" / "loads.csv"
TOTAL = sum([0.1] * 10)
SHAPE = np.linspace(0, 1, 5)
CALLS = []


@dataclasses.dataclass
class Alloy:
    """A material.

    With an indented line.
    """

    density: float = 7.8
    tags: list = dataclasses.field(default_factory=list)

    @functools.cached_property
    def weight(self):
        return 9.81 * self.density


class Model:
    def __init__(self, alloy):
        self.alloy = alloy

    def mass(self, x):
        return sum(self.alloy.weight * part for part in SHAPE[1:]) * x["t"]


class Plate(Model):
    def __call__(self, x):
        CALLS.append(f"{x['t']:>{8}.3f} {DATA!r}")
        mass = super().mass(x) + len([tag for tag in Alloy().tags if tag not in {"a", "b"}])
        while mass > 1e6:
            mass /= 2
        scale = (lambda: TOTAL)()
        return mass, -scale * x["t"]


problem = raydhh.Problem(Plate(Alloy()), variables={"t": raydhh.Real(1, 3)}, objectives=2)
