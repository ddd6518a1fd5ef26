"""Estimating what turning each bit on does to each output, and following those estimates.

`effects` has a row for each bit: a column for each objective and constraint, and a last for how unsure the row is.
"""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.kernels.arithmetic import count_bits, lowest_bit
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.random_draws import below, scramble, uniform
from raydhh.kernels.rows import copy_row, extent

_LEAST_DOUBT, _NOISE = 0.01, 0.001
_FEWEST_TRIES = 8.0


@kernel
def _packed(X: Floats, bits: Ints, others: Ints, box: Floats) -> Words:
    """Each point's bits in words, and a last word that stands for its other columns."""
    packed, words = np.zeros((len(X), (len(bits) + 63) // 64 + 1), np.uint64), X.view(np.uint64)
    for i in range(len(X)):
        for start in range(0, len(bits), 64):
            word = np.uint64(0)
            for nth in range(min(64, len(bits) - start)):
                j = np.uint64(bits[np.uint64(start + nth)])
                word |= np.uint64(X[i, j] > box[0, j]) << np.uint64(nth)
            packed[i, start // 64] = word
        for column in others:
            packed[i, -1] = scramble(packed[i, -1] + words[i, column] + np.uint64(1))
    return packed


@inline
def _nearest(packed: Words, i: int, candidates: int) -> int:
    """Of the first rows, the one that differs in the fewest bits and in nothing else; -1 if there is none."""
    nearest, least = -1, 64 * packed.shape[1]
    for other in range(candidates):
        distance = 0
        for word in range(packed.shape[1] - 1):
            distance += int(np.int64(count_bits(packed[i, word] ^ packed[other, word])))
        if 0 < distance < least and packed[i, -1] == packed[other, -1]:
            nearest, least = other, distance
    return nearest


@kernel
def learn_effects(effects: Floats, X: Floats, Y: Floats, old: int, bits: Ints, others: Ints, box: Floats) -> None:
    """In place. Each row after the `old` ones is compared with the nearest of those, or else with an earlier row.

    What the estimates fail to explain is shared among the bits that differ, by how unsure each is: a Kalman filter
    without covariances. It never grows quite sure, since in most problems an effect depends on the other bits.
    """
    packed, n_out = _packed(X, bits, others, box), Y.shape[1]
    changed, signs = np.empty(len(bits), np.uint64), np.empty(len(bits))
    for i in range(old, len(X)):
        other, count, doubt = _nearest(packed, i, old or i), 0, 0.0
        if other < 0:
            continue
        for word in range(packed.shape[1] - 1):
            differing = packed[i, word] ^ packed[other, word]
            while differing:
                nth = lowest_bit(differing)
                changed[count] = 64 * word + nth
                signs[count] = 2.0 * np.int64((packed[i, word] >> np.uint64(nth)) & np.uint64(1)) - 1
                doubt += effects[changed[count], n_out]
                differing &= differing - np.uint64(1)
                count += 1
        for k in range(n_out):
            error = Y[i, k] - Y[other, k]
            for nth in range(count):
                error -= signs[nth] * effects[changed[nth], k]
            error /= doubt + _NOISE
            for nth in range(count):
                effects[changed[nth], k] += signs[nth] * error * effects[changed[nth], n_out]
        for nth in range(count):
            own = effects[changed[nth], n_out]
            effects[changed[nth], n_out] = max(_LEAST_DOUBT, own * (1 - own / (doubt + _NOISE)))


@kernel
def climb(
    X: Floats,
    Y: Floats,
    n_obj: int,
    members: Ints,
    effects: Floats,
    bits: Ints,
    box: Floats,
    state: Words,
) -> Floats:
    """For each member, try random changes of up to three bits, and keep those that the estimates favour.

    Less violation comes first, and then a weighted sum of the objectives that stresses those in which it excels.
    """
    children, bounds, n_con = np.empty((len(members), X.shape[1])), extent(Y), Y.shape[1] - n_obj
    weights, G, trial = np.empty(n_obj), np.empty(n_con), np.empty(n_con)
    picked, signs = np.empty(3, np.uint64), np.empty(3)
    for i in range(len(members)):
        copy_row(X, members[i], children, i)
        for k in range(n_obj):
            width = bounds[1, k] - bounds[0, k]
            lead = (bounds[1, k] - Y[members[i], k]) / width + uniform(state) - 0.5
            weights[k] = max(0.01, lead) / width if width > 0 else 0.0
        violation = 0.0
        for k in range(n_con):
            G[k] = Y[members[i], n_obj + k]
            violation += max(0.0, G[k])
        for _ in range(int(_FEWEST_TRIES * (len(bits) / _FEWEST_TRIES) ** uniform(state))):
            count, change, excess = 1 + below(state, min(3, len(bits))), 0.0, 0.0
            for nth in range(count):
                picked[nth] = below(state, len(bits))
                j = np.uint64(bits[picked[nth]])
                signs[nth] = 1.0 if children[i, j] == box[0, j] else -1.0
                children[i, j] += signs[nth]
                for k in range(n_obj):
                    change += signs[nth] * weights[k] * effects[picked[nth], k]
            for k in range(n_con):
                trial[k] = G[k]
                for nth in range(count):
                    trial[k] += signs[nth] * effects[picked[nth], n_obj + k]
                excess += max(0.0, trial[k])
            if excess < violation or (excess == violation and change < 0):
                violation = excess
                for k in range(n_con):
                    G[k] = trial[k]
            else:
                for nth in range(count):
                    children[i, np.uint64(bits[picked[nth]])] -= signs[nth]
    return children
