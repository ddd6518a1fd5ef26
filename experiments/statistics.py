"""The tests and scores of a study, on scipy. Where scipy has no answer because all values are equal, p is 1."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from raydhh.core.arrays import Floats

ALPHA = 0.05


def rank_sum(first: Sequence[Floats], second: Sequence[Floats]) -> tuple[Floats, Floats]:
    """For each pair of samples: the two-sided Wilcoxon rank-sum p, and the chance that a first value is the larger."""
    pairs = list(zip(first, second, strict=True))
    p, larger = np.ones(len(pairs)), np.full(len(pairs), 0.5)
    alike: dict[tuple[int, int, bool], list[int]] = {}  # scipy is quick on many pairs that need the same method
    for index, (a, b) in enumerate(pairs):
        distinct = len({*a.tolist(), *b.tolist()})
        if distinct > 1:
            alike.setdefault((len(a), len(b), distinct < len(a) + len(b)), []).append(index)
    for (size, other_size, _), indices in alike.items():
        test = stats.mannwhitneyu([first[i] for i in indices], [second[i] for i in indices], axis=1)
        p[indices], larger[indices] = test.pvalue, test.statistic / (size * other_size)
    return p, larger


def holm(p: Floats) -> Floats:
    """Holm's step-down correction (1979)."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return adjusted


def kruskal_wallis(samples: Sequence[Floats]) -> tuple[float, float]:
    if len(samples) < 2 or len(np.unique(np.concatenate(samples))) == 1:
        return 0.0, 1.0
    statistic, p = stats.kruskal(*samples)
    return float(statistic), float(p)


def ranks(costs: Floats) -> Floats:
    """Within each row (a problem), 1 for the least cost; ties share their mean rank."""
    return stats.rankdata(costs, axis=1)


def friedman(costs: Floats) -> tuple[float, float]:
    """Rows are problems and columns strategies."""
    ranked = ranks(costs)
    if (ranked == ranked[:, :1]).all():
        return 0.0, 1.0
    if ranked.shape[1] == 2:  # scipy wants three; for two it is the sign test
        wins, losses = np.sum(ranked[:, 0] == 1), np.sum(ranked[:, 0] == 2)
        statistic = (wins - losses) ** 2 / (wins + losses)
        return float(statistic), float(stats.chi2.sf(statistic, 1))
    statistic, p = stats.friedmanchisquare(*ranked.T)
    return float(statistic), float(p)


def critical_difference(strategies: int, problems: int) -> float:
    """Nemenyi: the least difference of mean ranks that is significant (Demšar 2006)."""
    if strategies < 2:
        return math.inf
    q = stats.studentized_range.ppf(1 - ALPHA, strategies, np.inf) / math.sqrt(2)
    return float(q * math.sqrt(strategies * (strategies + 1) / (6 * problems)))


def borda(costs: Floats) -> Floats:
    """For each column: one point for every rival beaten on every problem, and half for a tie."""
    return (costs.shape[1] - ranks(costs)).sum(axis=0)


def normalised(samples: Sequence[Floats]) -> Floats:
    """Each sample's mean cost, from 0 at the best single trial to 1 at the worst.

    For hypervolume this is h_N and for epsilon it is epsilon_N (Santiago et al. 2020, Eq. 18); its mean over
    problems is mu_norm (Zhang et al. 2020). An infinite cost counts as 1.
    """
    finite = np.concatenate([sample[np.isfinite(sample)] for sample in samples])
    best, width = (finite.min(), np.ptp(finite) or 1.0) if len(finite) else (0.0, 1.0)
    return np.array([np.minimum((sample - best) / width, 1).mean() for sample in samples])
