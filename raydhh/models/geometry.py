"""What is near to what, for each kind of variable: the features that models see, distances, and trust regions."""

import numpy as np

from raydhh.core.arrays import Flags, Floats
from raydhh.core.random_streams import Stream
from raydhh.core.variables import CHOICE, FIRST_SHARE, INTEGER, LOG_INTEGER, ORDER, Space
from raydhh.kernels.variation import sample
from raydhh.models.descriptors import descriptors_of

_OVERHANG = 0.5


def features(space: Space, X: Floats) -> tuple[Floats, Flags]:
    """A row for each point; and which of its features are labels, that are equal or not. The others run from 0 to 1.

    An order has three for each item: its place, on which a schedule depends, and its two neighbours in the closed
    tour, on which a route does. A catalogue has its descriptors. A choice that does not exist is a label of its own.
    """
    single = (space.upper > space.lower) & (space.kinds != ORDER)
    single[list(space.catalogues)] = False
    exists = space.exists(X)
    lower, upper = space.box[:2, single]
    parts, labels = [(X[:, single] - lower) / (upper - lower)], [space.kinds[single] == CHOICE]
    if space.conditions:
        parts[0][~exists[:, single] & labels[0]] = -1
    for column, (values, is_label) in descriptors_of(space).items():
        parts.append(np.where(exists[:, [column]], values[X[:, column].astype(np.int64)], np.where(is_label, -1, 0.5)))
        labels.append(is_label)
    for start, length in space.orders[space.orders[:, 1] > 1].tolist():
        orders = X[:, start : start + length]
        places = orders.argsort(axis=1)
        parts.append(places / (length - 1))
        labels.append(np.zeros(length, dtype=bool))
        if length > 3:  # else there is only one tour
            before, after = (np.take_along_axis(orders, (places + way) % length, axis=1) for way in (-1, 1))
            parts += [np.minimum(before, after), np.maximum(before, after)]
            labels.append(np.ones(2 * length, dtype=bool))
    return np.hstack(parts), np.concatenate(labels)


def squared_distances(space: Space, X: Floats, centres: Floats) -> Floats:
    """A row for each point and a column for each centre. Each column of the space adds at most 1.

    The points need not be legal yet.
    """
    widths = np.where(space.upper > space.lower, space.upper - space.lower, 1)
    X, centres = _by_item(space, X), _by_item(space, centres)
    described, is_choice = descriptors_of(space), space.kinds == CHOICE
    widths[list(described)] = np.inf
    gaps = ((X - centre) / widths for centre in centres)
    distances = np.column_stack([np.where(is_choice, gap != 0, gap * gap).sum(axis=1) for gap in gaps])
    for column, (values, is_label) in described.items():
        own, others = (values[points[:, column].astype(np.int64).clip(0, len(values) - 1)] for points in (X, centres))
        for place, other in enumerate(others):
            distances[:, place] += np.where(is_label, own != other, np.square(own - other)).mean(axis=1)
    return distances


def _by_item(space: Space, X: Floats) -> Floats:
    """With the place of each item where an order has the item in each place."""
    X = X.copy() if len(space.orders) else X
    for start, length in space.orders.tolist():
        X[:, start : start + length] = X[:, start : start + length].argsort(axis=1)
    return X


def within_reach(space: Space, X: Floats, centres: Floats, reach: float) -> Floats:
    """Each point drawn in to a share `reach` of every range from its nearest centre. A whole number may always go to
    a neighbour, and choices, orders and what the centre lacks stay as they are."""
    nearest = centres[squared_distances(space, X, centres).argmin(axis=1)]
    half = np.maximum(reach * (space.upper - space.lower), space.kinds == INTEGER)
    if (logs := space.kinds == LOG_INTEGER).any():
        half = np.where(logs, np.maximum(half, np.log10(1 + 1 / np.maximum(1, 10 ** (nearest * logs) - 1))), half)
    half = np.where(space.unordered | ~space.exists(nearest), np.inf, half)
    return np.clip(X, nearest - half, nearest + half)


def overhanging_sample(space: Space, count: int, rng: Stream) -> Floats:
    """Good designs often have several numbers at their bounds, so these are drawn beyond them, to be clipped."""
    is_number = ~space.unordered & (space.kinds < FIRST_SHARE)
    box = space.box.copy()
    box[:2] += _OVERHANG * np.outer([-1, 1], (space.upper - space.lower) * is_number)
    return sample(count, box, rng.state)
