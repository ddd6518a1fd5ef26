"""Varying orders. An order is a run of a point's columns that holds the items 0 to n - 1, one in each place.

`orders` has a row for each order of the space: its first column and its length.
"""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.random_draws import below, uniform
from raydhh.kernels.rows import copy_row

REVERSAL, INSERTION, SWAP, LINK, EDGES, POSITIONS, PRECEDENCE = range(7)
_LONGEST_BLOCK = 3
_TRIES = 4


@inline
def _two_places(n: int, state: Words) -> tuple[int, int]:
    """In rising order. Half of the pairs are any two; for the others, every scale of distance is as likely."""
    if uniform(state) < 0.5:
        first = below(state, n)
        second = (first + 1 + below(state, n - 1)) % n
        return min(first, second), max(first, second)
    gap = min(n - 1, int(n ** uniform(state)))
    first = below(state, n - gap)
    return first, first + gap


@inline
def _reverse(order: Floats, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        order[first + step], order[last - step] = order[last - step], order[first + step]


@inline
def _exchange(order: Floats, first: int, middle: int, last: int) -> None:
    """The places from `middle` to `last` come before those from `first` up to `middle`."""
    _reverse(order, first, middle - 1)
    _reverse(order, middle, last)
    _reverse(order, first, last)


@inline
def move(order: Floats, kind: int, state: Words) -> None:
    """In place: one reversal, insertion or swap in an order of at least two items."""
    first, last = _two_places(len(order), state)
    if kind == REVERSAL:
        _reverse(order, first, last)
    elif kind == SWAP:
        order[first], order[last] = order[last], order[first]
    else:
        block = 1 if uniform(state) < 0.7 else min(last - first, 2 + below(state, _LONGEST_BLOCK - 1))
        _exchange(order, first, first + block if uniform(state) < 0.5 else last + 1 - block, last)


@inline
def _find_places(order: Floats, places: Ints) -> None:
    for place in range(len(order)):
        places[int(order[place])] = place


@inline
def _link(order: Floats, mate: Floats, places: Ints, state: Words) -> bool:
    """Bring together two items that are neighbours in the mate, by a reversal or by inserting a short block."""
    n, start = len(order), below(state, len(order))
    _find_places(order, places)
    for step in range(n):
        here, there = places[int(mate[(start + step) % n])], places[int(mate[(start + step + 1) % n])]
        first, last = min(here, there), max(here, there)
        if not 1 < last - first < n - 1:
            continue
        block = min(last - first - 1, 1 + below(state, _LONGEST_BLOCK))
        way = below(state, 6)
        if way < 4:
            _reverse(order, first + way % 2, last - 1 + way % 2)
        elif way == 4:
            _exchange(order, first + 1, last, min(n - 1, last + block - 1))
        else:
            _exchange(order, max(0, first - block + 1), first + 1, last - 1)
        return True
    return False


@inline
def _find_neighbours(order: Floats, neighbours: Ints) -> None:
    """The item before and the item after each, with the order closed to a ring."""
    last = int(order[-1])
    for place in range(len(order)):
        item = int(order[place])
        neighbours[0, item], neighbours[1, last] = last, item
        last = item


@inline
def _relink(neighbours: Ints, item: int, old: int, new: int) -> None:
    neighbours[0 if neighbours[0, item] == old else 1, item] = new


@inline
def _take_edge(edges: Ints, item: int, state: Words) -> int:
    """Strike out one of the edges at `item`, and return its other end."""
    side = below(state, 2)
    other = edges[side if edges[side, item] >= 0 else 1 - side, item]
    _relink(edges, item, other, -1)
    _relink(edges, other, item, -1)
    return other


@inline
def _follow(neighbours: Ints, start: int, second: int, ring: Ints) -> int:
    """List the items of the ring through `start`, towards `second` if they are neighbours. Returns how many."""
    last, item, count = neighbours[0 if neighbours[1, start] == second else 1, start], start, 0
    while count == 0 or item != start:
        ring[count] = item
        last, item = item, neighbours[0, item] + neighbours[1, item] - last
        count += 1
    return count


@inline
def _trade_edges(order: Floats, mate: Floats, work: Ints, state: Words) -> bool:
    """Drop an edge, add one of the mate's at its end, and so on round to the start, if one ring remains.

    These are the AB-cycles of edge assembly (Nagata and Kobayashi 2013). Its repair of separate rings needs distances.
    """
    n, own, theirs, drop, add, trial = len(order), work[0:2], work[2:4], work[4:6], work[6:8], work[8:10]
    path, ring, left = work[10:12], work[12], 0
    _find_neighbours(order, own)
    _find_neighbours(mate, theirs)
    for side in range(2):
        for item in range(n):
            mine, other = own[side, item], theirs[side, item]
            drop[side, item] = -1 if (mine == theirs[0, item]) | (mine == theirs[1, item]) else mine
            add[side, item] = -1 if (other == own[0, item]) | (other == own[1, item]) else other
            left += drop[side, item] >= 0
    differing = left = left // 2
    for _ in range(_TRIES):
        if not left:
            break
        start, length = below(state, n), 0
        while max(drop[0, start], drop[1, start]) < 0:
            start = start + 1 if start + 1 < n else 0
        item = start
        while length == 0 or item != start:
            path[0, length], path[1, length] = item, _take_edge(drop, item, state)
            item = _take_edge(add, path[1, length], state)
            length += 1
        left -= length
        for item in range(n):
            trial[0, item], trial[1, item] = own[0, item], own[1, item]
        for step in range(length):
            _relink(trial, path[0, step], path[1, step], -1)
            _relink(trial, path[1, step], path[0, step], -1)
        for step in range(length):
            _relink(trial, path[1, step], -1, path[0, (step + 1) % length])
            _relink(trial, path[0, (step + 1) % length], -1, path[1, step])
        if length < differing and _follow(trial, int(order[0]), int(order[1]), ring) == n:
            for place in range(n):
                order[place] = ring[place]
            return True
    return False


@inline
def _take_positions(order: Floats, mate: Floats, places: Ints, state: Words) -> bool:
    """Swap some items into the places that they have in the mate, along the cycles of cycle crossover."""
    n, differing = len(order), 0
    for place in range(n):
        differing += order[place] != mate[place]
    if differing < 3:
        return False
    _find_places(order, places)
    place, goal = below(state, n), differing - int((differing / 2 + 1) ** uniform(state))
    while differing > goal:
        while order[place] == mate[place]:
            place = below(state, n)
        other = places[int(mate[place])]
        order[place], order[other] = order[other], order[place]
        places[int(order[other])] = other
        differing -= 1 + (order[other] == mate[other])
        place = other
    return True


@inline
def _take_precedence(order: Floats, mate: Floats, places: Ints, state: Words) -> bool:
    """The items of one stretch are put in the order that they have in the mate (Murata and Ishibuchi 1994)."""
    _find_places(order, places)
    for _ in range(_TRIES):
        first, last = _two_places(len(order), state)
        to, changed = first, False
        for item in mate:
            if first <= places[int(item)] <= last:
                changed |= order[to] != item
                order[to] = item
                to += 1
        if changed:
            return True
    return False


@inline
def _any_order(orders: Ints, state: Words) -> int:
    """A row of `orders`, in proportion to its length."""
    mark = below(state, orders[:, 1].sum())
    for row in range(len(orders)):
        mark -= orders[row, 1]
        if mark < 0:
            break
    return row


@kernel
def vary_orders(X: Floats, families: Ints, orders: Ints, kind: int, state: Words) -> Floats:
    """For each row of `families`, its first member with one of its orders changed, with the help of its last.

    If that mate has nothing to give, the child gets the move that disturbs least what the crossover keeps.
    """
    children, work = np.empty((len(families), X.shape[1])), np.empty((13, orders[:, 1].max()), np.int64)
    for i in range(len(families)):
        copy_row(X, families[i, 0], children, i)
        first, length = orders[_any_order(orders, state)]
        order, mate = children[i, first : first + length], X[families[i, -1], first : first + length]
        if kind == POSITIONS:
            instead = -1 if _take_positions(order, mate, work[0], state) else SWAP
        elif kind == PRECEDENCE:
            instead = -1 if _take_precedence(order, mate, work[0], state) else INSERTION
        elif kind == EDGES and length > 3 and _trade_edges(order, mate, work, state):
            instead = -1
        elif kind in (EDGES, LINK):
            instead = -1 if _link(order, mate, work[0], state) else REVERSAL
        else:
            instead = kind
        if instead >= 0:
            move(order, instead, state)
    return children
