"""Runs of Optuna and BoTorch. They need torch and take minutes, so they have their own Python and are kept on disk."""

import itertools
import json
import os
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from raydhh.core.arrays import Flags, Floats
from raydhh.experiments.benchmarks.small_budget_problems import HELD_OUT, TUNING, build, share

PEERS = {"optuna-tpe": "Optuna TPE", "optuna-gp": "Optuna GP", "botorch": "BoTorch"}
SEEDS = {"optuna-tpe": 5, "optuna-gp": 1, "botorch": 1}
BUDGET, STRIDE = 100, 10
SAMPLERS = Path(__file__).with_name("bayesian_samplers.py")
RECORDED = Path(__file__).with_name("bayesian_runs.json")


class PeerRun(NamedTuple):
    """`shares[k]` is the quality after k + 1 evaluations. `seconds` is CPU time, from the first point on."""

    shares: list[float]
    seconds: float


def peer_run(peer: str, name: str, seed: int) -> PeerRun:
    F, feasible, seconds = _run(peer, name, seed, BUDGET)
    shares = [round(share(name, F[:count][feasible[:count]]), 4) for count in range(1, len(F) + 1)]
    return PeerRun(shares, round(seconds, 2))


def record(runs: Path) -> None:
    """Renew the recorded runs of Optuna and BoTorch. It takes over an hour, and goes on where it was stopped."""
    lines, cache = [], runs / "bayesian"
    cache.mkdir(parents=True, exist_ok=True)
    for peer, name in itertools.product(PEERS, (*TUNING, *HELD_OUT)):
        found = []
        for seed in range(1, SEEDS[peer] + 1):
            if not (file := cache / f"{peer}-{name}-{BUDGET}-{seed}.json").exists():
                file.write_text(json.dumps(peer_run(peer, name, seed)))
            found.append(PeerRun(*json.loads(file.read_text())))
        shares = np.median([run.shares[STRIDE - 1 :: STRIDE] for run in found], axis=0).tolist()
        medians = {"shares": shares, "seconds": np.median([run.seconds for run in found])}
        lines.append(f' "{peer} on {name}": {json.dumps(medians)}')
    RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def recorded(peer: str, name: str) -> PeerRun:
    """The median of the seeds, with a share for every `STRIDE` evaluations; of some, only the last or NaN."""
    return PeerRun(**json.loads(RECORDED.read_text()).get(f"{peer} on {name}", {"shares": [np.nan], "seconds": None}))


def _run(peer: str, name: str, seed: int, evaluations: int) -> tuple[Floats, Flags, float]:
    problem = build(name)
    lower, upper = problem.bounds.T
    run = {"peer": peer, "evaluations": evaluations, "seed": seed}
    run |= {"n_var": problem.n_var, "n_obj": problem.n_obj, "n_con": problem.n_con}
    command = [_python(), "-P", str(SAMPLERS)]
    parts, clock = [], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdin and process.stdout
        print(json.dumps(run), file=process.stdin, flush=True)
        for line in process.stdout:
            clock.append(sum(psutil.Process(process.pid).cpu_times()[:2]))
            parts.append(problem.evaluate(lower + np.array(json.loads(line)) * (upper - lower)))
            told = [_finite(np.vstack(column))[-len(column[-1]) :].tolist() for column in zip(*parts, strict=True)]
            print(json.dumps(told), file=process.stdin, flush=True)
    if process.returncode:
        raise RuntimeError(f"{peer} failed on {name}")
    F, G = (np.vstack(column) for column in zip(*parts, strict=True))
    return F, (G <= 0).all(axis=1) & np.isfinite(F).all(axis=1), clock[-1] - clock[0]


def _finite(values: Floats) -> Floats:
    """The peers take no infinite value, so they are told the worst finite one."""
    finite = np.isfinite(values)
    return np.where(finite, values, np.max(values, axis=0, where=finite, initial=-1e30))


def _python() -> str:
    if "BAYESIAN_PYTHON" not in os.environ:
        raise SystemExit("set BAYESIAN_PYTHON to a Python with optuna and botorch; `make benchmark` does so")
    return os.environ["BAYESIAN_PYTHON"]
