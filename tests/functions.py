"""Functions to optimise. Every worker imports this file, so it imports nothing that is slow to load."""

import os
import random
import subprocess
import time

import numpy as np


def curved(X):
    """Two objectives for one point or a matrix of them; the front has x2, x3, ... = 0.5."""
    X = np.asarray(X)
    distance = 1 + np.square(X[..., 1:] - 0.5).sum(axis=-1)
    return np.stack([distance * X[..., 0], distance * np.square(1 - X[..., 0])], axis=-1)


def logged(log, pause, X):
    with open(log, "a") as file:
        file.write("".join(f"{x}\n" for x in np.atleast_2d(X).tolist()))
    time.sleep(pause)
    return curved(X)


def hostile(children, x):
    if x[0] > 0.75:
        child = subprocess.Popen(["sleep", "600"])
        with open(children, "a") as file:
            print(child.pid, file=file)
        child.wait() if x[0] > 0.88 else os._exit(3)
    return curved(x)


def first_waits_for_the_rest(folder, others, x):
    try:
        os.mkdir(folder / "first")
    except FileExistsError:
        return logged(folder / "calls", 0, x)
    while not (folder / "calls").exists() or len((folder / "calls").read_text().splitlines()) < others:
        time.sleep(0.02)
    return logged(folder / "calls", 0, x)


def with_outputs(x):
    f1, f2 = curved(x)
    note = {"note": f"at {x[0]}"} if x[0] > 0.3 else {}
    return {"f1": f1, "f2": f2, "twice": 2 * x[0], "high": x[0] > 0.5, "step": int(10 * x[0]), **note}


OWN_GENERATOR = np.random.default_rng(0)


def shaky(x, seed):
    """Noise from each source that a function may use."""
    draws = np.array([np.random.default_rng(seed).normal(), np.random.normal(), random.gauss(), OWN_GENERATOR.normal()])
    f1, f2 = curved(x) + 0.05 * (draws[:2] + draws[2:])
    return {"f1": f1, "f2": f2, **{f"draw{place}": draw for place, draw in enumerate(draws)}}


def on_tenths(x):
    return np.round(x, 1)


def too_wide(x):
    return {"width": x[1] + x[2] - 0.6}
