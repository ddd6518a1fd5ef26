"""Knapsack, travelling salesman and flow shop, with numbered random instances.

Their fronts are not known. `ideal` is a bound that no design beats, and `nadir` is about what a random design gets.
"""

from functools import partial

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.declarations import Boolean, Permutation
from raydhh.core.limits import whole_number
from raydhh.problems import instances
from raydhh.problems.benchmark import Benchmark, objective_count, variable_count

_SHOP_OBJECTIVES = ("makespan", "tardiness", "flow_time")
_MOST_MACHINES = 1000
_MOST_CITIES = 10_000  # the bound compares every pair


def knapsack(*, n_var: int | None = None, n_obj: int = 2, instance: int = 1) -> Benchmark:
    """Zitzler and Thiele 1999: the chosen items go into every knapsack. The objectives are their negated profits."""
    items, n_obj = variable_count(n_var, 100, 2), objective_count(n_obj)
    profits, weights, capacities = instances.knapsack_data(items, n_obj, _number(instance))
    return Benchmark(
        "knapsack",
        partial(instances.pack, profits, weights, capacities),
        {"items": Boolean(size=items)},
        n_obj,
        n_obj,
        ideal=[-_most_profit(*knapsack) for knapsack in zip(profits, weights, capacities, strict=True)],
        nadir=-profits.sum(axis=1) / 2,
    )


def _most_profit(profits: Floats, weights: Floats, capacity: float) -> float:
    """If items could be split."""
    best_first = np.argsort(weights / profits, kind="stable")
    weight, profit = (np.append(0, amounts[best_first].cumsum()) for amounts in (weights, profits))
    return float(np.interp(capacity, weight, profit))


def tsp(*, n_var: int | None = None, n_obj: int = 2, instance: int = 1) -> Benchmark:
    """The cities lie elsewhere on each of `n_obj` maps. The objectives are the closed tour's length on each."""
    cities = whole_number("n_var", variable_count(n_var, 50, 4), 4, _MOST_CITIES)
    maps = instances.city_maps(cities, objective_count(n_obj), _number(instance))
    ideal, nadir = np.zeros((2, len(maps)))
    for city in range(cities):
        legs = np.floor(np.sqrt(((np.delete(maps, city, axis=1) - maps[:, [city]]) ** 2).sum(axis=2)) + 0.5)
        ideal += np.partition(legs, 1, axis=1)[:, :2].mean(axis=1)
        nadir += legs.mean(axis=1)
    return Benchmark(
        "tsp", partial(instances.travel, maps), {"tour": Permutation(cities)}, len(maps), ideal=ideal, nadir=nadir
    )


def flowshop(*, n_var: int | None = None, n_obj: int = 2, machines: int = 10, instance: int = 1) -> Benchmark:
    """Every machine takes the jobs in the same order. Makespan, total tardiness and, as a third, total flow time."""
    jobs, n_obj = variable_count(n_var, 20, 2), whole_number("n_obj", n_obj, 2, len(_SHOP_OBJECTIVES))
    times, due = instances.shop_data(jobs, whole_number("machines", machines, 1, _MOST_MACHINES), _number(instance))
    compute = partial(instances.schedule, times, due, n_obj)
    # At best each job is reached without delay, and the shortest go first on the machine where that matters most.
    before, after = (
        (times.cumsum(axis=1) - times).min(axis=0),
        (times[:, ::-1].cumsum(axis=1)[:, ::-1] - times).min(axis=0),
    )
    earliest = (before + np.sort(times, axis=0).cumsum(axis=0) + after).max(axis=1)
    ideal = np.array([earliest[-1], np.maximum(0, earliest - np.sort(due)).sum(), earliest.sum()])[:n_obj]
    shuffled = instances.whole_numbers("orders", 1, (20, jobs), 0, 2**40).argsort(axis=1).astype(float)
    nadir = np.maximum(compute(shuffled)[0].mean(axis=0), ideal + 1)
    return Benchmark(
        "flowshop", compute, {"jobs": Permutation(jobs)}, _SHOP_OBJECTIVES[:n_obj], ideal=ideal, nadir=nadir
    )


def _number(instance: int) -> int:
    return whole_number("instance", instance, 1)
