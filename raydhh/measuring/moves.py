"""One step of a search, as selection rules, acceptance rules and rewards see it."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from raydhh.components.snapshot import Memory
from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.kernels.rows import extent, scale_to
from raydhh.kernels.sorting import non_dominated
from raydhh.measuring.hypervolume import is_estimated, volume


class CommonBox:
    """Hypervolume in one box: the extent of the joint front of the populations that are being compared."""

    def __init__(self, *populations: Population) -> None:
        F = np.concatenate([population.feasible_objectives() for population in populations])
        self.box = extent(F[non_dominated(F)])
        flat = self.box[1] <= self.box[0]
        self.box[1, flat] = extent(F)[1, flat]
        self.estimated = is_estimated(F.shape[1], max(map(len, populations)))

    def volume(self, F: Floats) -> float:
        # With no feasible point in sight there is no box, and any front is better than none.
        return volume(scale_to(F, self.box), self.estimated) if np.isfinite(self.box[0, 0]) else float(len(F) > 0)

    def share_of(self, volume: float) -> float:
        """A volume in the objectives' own units, as a share of the box. A side without width counts as 1."""
        widths = [high - low for low, high in self.box.T.tolist() if high > low]
        return volume / max(math.prod(widths), 1e-300)

    def quality(self, population: Population) -> float:
        """Larger is better: the hypervolume or, with nothing feasible, minus the least violation."""
        least = population.violation.min()
        return -min(float(least), 1e300) if least else self.volume(population.feasible_objectives())


def relative_gain(old: float, new: float) -> float:
    """(new - old) / |old|, never below -1; from zero, the new value itself."""
    return max(-1.0, (new - old) / abs(old) if old else new)


@dataclass
class Move:
    """A heuristic was given `before` and returned `after`.

    Attributes:
        heuristic: Its place in the pool.
        evaluations: What the move cost.
        progress: The share of the budget spent so far.
        gain: The reward's verdict; above 0 is an improvement.
        accepted: Whether `after` was kept. Selection rules learn this; acceptance rules decide it.
    """

    heuristic: int
    before: Population
    after: Population
    evaluations: int = 0
    progress: float = 0.0
    gain: float = 0.0
    accepted: bool = True
    seconds: float = 0.0
    memory: Memory = field(default_factory=dict)

    @cached_property
    def common_box(self) -> CommonBox:
        return CommonBox(self.before, self.after)

    @cached_property
    def qualities(self) -> tuple[float, float]:
        """The hypervolumes of `before` and `after`, in the same box."""
        return self.common_box.quality(self.before), self.common_box.quality(self.after)

    @cached_property
    def coverage(self) -> tuple[float, float]:
        """The D metric (Maashi et al. 2015, Eqs. 3 and 4): what only `before` covers, and what only `after` does."""
        old, new = self.qualities
        both = self.common_box.quality(Population.join([self.before, self.after]))
        return max(0.0, both - new), max(0.0, both - old)
