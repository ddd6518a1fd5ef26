"""The 15 engineering instances of Santiago et al. 2020: four models, each with several choices of objectives.

The boxes are the extents of the best fronts known to that paper's authors; those of SP are exact.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.kernels.compiler import kernel
from raydhh.problems.benchmark import Benchmark


@kernel
def _vehicle_crash(X: Floats) -> tuple[Floats, Floats]:
    """Liao et al. 2008."""
    F = np.empty((len(X), 3))
    for i in range(len(X)):
        x1, x2, x3, x4, x5 = X[i]
        F[i, 0] = 1640.2823 + 2.3573285 * x1 + 2.3220035 * x2 + 4.5688768 * x3 + 7.7213633 * x4 + 4.4559504 * x5
        F[i, 1] = 6.5856 + 1.15 * x1 - 1.0427 * x2 + 0.9738 * x3 + 0.8364 * x4 - 0.3695 * x1 * x4
        F[i, 1] += 0.0861 * x1 * x5 + 0.3628 * x2 * x4 - 0.1106 * x1**2 - 0.3437 * x3**2 + 0.1764 * x4**2
        F[i, 2] = -0.0551 + 0.0181 * x1 + 0.1024 * x2 + 0.0421 * x3 - 0.0073 * x1 * x2 + 0.024 * x2 * x3
        F[i, 2] += -0.0118 * x2 * x4 - 0.0204 * x3 * x4 - 0.008 * x3 * x5 - 0.0241 * x2**2 + 0.0109 * x4**2
    return F, np.empty((len(X), 0))


# Each row: the factors of 1 / (x1 x2) and x3, the constant, and the limit.
_WATER_LIMITS = np.array(
    [
        [0.00139, 4.94, -0.08, 1],
        [0.000306, 1.082, -0.0986, 1],
        [12.307, 49408.24, 4051.02, 50000],
        [2.098, 8046.33, -696.71, 16000],
        [2.138, 7883.39, -705.04, 10000],
        [0.417, 1721.26, -136.54, 2000],
        [0.164, 631.13, -54.58, 550],
    ]
)


@kernel
def _water_resources(X: Floats) -> tuple[Floats, Floats]:
    """Ray, Tai and Seow 2001."""
    F, G = np.empty((len(X), 5)), np.empty((len(X), 7))
    for i in range(len(X)):
        x1, x2, x3 = X[i]
        z = 1 / (x1 * x2)
        F[i, 0] = 61704.67 + 106780.37 * (x2 + x3)
        F[i, 1] = 3000 * x1
        F[i, 2] = 305700 * 2289 * x2 / 137.34**0.65
        F[i, 3] = 572250 * math.exp(2.74 - 39.75 * x2 + 9.9 * x3)
        F[i, 4] = 25 * (1.39 * z + 4940 * x3 - 80)
        for k in range(7):
            a, b, c, limit = _WATER_LIMITS[k]
            G[i, k] = a * z + b * x3 + c - limit
    return F, G


@kernel
def _car_side_impact(X: Floats) -> tuple[Floats, Floats]:
    """Jain and Deb 2014."""
    F, G = np.empty((len(X), 3)), np.empty((len(X), 10))
    for i in range(len(X)):
        x1, x2, x3, x4, x5, x6, x7 = X[i]
        pillar = 10.58 - 0.67275 * x2 - 0.674 * x1 * x2
        door = 16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6
        F[i, 0] = 1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 0.00001 * x6 + 2.73 * x7
        F[i, 1] = 4.72 - 0.5 * x4 - 0.19 * x2 * x3
        F[i, 2] = (pillar + door) / 2
        G[i, 0] = 1.16 - 0.0092928 * x3 - 0.3717 * x2 * x4 - 1
        G[i, 1] = 0.261 - 0.06486 * x1 + 0.0154464 * x6 - 0.0159 * x1 * x2 - 0.019 * x2 * x7 + 0.0144 * x3 * x5 - 0.32
        G[i, 2] = 0.214 - 0.0587118 * x1 + 0.030408 * x3 + 0.00817 * x5 + 0.03099 * x2 * x6
        G[i, 2] += -0.018 * x2 * x7 - 0.00364 * x5 * x6 - 0.018 * x2**2 - 0.32
        G[i, 3] = 0.74 - 0.61 * x2 - 0.031296 * x3 - 0.031872 * x7 + 0.227 * x2**2 - 0.32
        G[i, 4] = 28.98 + 3.818 * x3 + 1.27296 * x6 - 2.68065 * x7 - 4.2 * x1 * x2 - 32
        G[i, 5] = 35.31728 - 3.795 * x2 + 2.95 * x3 - 3.4431 * x7 - 5.057 * x1 * x2 - 32
        G[i, 6] = 46.36 - 4.4505 * x1 - 9.9 * x2 - 32
        G[i, 7] = F[i, 1] - 4
        G[i, 8] = pillar - 9.9
        G[i, 9] = door - 15.7
    return F, G


@kernel
def _space_telemetry(X: Floats) -> tuple[Floats, Floats]:
    """Santiago et al. 2020, section 4. SP3 has no x4, and no use for the first objective."""
    F = np.empty((len(X), 3))
    for i in range(len(X)):
        x1, x2, x3, x4 = X[i, 0], X[i, 1], X[i, 2], X[i, -1]
        F[i, 0] = 0.300133 + x1 * (x4 + (48 * x4 + 96) / 115200 + (48 * x4 + 272) / 500000)
        F[i, 1] = 0.300133 + (115264 * x2 + 115328 * x3) / 115200
        F[i, 2] = 300 - x1 - x2 - x3
    return F, np.empty((len(X), 0))


class _Model(NamedTuple):
    evaluate: Callable[[Floats], tuple[Floats, Floats]]
    bounds: list[tuple[float, float]]
    objectives: list[str]
    constraints: int
    ideal: list[float]


_MODELS = {
    "vc": _Model(_vehicle_crash, [(1, 3)] * 5, ["mass", "acceleration", "intrusion"], 0, [1661.7078, 6.1428, 0.0394]),
    "wr": _Model(
        _water_resources,
        [(0.01, 0.45), (0.01, 0.1), (0.01, 0.1)],
        ["drainage_cost", "storage_cost", "treatment_cost", "flood_damage", "flood_loss"],
        7,
        [63840.28, 40.47, 285346.9, 183750, 7.2222],
    ),
    "cs": _Model(
        _car_side_impact,
        [(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2)],
        ["weight", "force", "velocity"],
        10,
        [23.5857, 3.58525, 10.610644],
    ),
    "sp": _Model(
        _space_telemetry, [(1, 108), (4, 12), (10, 30), (20, 60)], ["f1", "f2", "f3"], 0, [20.311764, 14.313466, 150]
    ),
}

# For each instance: the objectives that it keeps, counted from 1, with the nadir of each.
INSTANCES: dict[str, dict[int, float]] = {
    "vc1": {1: 1695.2002, 2: 10.7469, 3: 0.264},
    "vc2": {1: 1675.4896, 2: 8.3046},
    "vc3": {1: 1695.2002, 3: 0.0708},
    "vc4": {2: 10.7454, 3: 0.264},
    "wr1": {1: 74761.6, 2: 1350, 3: 2853469, 4: 6973639, 5: 25000},
    "wr2": {1: 74296.0, 2: 1349.7, 3: 2853469, 4: 6575303},
    "wr3": {1: 73897.3, 2: 1350, 4: 6594831, 5: 25000},
    "wr4": {1: 73450.5, 3: 2853469, 4: 6575303, 5: 24999.7},
    "wr5": {2: 1350, 3: 2853469, 4: 7122086, 5: 25000},
    "cs1": {1: 42.7680, 2: 4, 3: 12.5205},
    "cs2": {1: 32.5690, 2: 4},
    "cs3": {1: 39.4435, 3: 12.4047},
    "sp1": {1: 2161.556245, 2: 42.340133, 3: 285},
    "sp2": {1: 2161.556245, 3: 257},
    "sp3": {2: 42.340133, 3: 178},
}


def engineering(name: str) -> Benchmark:
    model, nadir = _MODELS[name[:2]], INSTANCES[name]
    kept = np.array(list(nadir)) - 1

    def compute(X: Floats) -> tuple[Floats, Floats]:
        F, G = model.evaluate(X)
        return F.take(kept, axis=1), G

    return Benchmark(
        name,
        compute,
        model.bounds[:3] if name == "sp3" else model.bounds,
        [model.objectives[index] for index in kept],
        model.constraints,
        ideal=np.array(model.ideal)[kept],
        nadir=list(nadir.values()),
    )
