"""Interval outranking (Fernández et al. 2019), as in Tables 1 and 2 of Rivera et al. 2023.

A decision maker is one array with two rows, the lower and the upper limits of: M weights, M vetoes, the majority
threshold and the credibility threshold.
"""

import numpy as np

from raydhh.core.arrays import Floats, Ints
from raydhh.kernels.arithmetic import greater
from raydhh.kernels.compiler import inline, kernel, vector_kernel
from raydhh.kernels.rows import columns_of

_ROUNDING = 1e-12  # 0.35 + 0.3 must reach a majority of 0.65


@inline
def possibility(low: float, high: float, other_low: float, other_high: float) -> float:
    """Poss([low, high] >= [other_low, other_high]), Eq. 1."""
    widths = (high - low) + (other_high - other_low)
    if widths <= _ROUNDING * abs(high):
        return 1.0 if high >= other_low - _ROUNDING * abs(high) else 0.0
    return min(1.0, max(0.0, (high - other_low) / widths))


@inline
def _veto(loss: float, low: float, high: float) -> float:
    """Poss(loss >= [low, high]); an infinite threshold never acts."""
    return 1.0 if loss >= high else 0.0 if loss <= low else (loss - low) / (high - low)


@inline
def _sigma(preferences: Floats, low_for: float, high_for: float, low_all: float, high_all: float, veto: float) -> float:
    low, high = max(low_for, 1 - (high_all - high_for)), min(high_for, 1 - (low_all - low_for))
    majority = preferences.shape[1] - 2
    return min(possibility(low, high, preferences[0, majority], preferences[1, majority]), 1 - veto)


@inline
def credibility(F: Floats, x: int, other: Floats, y: int, preferences: Floats) -> float:
    """sigma(x, y): how credible it is that row x of F is at least as good as row y of `other`."""
    n_obj = F.shape[1]
    low_for = high_for = low_all = high_all = veto = 0.0
    for k in range(n_obj):
        loss = F[x, k] - other[y, k]
        low_all, high_all = low_all + preferences[0, k], high_all + preferences[1, k]
        low_for += preferences[0, k] if loss <= 0 else 0.0
        high_for += preferences[1, k] if loss <= 0 else 0.0
        veto = max(veto, _veto(loss, preferences[0, n_obj + k], preferences[1, n_obj + k]))
    return _sigma(preferences, low_for, high_for, low_all, high_all, veto)


@inline
def _threshold(preferences: Floats) -> float:
    """By Eq. 1, a number is at least an interval when it is at least the interval's midpoint."""
    return (preferences[0, -1] + preferences[1, -1]) / 2


@inline
def holds(relation: int, forward: float, backward: float, preferences: Floats) -> bool:
    """Whether x R y, given sigma(x, y) and sigma(y, x). R3, R4 and R5 each imply R1 or R2, so R6 is R1 or R2."""
    beta = _threshold(preferences)
    if relation == 1 or relation == 4:
        return forward > backward and (relation == 1 or forward > 0.5)
    if relation == 6:
        return forward > backward or forward >= beta
    return forward >= beta and (relation == 2 or (backward <= beta if relation == 3 else backward < 0.5))


@kernel
def compare_pair(x: Floats, y: Floats, preferences: Floats) -> tuple[float, Ints]:
    """sigma(x, y) for two matrices of one row, and whether each of R1 to R6 holds."""
    forward, backward = credibility(x, 0, y, 0, preferences), credibility(y, 0, x, 0, preferences)
    relations = np.empty(6, np.int64)
    for relation in range(1, 7):
        relations[relation - 1] = holds(relation, forward, backward, preferences)
    return forward, relations


@vector_kernel
def _credibilities(F: Floats, x: int, columns: Floats, side: float, preferences: Floats, work: Floats) -> Floats:
    """sigma(x, y) for every column y if `side` is 1, sigma(y, x) if it is -1."""
    n_obj, n = columns.shape
    low_for, high_for, vetoes, low_all, high_all = work[0], work[1], work[2], 0.0, 0.0
    for y in range(n):
        low_for[y] = high_for[y] = vetoes[y] = 0.0
    for k in range(n_obj):
        own, low, high = F[x, k], preferences[0, k], preferences[1, k]
        veto_low, veto_high = preferences[0, n_obj + k], preferences[1, n_obj + k]
        low_all, high_all = low_all + low, high_all + high
        for y in range(n):
            loss = side * (own - columns[k, y])
            low_for[y] += low if loss <= 0 else 0.0
            high_for[y] += high if loss <= 0 else 0.0
            vetoes[y] = greater(vetoes[y], _veto(loss, veto_low, veto_high))
    for y in range(n):
        vetoes[y] = _sigma(preferences, low_for[y], high_for[y], low_all, high_all, vetoes[y])
    return vetoes


@kernel
def _standing(F: Floats, x: int, columns: Floats, preferences: Floats, work: Floats) -> tuple[int, int]:
    forward = _credibilities(F, x, columns, 1.0, preferences, work[:3])
    backward = _credibilities(F, x, columns, -1.0, preferences, work[3:])
    beta, weakness, strength = _threshold(preferences), 0, 0
    for y in range(columns.shape[1]):
        weakness += (backward[y] >= beta) & (forward[y] < 0.5)  # Eq. 5
        strength += forward[y] >= beta  # Eq. 6
    return weakness, strength


_BLOCK = 512


@kernel
def standings(F: Floats, preferences: Floats, only_best: bool) -> Ints:
    """Each row's weakness and strength. With `only_best`, counting stops once a row is weaker than another."""
    blocks = [columns_of(F[start : start + _BLOCK]) for start in range(0, len(F), _BLOCK)]
    counts, work, least = np.zeros((len(F), 2), np.int64), np.empty((6, _BLOCK)), len(F)
    for x in range(len(F)):
        for columns in blocks:
            weakness, strength = _standing(F, x, columns, preferences, work)
            counts[x, 0] += weakness
            counts[x, 1] += strength
            if only_best and counts[x, 0] > least:
                break
        least = min(least, counts[x, 0])
    return counts
