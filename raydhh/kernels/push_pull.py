"""The replacement step of push and pull search (Fan et al. 2019)."""

import numpy as np

from raydhh.core.arrays import Flags, Floats, Ints, Words
from raydhh.kernels.compiler import inline, kernel
from raydhh.kernels.decomposition import scalar_value
from raydhh.kernels.random_draws import below
from raydhh.kernels.rows import copy_row

PUSHING = -1.0  # in place of a tolerance


@inline
def replaces(is_no_worse: bool, excess: float, incumbent: float, tolerance: float) -> bool:
    """Whether a child with the violation `excess` takes the place of one with the violation `incumbent`."""
    if tolerance == PUSHING:
        return is_no_worse
    return excess < incumbent or (is_no_worse and (excess == incumbent or max(excess, incumbent) <= tolerance))


@kernel
def offer_within(
    incumbents: tuple[Floats, Floats],
    children: tuple[Floats, Floats],
    origins: tuple[Ints, Flags],
    subproblems: tuple[Floats, Ints, Floats, float],
    limit: int,
    tolerance: float,
    state: Words,
) -> Ints:
    """As `decomposition.offer`, but violations within `tolerance` are forgiven, and any point may move the ideal."""
    F, violation = incumbents[0].copy(), incumbents[1].copy()
    (new, new_violation), (homes, local), (weights, neighbours, ideal, penalty) = children, origins, subproblems
    owners, everyone, nearby = np.arange(len(F)), np.arange(len(F)), np.arange(neighbours.shape[1])
    for child in range(len(new)):
        for k in range(F.shape[1]):
            ideal[k] = min(ideal[k], new[child, k])
        pool, replaced, is_known = nearby if local[child] else everyone, 0, new[child, 0] < np.inf
        for turn in range(len(pool)):
            other = turn + below(state, len(pool) - turn)
            pool[turn], pool[other] = pool[other], pool[turn]
            w = neighbours[homes[child], pool[turn]] if local[child] else pool[turn]
            if is_known and F[w, 0] < np.inf:
                value = scalar_value(new, child, weights, w, ideal, penalty)
                is_no_worse = value <= scalar_value(F, w, weights, w, ideal, penalty)
            else:
                is_no_worse = is_known or (F[w, 0] == np.inf and new_violation[child] < violation[w])
            if replaces(is_no_worse, new_violation[child], violation[w], tolerance):
                copy_row(new, child, F, w)
                owners[w], violation[w], replaced = len(F) + child, new_violation[child], replaced + 1
                if replaced == limit:
                    break
    return owners
