"""The fitness-rate-rank bandit and the dynamic resource allocation of MOEA/D-FRRMAB (Li et al. 2014)."""

import numpy as np

from raydhh.core.arrays import Floats, Ints, Words
from raydhh.kernels.compiler import kernel
from raydhh.kernels.random_draws import below, uniform


@kernel
def bandit_scores(arms: Ints, rewards: Floats, n_arms: int, scale: float, decay: float) -> Floats:
    """Eqs. 8 and 10 to 12 of Castro et al. 2018 over a window of pulls. An arm that is not in it scores infinity."""
    pulls, totals, scores = np.zeros(n_arms), np.zeros(n_arms), np.empty(n_arms)
    for pull in range(len(arms)):
        pulls[arms[pull]] += 1
        totals[arms[pull]] += rewards[pull]
    credit = 0.0
    for arm in range(n_arms):
        scores[arm] = decay * totals[arm]
        for other in range(n_arms):
            scores[arm] *= decay if totals[other] > totals[arm] else 1.0
        credit += scores[arm]
    for arm in range(n_arms):
        bonus = scale * np.sqrt(2 * np.log(len(arms)) / pulls[arm]) if pulls[arm] else np.inf
        scores[arm] = (scores[arm] / credit if credit > 0 else 0.0) + bonus
    return scores


@kernel
def pull_batch(arms: Ints, rewards: Floats, count: int, n_arms: int, scale: float, decay: float, state: Words) -> Ints:
    """Choose `count` arms before any reward is known. Each choice counts as a pull at its arm's mean reward."""
    known = len(arms)
    arms, rewards = np.concatenate((arms, np.empty(count, np.int64))), np.concatenate((rewards, np.zeros(count)))
    for end in range(known, known + count):
        start = end - known if known >= count else 0
        scores, best, top = bandit_scores(arms[start:end], rewards[start:end], n_arms, scale, decay), 0, -1.0
        for arm in range(n_arms):
            score = 1e9 * (1 + uniform(state)) if scores[arm] == np.inf else scores[arm]
            best, top = (arm, score) if score > top else (best, top)
        pulls = total = 0.0
        for pull in range(start, end):
            pulls += arms[pull] == best
            total += rewards[pull] if arms[pull] == best else 0.0
        arms[end], rewards[end] = best, total / max(pulls, 1.0)
    return arms[known:]


@kernel
def promising_subproblems(utility: Floats, corners: Ints, count: int, state: Words) -> Ints:
    """The corners, then the winners of tournaments of ten on utility (Zhang, Liu and Li 2009)."""
    chosen = np.empty(count, np.int64)
    for i in range(count):
        chosen[i] = corners[i] if i < len(corners) else below(state, len(utility))
        for _ in range(0 if i < len(corners) else 9):
            rival = below(state, len(utility))
            chosen[i] = rival if utility[rival] > utility[chosen[i]] else chosen[i]
    return chosen
