"""The problem of the stored run "journalled". Its code is fingerprinted, so it must not change."""

import raydhh


def plate(x):
    if x["t"] > 2.7:
        return [float("nan"), 0], [0]
    density = {"steel": 7.8, "al": 2.7}[x["alloy"]]
    return [density * x["t"] + x["ribs"], x["t"] * x["ribs"] * density], [5 - x["t"] - x["ribs"]]


problem = raydhh.Problem(
    plate,
    variables={"t": raydhh.Real(1, 3), "ribs": raydhh.Integer(2, 8), "alloy": raydhh.Choice(["steel", "al"])},
    objectives={"mass": "min", "stiffness": "max"},
    constraints=["stress"],
)
