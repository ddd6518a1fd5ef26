"""Scalarising functions, and the replacement step of every MOEA/D."""

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints, Words
from raydhh.kernels.arithmetic import greater, smallest
from raydhh.kernels.compiler import inline, kernel, vector_kernel
from raydhh.kernels.outranking import credibility, holds
from raydhh.kernels.random_draws import below
from raydhh.kernels.rows import columns_of, copy_row


@inline
def scalar_value(F: Floats, i: int, weights: Floats, w: int, ideal: Floats, penalty: float) -> float:
    """Tchebycheff if `penalty` is negative; else PBI, for weights of unit length."""
    value = squares = 0.0
    if penalty < 0:
        for k in range(F.shape[1]):
            value = greater(value, weights[w, k] * abs(F[i, k] - ideal[k]))
        return value
    for k in range(F.shape[1]):
        value += weights[w, k] * (F[i, k] - ideal[k])
        squares += (F[i, k] - ideal[k]) ** 2
    return abs(value) + penalty * np.sqrt(max(0.0, squares - value**2))


@kernel
def scalarise(F: Floats, weights: Floats, ideal: Floats, penalty: float) -> Floats:
    """The value of every row (columns) on every subproblem (rows)."""
    values = np.empty((len(weights), len(F)))
    for w in range(len(weights)):
        for i in range(len(F)):
            values[w, i] = scalar_value(F, i, weights, w, ideal, penalty)
    return values


@kernel
def own_values(F: Floats, weights: Floats, ideal: Floats, penalty: float) -> Floats:
    """The value of each row on the subproblem with its own number."""
    values = np.empty(len(F))
    for w in range(len(F)):
        values[w] = scalar_value(F, w, weights, w, ideal, penalty)
    return values


@kernel
def offer(
    incumbents: tuple[Floats, Floats],
    children: tuple[Floats, Floats],
    origins: tuple[Ints, Flags],
    subproblems: tuple[Floats, Ints, Floats, float],
    limit: int,
    relation: int,
    preferences: Floats,
    state: Words,
) -> tuple[Ints, Floats]:
    """Offer each child in turn to its neighbourhood, or to everyone; it replaces at most `limit` incumbents.

    Args:
        incumbents, children: Objectives and violations. The smaller violation always wins.
        origins: Each child's subproblem, and whether it stays in that neighbourhood.
        subproblems: Weights, neighbourhoods, the ideal point (updated in place) and the PBI penalty.
        relation: The outranking relation of `preferences` that a child must also have to the incumbent; 0 for none.

    Returns:
        For each subproblem the row of its member, with children counted after incumbents; and each child's
        summed relative improvements.
    """
    F, violation = incumbents[0].copy(), incumbents[1].copy()
    (new, new_violation), (homes, local), (weights, neighbours, ideal, penalty) = children, origins, subproblems
    size = len(F)
    owners, beaten = np.arange(size), np.empty(size, np.int64)
    values, credit = own_values(F, weights, ideal, penalty), np.zeros(len(new))
    for child in range(len(new)):
        excess, moved = new_violation[child], False
        for k in range(F.shape[1]):
            if excess == 0 and new[child, k] < ideal[k]:
                ideal[k], moved = new[child, k], True
        if moved:
            values = own_values(F, weights, ideal, penalty)
        home, near, found = homes[child], local[child], 0
        for turn in range(neighbours.shape[1] if near else size):
            w = neighbours[home, turn] if near else turn
            if excess > 0 or violation[w] > 0:
                beats = excess < violation[w]
            else:
                beats = scalar_value(new, child, weights, w, ideal, penalty) <= values[w]
            if beats:
                beaten[found], found = w, found + 1
        replaced = 0
        for turn in range(found):
            if limit < found:
                other = turn + below(state, found - turn)
                beaten[turn], beaten[other] = beaten[other], beaten[turn]
            w = beaten[turn]
            value = scalar_value(new, child, weights, w, ideal, penalty)
            if violation[w] > 0:
                credit[child] += 1 - excess / violation[w]
            elif relation and not holds(
                relation,
                credibility(new, child, F, w, preferences),
                credibility(F, w, new, child, preferences),
                preferences,
            ):
                continue
            elif values[w] > 0:
                credit[child] += 1 - value / values[w]
            copy_row(new, child, F, w)
            owners[w], violation[w], values[w] = size + child, excess, value
            replaced += 1
            if replaced == limit:
                break
    return owners, credit


@vector_kernel
def mean_tchebycheff(F: Floats, weights: Floats) -> float:
    """The R2 indicator about the origin."""
    columns, row, total = columns_of(F), np.empty(len(F)), 0.0
    for w in range(len(weights)):
        for i in range(len(F)):
            row[i] = 0.0
        for k in range(len(columns)):
            weight = weights[w, k]
            for i in range(len(F)):
                row[i] = greater(row[i], weight * abs(columns[k, i]))
        total += smallest(row)
    return total / len(weights)
