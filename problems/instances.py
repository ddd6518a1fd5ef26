"""The data and the compiled objectives of the built-in problems over subsets and orders.

An instance follows from its number and its size alone. Its data come from this package's own random streams, which,
unlike NumPy's generators, are the same in every release.
"""

import math

import numpy as np

from raydhh.core.arrays import Floats, Words
from raydhh.core.random_streams import Stream, derive
from raydhh.kernels.compiler import kernel, vector_kernel
from raydhh.kernels.random_draws import below

Values = tuple[Floats, Floats]


@kernel
def _draws(count: int, size: int, state: Words) -> Floats:
    drawn = np.empty(count)
    for i in range(count):
        drawn[i] = below(state, size)
    return drawn


def whole_numbers(name: str, instance: int, shape: tuple[int, ...], lowest: int, highest: int) -> Floats:
    """Uniformly drawn from `lowest` to `highest`, both included."""
    state = Stream(derive(name, instance)).state
    return lowest + _draws(math.prod(shape), highest - lowest + 1, state).reshape(shape)


def knapsack_data(items: int, knapsacks: int, instance: int) -> tuple[Floats, Floats, Floats]:
    """Profits and weights with one row for each knapsack, and capacities of half the weight of all items."""
    profits, weights = (whole_numbers(name, instance, (knapsacks, items), 10, 100) for name in ("profits", "weights"))
    return profits, weights, np.floor(weights.sum(axis=1) / 2)


@vector_kernel
def pack(profits: Floats, weights: Floats, capacities: Floats, X: Floats) -> Values:
    F, G = np.empty((len(X), len(profits))), np.empty((len(X), len(profits)))
    for i in range(len(X)):
        for k in range(len(profits)):
            profit = weight = 0.0
            for j in range(X.shape[1]):
                profit += profits[k, j] * X[i, j]
                weight += weights[k, j] * X[i, j]
            F[i, k], G[i, k] = -profit, weight - capacities[k]
    return F, G


def city_maps(cities: int, maps: int, instance: int) -> Floats:
    """For each map, the two coordinates of each city."""
    return whole_numbers("cities", instance, (maps, cities, 2), 0, 3999)


@kernel
def travel(maps: Floats, X: Floats) -> Values:
    """The length of each closed tour on each map. Legs are rounded, so a tour's length is the same from any start."""
    F = np.zeros((len(X), len(maps)))
    for i in range(len(X)):
        for k in range(len(maps)):
            last = int(X[i, -1])
            for place in range(X.shape[1]):
                city = int(X[i, place])
                east, north = maps[k, city, 0] - maps[k, last, 0], maps[k, city, 1] - maps[k, last, 1]
                F[i, k] += np.floor(math.sqrt(east * east + north * north) + 0.5)
                last = city
    return F, np.empty((len(X), 0))


def shop_data(jobs: int, machines: int, instance: int) -> tuple[Floats, Floats]:
    """Each job's time on each machine, and its due date: its own time, plus a wait for up to all the other jobs."""
    times = whole_numbers("times", instance, (jobs, machines), 1, 99)
    return times, times.sum(axis=1) + whole_numbers("due dates", instance, (jobs,), 0, 50 * (jobs - 1))


@kernel
def schedule(times: Floats, due: Floats, n_obj: int, X: Floats) -> Values:
    """The first `n_obj` of makespan, total tardiness and total flow time."""
    F, free = np.empty((len(X), n_obj)), np.empty(times.shape[1])
    for i in range(len(X)):
        free[:] = 0.0
        done = tardiness = flow_time = 0.0
        for place in range(X.shape[1]):
            job, done = int(X[i, place]), 0.0
            for machine in range(len(free)):
                done = free[machine] = max(done, free[machine]) + times[job, machine]
            tardiness += max(0.0, done - due[job])
            flow_time += done
        for k in range(n_obj):
            F[i, k] = (done, tardiness, flow_time)[k]
    return F, np.empty((len(X), 0))
