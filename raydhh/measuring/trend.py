"""Whether a run is still improving, judged from its hypervolume against evaluations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_LAST = 0.25  # of the evaluations so far
_FEWEST_MARKS = 4
_CLEAR, _SLIGHT = 0.01, 0.001  # of the hypervolume


@dataclass(frozen=True)
class Trend:
    """`verdict` is "still improving", "improving slowly", "levelled off" or "too early to tell".

    `gain` is the share of the hypervolume that the last `evaluations` brought.
    """

    verdict: str
    gain: float = 0.0
    evaluations: int = 0


def trend_of(evaluations: ArrayLike, hypervolume: ArrayLike) -> Trend:
    """Compare the best hypervolume so far with the best before the last quarter of the evaluations.

    The best, because the hypervolume of a population of limited size wavers once it has converged.
    """
    spent, best = np.asarray(evaluations, dtype=float), np.maximum.accumulate(np.asarray(hypervolume, dtype=float))
    if len(spent) < _FEWEST_MARKS or not best[-1] > 0 or spent[0] > (1 - _LAST) * spent[-1]:
        return Trend("too early to tell")
    before = np.searchsorted(spent, (1 - _LAST) * spent[-1], "right") - 1
    gain = float(1 - best[before] / best[-1])
    verdict = "still improving" if gain >= _CLEAR else "improving slowly" if gain >= _SLIGHT else "levelled off"
    return Trend(verdict, gain, int(spent[-1] - spent[before]))
