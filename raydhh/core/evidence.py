"""Evidence: answers that teach the models, though their designs cannot be on the front.

Such a design may lie beyond the bounds, and any of its outputs may be unknown.
"""

from dataclasses import dataclass

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.limits import LARGEST_OBJECTIVE
from raydhh.core.population import Population
from raydhh.core.question import Question

_NEVER_FEASIBLE = 1e300  # as a violation. An infinite one would mark a failure


@dataclass(frozen=True)
class Evidence:
    """
    Attributes:
        points: The most useful first; or if they were told, the latest last. An option that is no longer there has
            the coordinate -1.
        is_rough: Whether a point's coordinates leave out something that its answer depends on.
    """

    points: Population
    is_rough: Flags

    def __len__(self) -> int:
        return len(self.points)


def evidence_from(question: Question, X: Floats, outputs: Floats, is_rough: Flags | None = None) -> Evidence:
    """`outputs` has a column for each of the question's names, with NaN for what is not known."""
    outputs = np.where(np.abs(outputs) <= LARGEST_OBJECTIVE, outputs, np.nan)
    F, G = question.objectives_of(outputs), question.excesses(outputs) / question.scales
    F, G = (np.where(np.isfinite(values), values, np.inf) for values in (F, G))
    points = Population(X, F, G, np.full(len(X), _NEVER_FEASIBLE), None if question.is_plain else outputs)
    return Evidence(points, np.zeros(len(X), dtype=bool) if is_rough is None else is_rough)
