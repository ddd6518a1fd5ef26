"""What models are fitted to where there is evidence beside the search's own points."""

import copy

import numpy as np

from raydhh.components.setting import Setting
from raydhh.core.arrays import Floats
from raydhh.core.evidence import Evidence
from raydhh.core.population import Population
from raydhh.core.variables import Space

_LEAST_SHARE = 1 / 8  # of a model's points, that stays open to evidence
_ROUGH_FOR = 2  # own points for each variable, and as many again; then rough evidence would only blur them


def with_evidence(
    data: Population, ranks: Floats, setting: Setting, partly_known: Evidence | None, most: int
) -> tuple[Space, Population, Floats]:
    """The space that the models span, their points, and the ranks of those. Evidence ranks last."""
    earlier, parts = setting.evidence, []
    if partly_known:  # the search has heard of these as failures
        designs = {x.tobytes() for x in partly_known.points.X}
        own = np.isfinite(data.violation) | np.array([x.tobytes() not in designs for x in data.X], dtype=bool)
        data, ranks, parts = data.take(own), ranks[own], [partly_known.points.take(slice(None, None, -1))]
    if earlier:
        parts.append(earlier.points.take(~earlier.is_rough | (len(data) < _ROUGH_FOR * (setting.n_var + 1))))
    if not parts:
        return setting.space, data, ranks
    evidence = Population.join(parts).take(slice(max(most - len(data), int(_LEAST_SHARE * most))))
    space = _spanning(setting.space, earlier.points.X) if earlier else setting.space
    return space, Population.join([data, evidence]), np.append(ranks, np.full(len(evidence), np.inf))


def _spanning(space: Space, X: Floats) -> Space:
    """Models pass over a variable that is fixed. They must not, if the evidence varies it."""
    wider, fixed = copy.copy(space), space.lower == space.upper
    wider.box = space.box.copy()
    wider.box[0, fixed] = np.minimum(space.lower, X.min(axis=0))[fixed]
    wider.box[1, fixed] = np.maximum(space.upper, X.max(axis=0))[fixed]
    wider.lower, wider.upper = wider.box[:2]
    return wider
