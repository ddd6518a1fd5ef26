"""From the scores of all trials to the tables of a paper."""

from itertools import combinations
from typing import Any

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.experiments import statistics
from raydhh.experiments.scoring import Rows
from raydhh.measuring.indicators import HIGHER_IS_BETTER

Samples = dict[str, Floats]


def analyse(results: Rows, strategies: list[str], rank_by: str = "median") -> dict[str, Rows]:
    """The tables `summary`, `comparisons`, `tests` and `ranking`."""
    grouped: dict[str, dict[str, dict[str, list[float]]]] = {}
    for row in results:
        by_strategy = grouped.setdefault(row["indicator"], {}).setdefault(row["problem"], {})
        by_strategy.setdefault(row["strategy"], []).append(row["value"])
    tables: dict[str, Rows] = {"summary": [], "comparisons": [], "tests": [], "ranking": []}
    for indicator, problems in grouped.items():
        sign = -1.0 if indicator in HIGHER_IS_BETTER else 1.0
        costs = {
            problem: {strategy: sign * np.array(values[strategy]) for strategy in strategies if strategy in values}
            for problem, values in problems.items()
        }
        for problem, samples in costs.items():
            place = {"indicator": indicator, "problem": problem}
            tables["summary"] += [place | row for row in _summary(samples, sign)]
            tables["comparisons"] += [place | row for row in _comparisons(samples)]
            tables["tests"].append(place | _test("Kruskal-Wallis", statistics.kruskal_wallis(list(samples.values()))))
        ranking, test = _across_problems(list(costs.values()), strategies, rank_by)
        tables["ranking"] += [{"indicator": indicator} | row for row in ranking]
        tables["tests"] += [{"indicator": indicator, "problem": None} | row for row in test]
    return tables


def _test(name: str, outcome: tuple[float, float], difference: float | None = None) -> dict[str, Any]:
    return {"test": name, "statistic": outcome[0], "p": outcome[1], "critical_difference": difference}


def _summary(costs: Samples, sign: float) -> Rows:
    rows = []
    with np.errstate(invalid="ignore"):  # a trial with no feasible point has infinite distances
        for (strategy, cost), normalised in zip(
            costs.items(), statistics.normalised(list(costs.values())), strict=True
        ):
            values = sign * cost
            spread = {
                "std": values.std(ddof=1) if len(values) > 1 else 0.0,
                "iqr": np.ptp(np.percentile(values, [25, 75])),
            }
            numbers = {"mean": values.mean(), "median": np.median(values), **spread, "normalised": normalised}
            rows.append({"strategy": strategy, "trials": len(values), **{key: float(n) for key, n in numbers.items()}})
    return rows


def _comparisons(costs: Samples) -> Rows:
    pairs = list(combinations(costs, 2))
    p, worse = statistics.rank_sum([costs[first] for first, _ in pairs], [costs[second] for _, second in pairs])
    return [
        {
            "first": first,
            "second": second,
            "p": raw,
            "p_holm": adjusted,
            "better": None if adjusted >= statistics.ALPHA else second if chance > 0.5 else first,
        }
        for (first, second), raw, adjusted, chance in zip(
            pairs, p.tolist(), statistics.holm(p).tolist(), worse, strict=True
        )
    ]


def _across_problems(problems: list[Samples], strategies: list[str], rank_by: str) -> tuple[Rows, Rows]:
    """Ranks are of medians or means, on the problems that every strategy with any result has finished."""
    strategies = [strategy for strategy in strategies if any(strategy in costs for costs in problems)]
    problems = [costs for costs in problems if len(costs) == len(strategies)]
    if not problems:
        return [], []
    typical = np.mean if rank_by == "mean" else np.median
    middles = np.array([[typical(costs[strategy]) for strategy in strategies] for costs in problems])
    mu_norm = np.mean([statistics.normalised(list(costs.values())) for costs in problems], axis=0)
    columns = zip(strategies, statistics.ranks(middles).mean(axis=0), statistics.borda(middles), mu_norm, strict=True)
    ranking = [
        {
            "strategy": strategy,
            "mean_rank": float(rank),
            "borda": float(borda),
            "mu_norm": float(mu),
            "problems": len(problems),
        }
        for strategy, rank, borda, mu in sorted(columns, key=lambda column: column[1])
    ]
    difference = statistics.critical_difference(len(strategies), len(problems))
    return ranking, [_test("Friedman", statistics.friedman(middles), difference)]
