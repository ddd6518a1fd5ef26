"""The statistics of a study, against textbook examples and values worked by hand."""

import math

import numpy as np
import pytest

from raydhh.experiments import statistics
from raydhh.experiments.analysis import analyse
from raydhh.reports.study_report import cliques

pytestmark = pytest.mark.filterwarnings("error")


def samples(*lists):
    return [np.array(values, dtype=float) for values in lists]


def test_rank_sum():
    firsts = samples([0.80, 0.83, 1.89, 1.04, 1.45, 1.38, 1.91, 1.64, 0.73, 1.46], [1, 2, 3], [1, 2, 2], [5, 5])
    seconds = samples([1.15, 0.88, 0.90, 0.74, 1.21], [4, 5, 6], [2, 3, 4], [5, 5, 5])
    p, larger = statistics.rank_sum(firsts, seconds)
    # Hollander and Wolfe's permeabilities (U = 35); complete separation (2 of 20 orders); ties (U = 1); all equal.
    with_ties = math.erfc((3.5 - 0.5) / math.sqrt(9 / 12 * (7 - 24 / 30)) / math.sqrt(2))
    np.testing.assert_allclose(p, [0.2544, 0.1, with_ties, 1], atol=1e-4)
    np.testing.assert_allclose(larger, [35 / 50, 0, 1 / 9, 0.5])


def test_holm():
    np.testing.assert_allclose(
        statistics.holm(np.array([0.01, 0.04, 0.03, 0.005, 0.9])), [0.04, 0.09, 0.09, 0.025, 0.9]
    )
    assert statistics.holm(np.array([0.6, 0.6])).tolist() == [1, 1]


def test_kruskal_wallis():
    mucociliary = samples(
        [2.9, 3.0, 2.5, 2.6, 3.2], [3.8, 2.7, 4.0, 2.4], [2.8, 3.4, 3.7, 2.2, 2.0]
    )  # Hollander and Wolfe
    np.testing.assert_allclose(statistics.kruskal_wallis(mucociliary), [0.7714, 0.68], atol=1e-3)
    np.testing.assert_allclose(statistics.kruskal_wallis(samples([1, 1, 1], [2, 2, 2], [2, 2])), [7, math.exp(-3.5)])
    assert statistics.kruskal_wallis(samples([1, 1], [1, 1])) == (0, 1)


def test_friedman_borda_and_nemenyi():
    costs = np.array([[1, 2, 3], [1, 3, 2], [1, 2, 3], [1, 1, 3.0]])
    # Rank sums 4.5, 8.5 and 11 give 5.375, and the one tie divides it by 1 - 6 / 96.
    np.testing.assert_allclose(statistics.friedman(costs), [5.375 / 0.9375, math.exp(-5.375 / 0.9375 / 2)])
    assert statistics.borda(costs).tolist() == [7.5, 3.5, 1]
    assert statistics.friedman(np.ones((4, 3))) == statistics.friedman(np.ones((4, 1))) == (0, 1)
    np.testing.assert_allclose(statistics.friedman(costs[:, :2]), [3, math.erfc(math.sqrt(1.5))])
    assert statistics.critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)  # Demšar 2006, section 3.2.2
    assert cliques([1.0, 1.9, 2.4, 4.0], 1.25) == [(0, 1), (1, 2)]


def test_normalised_scores():
    np.testing.assert_allclose(statistics.normalised(samples([0, 2], [6, 10], [np.inf, 0])), [0.1, 0.8, 0.5])
    assert statistics.normalised(samples([3, 3], [3])).tolist() == [0, 0]


def test_the_direction_of_an_indicator_decides_who_is_better():
    results = [
        {"indicator": indicator, "problem": "p", "strategy": strategy, "value": base + trial}
        for indicator in ("hypervolume", "igd")
        for strategy, base in (("low", 0.0), ("high", 100.0))
        for trial in range(8)
    ]
    tables = analyse(results, ["low", "high"])
    assert [row["better"] for row in tables["comparisons"]] == ["high", "low"]
    assert [row["strategy"] for row in tables["ranking"]] == ["high", "low", "low", "high"]
    assert tables["summary"][1]["normalised"] == pytest.approx(3.5 / 107) and tables["summary"][1]["median"] == 103.5


def test_ranks_by_medians_or_by_means():
    trials = {"steady": [2, 2, 2], "erratic": [1, 1, 9]}
    results = [
        {"indicator": "igd", "problem": "p", "strategy": name, "value": value}
        for name in trials
        for value in trials[name]
    ]
    firsts = [analyse(results, list(trials), way)["ranking"][0]["strategy"] for way in ("median", "mean")]
    assert firsts == ["erratic", "steady"]
