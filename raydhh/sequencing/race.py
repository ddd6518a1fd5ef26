"""Picking the winner. The colony's leaders were chosen on their own few runs, which flatter them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from raydhh.core.arrays import Floats
from raydhh.sequencing.prefix_cache import Sequence

# Runs sequences on so many seeds of a named set, and returns the costs: a row for each sequence.
Trial = Callable[[list[Sequence], str, int], Floats]
_LEVEL = 0.05
_FINAL_ROUNDS = 4


class Winner(NamedTuple):
    sequence: Sequence
    verdict: str


def race(contenders: list[Sequence], trial: Trial, runs: int) -> Sequence:
    """Successive halving. Ranks decide, since one run that is stuck would outweigh all others in a mean."""
    costs, rounds = np.empty((len(contenders), 0)), 0
    while len(contenders) > 1:
        costs = np.hstack([costs, trial(contenders, f"race {rounds}", runs)])
        ranks = stats.rankdata(costs).reshape(costs.shape).mean(axis=1)
        kept = np.argsort(ranks, kind="stable")[: (len(contenders) + 1) // 2]
        contenders, costs, rounds = [contenders[row] for row in kept], costs[kept], rounds + 1
    return contenders[0]


def pick_winner(leaders: list[Sequence], variants: list[Sequence], trial: Trial, runs: int) -> Winner:
    """The best of the leaders if it beats the best single variant on seeds that chose neither; else that variant."""
    variant = race(variants, trial, runs)
    if leaders:
        leader, final = race(leaders, trial, runs), _FINAL_ROUNDS * runs
        p = stats.mannwhitneyu(*trial([leader, variant], "final", final), alternative="less").pvalue
        if p < _LEVEL:
            return Winner(leader, f"it beat the best single variant, {variant[0]}, over {final} runs (p = {p:.1g})")
    return Winner(variant, f"no sequence beat the best single variant, so this is variant {variant[0]} alone")
