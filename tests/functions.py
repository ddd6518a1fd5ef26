"""Functions to optimise. Every worker imports this file, so it imports nothing that is slow to load."""

import json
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


def recorded_mixture(log, noisy, vectorized, design, seed=0):
    """For variables of any kind. It has ties, a constraint and failures, and logs each design with its values."""
    if vectorized:
        rows = [dict(zip(design, values, strict=True)) for values in zip(*design.values(), strict=True)]
        answers = [recorded_mixture(log, noisy, False, row, seed) for row in rows]
        return np.array([F for F, _ in answers]), np.array([G for _, G in answers])
    x = np.hstack([np.ravel(value) for value in design.values()]).astype(float)
    first, rest = x[0] / (1 + abs(x[0]) / 9), np.sin(x[1:] @ np.arange(1, len(x))) ** 2
    values = np.array([first + rest, np.round(first - rest / 2, 2), np.cos(7 * x.sum()) - 0.6])
    values += noisy * np.random.default_rng(np.ravel(seed)).normal(0, 0.02, 3)
    values[:] = np.nan if np.sin(50 * x.sum()) > 0.97 else values
    with open(log, "a") as file:
        file.write(json.dumps([x.tolist(), values.tolist()]) + "\n")
    return values[:2].tolist(), values[2:].tolist()
