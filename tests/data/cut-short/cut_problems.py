"""The problems of the runs that were cut short. Their code is fingerprinted, so it must not change.

Each call is written to the file `calls`. The call with the number in CUT_AT ends the run, in the way that CUT_BY names.
"""

import os
import time

import numpy as np

import raydhh


def note(x):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    with open("calls", "a+") as file:
        file.seek(0)
        if len(file.readlines()) >= int(os.environ.get("CUT_AT", 10**9)):
            if os.environ["CUT_BY"] == "interrupt":
                raise KeyboardInterrupt
            os.kill(int(os.environ["DRIVER"]), 9)
            os._exit(1)
        print(x, file=file)


def bowl(x):
    note(x.tolist())
    distance = 1 + np.square(x[1:] - 0.5).sum()
    return None if x[2] > 0.95 else [distance * x[0], distance * (1 - x[0]) ** 2]


def count(x):
    note(list(x.values()))
    return [x["a"] + x["b"] % 3, 60 - x["a"] + abs(x["b"] - 4)]


def shake(x, seed):
    note(seed)
    return np.array([x[0], 1 - x[0] + x[1]]) + np.random.default_rng(seed).normal(0, 0.05, 2)


def reals():
    return raydhh.Problem(bowl, bounds=[(0, 1)] * 3, objectives=2)


def integers():
    return raydhh.Problem(count, variables={"a": raydhh.Integer(0, 60), "b": raydhh.Integer(0, 19)}, objectives=2)


def noisy():
    return raydhh.Problem(shake, bounds=[(0, 1)] * 2, objectives=2, noisy=True)
