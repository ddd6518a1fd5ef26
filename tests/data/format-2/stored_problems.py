"""The problems of the stored runs. Their code is fingerprinted, so it must not change."""

import numpy as np

import raydhh


def two_valleys(X):
    sums = np.cumsum(X, axis=1)
    return np.column_stack([np.square(sums - 1).sum(axis=1), np.square(sums + 1).sum(axis=1)])


def weigh(x):
    if x["t"] > 2.7:
        return None
    mass = {"steel": 7.8, "al": 2.7}[x["alloy"]] * x["t"] + x["ribs"]
    return {"mass": mass, "stiffness": mass * x["t"], "stress": 5 - x["t"] - x["ribs"], "note": f"={x['alloy']}"}


def mix(x):
    cost = x["rate"] + x["gap"] + x["sizes"].sum() + x["on"].sum() + x["shares"][0] + "SML".index(x["grade"])
    return [cost, 10 / cost + np.abs(np.diff(x["order"])).sum()]


def measure(x, seed):
    return np.array([x[0], 1 - x[0] + x[1] ** 2]) + np.random.default_rng(seed).normal(0, 0.05, 2)


valleys = raydhh.Problem(two_valleys, bounds=[(-5, 5)] * 5, objectives=2, vectorized=True)
plate = raydhh.Problem(
    weigh,
    variables={"t": raydhh.Real(1, 3), "ribs": raydhh.Integer(2, 8), "alloy": raydhh.Choice(["steel", "al"])},
    objectives={"mass": "min", "stiffness": "max"},
    constraints=["stress"],
)
every_kind = raydhh.Problem(
    mix,
    variables={
        "rate": raydhh.Real(1e-4, 1, log=True),
        "gap": raydhh.Real(0, 1, step=0.1),
        "sizes": raydhh.Integer(1, 9, size=2),
        "on": raydhh.Boolean(size=4),
        "grade": raydhh.Choice(["S", "M", "L"], ordered=True),
        "order": raydhh.Permutation(5),
        "shares": raydhh.Fractions(3),
    },
    objectives=["cost", "time"],
)
gauge = raydhh.Problem(measure, bounds=[(0, 1)] * 2, objectives=2, noisy=True)
