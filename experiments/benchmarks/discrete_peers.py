"""pymoo on subsets and orders, with the operators of its manual. The runs are slow, so each is kept on disk."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling

from raydhh.core.arrays import Floats
from raydhh.experiments.benchmarks.discrete_problems import Case

_ALGORITHMS = {"nsga2": NSGA2, "sms-emoa": SMSEMOA}


class _ForPymoo(Problem):
    def __init__(self, case: Case) -> None:
        upper, vtype = (1, bool) if case.kind == "subset" else (case.n_var - 1, int)
        super().__init__(case.n_var, case.n_obj, case.n_con, xl=0, xu=upper, vtype=vtype)
        self.case = case

    def _evaluate(self, X: Floats, out: dict[str, Floats]) -> None:
        out["F"], G = self.case.function(np.ascontiguousarray(X, dtype=float))
        if self.case.n_con:
            out["G"] = G


class _StartFromZero(Repair):
    """pymoo's manual turns every tour so that it starts at the same city."""

    def _do(self, problem: Problem, X: Floats, **kwargs: Any) -> Floats:
        places = (np.arange(X.shape[1]) + X.argmin(axis=1)[:, None]) % X.shape[1]
        return np.take_along_axis(X, places, axis=1)


def peers_for(case: Case) -> list[str]:
    """For subsets the manual uses two-point crossover; uniform crossover is often the stronger, so both run."""
    crossovers = ("uniform", "two-point") if case.kind == "subset" else ("order",)
    return [f"{algorithm}+{crossover}" for crossover in crossovers for algorithm in _ALGORITHMS]


def _algorithm(peer: str, case: Case) -> Any:
    name, crossover = peer.split("+")
    operators = {"crossover": {"uniform": UX, "two-point": TwoPointCrossover, "order": OrderCrossover}[crossover]()}
    if case.kind == "subset":
        operators |= {"sampling": BinaryRandomSampling(), "mutation": BitflipMutation()}
    else:
        operators |= {"sampling": PermutationRandomSampling(), "mutation": InversionMutation()}
    if case.kind == "tour":
        operators["repair"] = _StartFromZero()
    return _ALGORITHMS[name](pop_size=100, eliminate_duplicates=True, **operators)


def peer_run(cache: Path, peer: str, name: str, case: Case, seed: int, budgets: tuple[int, ...]) -> dict[str, Floats]:
    """For each budget, the feasible population's objectives ("F10000") and the CPU seconds so far ("seconds10000")."""
    file = cache / f"{peer}-{name}-{budgets[-1]}-{seed}.npz"
    if not file.exists():
        case.function(np.zeros((1, case.n_var)))  # compiling is not pymoo's time
        started, found = time.process_time(), {}
        algorithm = _algorithm(peer, case).setup(_ForPymoo(case), termination=("n_eval", budgets[-1]), seed=seed)
        for budget in budgets:
            while algorithm.has_next() and algorithm.evaluator.n_eval < budget:
                algorithm.next()
            found[f"F{budget}"] = algorithm.pop.get("F")[algorithm.pop.get("FEAS")[:, 0]]
            found[f"seconds{budget}"] = time.process_time() - started
        cache.mkdir(parents=True, exist_ok=True)
        unfinished = file.with_suffix(".part.npz")
        np.savez(unfinished, **found)
        unfinished.replace(file)
    with np.load(file) as stored:
        return dict(stored)
