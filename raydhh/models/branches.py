"""Giving each branch of a space with conditions its share of the first points, however deep it lies."""

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.random_streams import Stream
from raydhh.core.variables import Space
from raydhh.kernels.variation import sample

_FEW_VALUES, _DRAWN_VALUES = 16, 256


def share_branches(space: Space, X: Floats, rng: Stream) -> None:
    """In place, sets the switches. Each point is sent down the branch that has had the fewest so far."""
    needs, random = space.conditions.needs, rng.numpy()
    branches = _branches(space, rng)
    visits = {switch: np.zeros(len(own)) for switch, own in branches.items()}
    pairs = [(switch, place) for switch, own in branches.items() for place in range(len(own))]
    for x in X:
        target, place = pairs[(np.concatenate(list(visits.values())) + random.random(len(pairs))).argmin()]
        wanted = needs.get(target, {}) | {target: frozenset(branches[target][place])}
        for switch, own in branches.items():
            if space.conditions.holds(switch, x):
                barred = [switch in wanted and values[0] not in wanted[switch] for values in own]
                chosen = np.where(barred, np.inf, visits[switch] + random.random(len(own))).argmin()
                visits[switch][chosen] += 1
                x[switch] = own[chosen][rng.below(len(own[chosen]))]


def _branches(space: Space, rng: Stream) -> dict[int, list[list[float]]]:
    """For each switch, after those that it depends on, the values of each of its branches.

    Of a few values each is a branch. Of many, those are one that bring the same variables about.
    """
    asked: dict[int, dict[frozenset[float], None]] = {}
    for _, _, needs in space.conditions.variables:
        for switch, values in needs.items():
            asked.setdefault(switch, {})[values] = None
    branches = {}
    for switch in sorted(asked, key=lambda switch: len(space.conditions.needs.get(switch, ()))):
        drawn = sample(_DRAWN_VALUES, np.ascontiguousarray(space.box[:3, [switch]]), rng.state)
        found = sorted(frozenset(drawn[:, 0].tolist()).union(*asked[switch]))
        groups: dict[object, list[float]] = {}
        for value in found:
            key = value if len(found) <= _FEW_VALUES else tuple(value in values for values in asked[switch])
            groups.setdefault(key, []).append(value)
        branches[switch] = list(groups.values())
    return branches
