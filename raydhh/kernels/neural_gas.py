"""The growing neural gas (Fritzke 1995) with which RVEA-iGNG learns the shape of the front (Liu et al. 2022).

An edge is a row of two nodes and an age.
"""

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints
from raydhh.kernels.arithmetic import index_of_smallest
from raydhh.kernels.compiler import inline, kernel

_WINNER_STEP, _NEIGHBOUR_STEP = 0.2, 0.006
_OLDEST = 50
_INPUTS_FOR_A_NODE = 50
_ERROR_DECAY = 0.995


@inline
def _pull(columns: Floats, node: int, target: Floats, step: float) -> None:
    for k in range(len(target)):
        columns[k, node] += step * (target[k] - columns[k, node])


@inline
def _join(edges: Ints, place: int, first: int, second: int) -> None:
    edges[place, 0], edges[place, 1], edges[place, 2] = first, second, 0


@kernel
def _linked(edges: Ints, size: int) -> Flags:
    linked = np.zeros(size, np.bool_)
    for e in range(len(edges)):
        linked[edges[e, 0]] = linked[edges[e, 1]] = True
    return linked


@inline
def _split(columns: Floats, errors: Floats, edges: Ints, joined: int, new: int) -> None:
    """Put the node `new` on the edge from the largest error to the largest beside it. Deleted nodes have none."""
    worst, beside, place = edges[0, 0], -1, -1
    for e in range(joined):
        for end in range(2):
            worst = edges[e, end] if errors[edges[e, end]] > errors[worst] else worst
    for e in range(joined):
        other = edges[e, 0] + edges[e, 1] - worst
        if (edges[e, 0] == worst or edges[e, 1] == worst) and (beside < 0 or errors[other] > errors[beside]):
            beside, place = other, e
    for k in range(len(columns)):
        columns[k, new] = (columns[k, worst] + columns[k, beside]) / 2
    errors[worst], errors[beside] = errors[worst] / 2, errors[beside] / 2
    errors[new] = errors[worst]
    _join(edges, place, worst, new)
    _join(edges, joined, beside, new)


@kernel
def feed(
    nodes: Floats, errors_before: Floats, edges_before: Ints, inputs: Floats, seen: int, most: int
) -> tuple[Floats, Floats, Ints]:
    """The nodes, errors and edges after these inputs, which follow `seen` others.

    Nodes keep their numbers, and new ones follow. One without an edge counts as deleted.
    """
    size, joined = len(nodes), len(edges_before)
    room = size + len(inputs) // _INPUTS_FOR_A_NODE + 1
    columns, errors, row = np.zeros((nodes.shape[1], room)), np.zeros(room), np.empty(room)
    edges, absent, alive = np.empty((joined + 2 * len(inputs), 3), np.int64), np.full(room, np.inf), size
    for i in range(size):
        errors[i], absent[i] = errors_before[i], 0.0
        _pull(columns, i, nodes[i], 1.0)
    for e in range(joined):
        edges[e, 0], edges[e, 1], edges[e, 2] = edges_before[e, 0], edges_before[e, 1], edges_before[e, 2]
    for turn in range(len(inputs)):
        target = inputs[turn]
        for i in range(room):
            row[i] = absent[i]
        for k in range(len(target)):
            for i in range(room):
                row[i] += (columns[k, i] - target[k]) ** 2
        winner = index_of_smallest(row)
        errors[winner], row[winner] = errors[winner] + row[winner], np.inf
        second, is_joined, has_pruned = index_of_smallest(row), False, turn == 0
        _pull(columns, winner, target, _WINNER_STEP)
        for e in range(joined - 1, -1, -1):
            if edges[e, 0] == winner or edges[e, 1] == winner:
                other = edges[e, 0] + edges[e, 1] - winner
                _pull(columns, other, target, _NEIGHBOUR_STEP)
                edges[e, 2], is_joined = 0 if other == second else edges[e, 2] + 1, is_joined or other == second
                if edges[e, 2] > _OLDEST:
                    joined, has_pruned = joined - 1, True
                    edges[e, 0], edges[e, 1], edges[e, 2] = edges[joined, 0], edges[joined, 1], edges[joined, 2]
        if not is_joined:
            _join(edges, joined, winner, second)
            joined += 1
        if has_pruned:
            linked, alive = _linked(edges[:joined], size), 0
            for i in range(size):
                absent[i], alive = 0.0 if linked[i] else np.inf, alive + linked[i]
        if (seen + turn + 1) % _INPUTS_FOR_A_NODE == 0 and alive < most:
            _split(columns, errors, edges, joined, size)
            absent[size], size, joined, alive = 0.0, size + 1, joined + 1, alive + 1
        for i in range(room):
            errors[i] *= _ERROR_DECAY
    return columns[:, :size].T.copy(), errors[:size], edges[:joined]


@kernel
def pushed_outwards(nodes: Floats, edges: Ints) -> Floats:
    """A node that is extreme among its neighbours, in any coordinate, moves as far again from their mean."""
    sums, degrees = np.zeros(nodes.shape), np.zeros(len(nodes))
    has_lower, has_higher = np.zeros(nodes.shape, np.bool_), np.zeros(nodes.shape, np.bool_)
    for e in range(len(edges)):
        for end in range(2):
            i, other = edges[e, end], edges[e, 1 - end]
            degrees[i] += 1
            for k in range(nodes.shape[1]):
                sums[i, k] += nodes[other, k]
                has_lower[i, k] |= nodes[other, k] < nodes[i, k]
                has_higher[i, k] |= nodes[other, k] > nodes[i, k]
    pushed = nodes.copy()
    for i in range(len(nodes)):
        is_inside = True
        for k in range(nodes.shape[1]):
            is_inside &= has_lower[i, k] and has_higher[i, k]
        for k in range(0 if is_inside or not degrees[i] else nodes.shape[1]):
            pushed[i, k] = max(0.0, 2 * nodes[i, k] - sums[i, k] / degrees[i])
    return pushed
