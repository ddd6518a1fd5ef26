"""Runs of pymoo algorithms, which the default strategy is compared with. They are slow, so each is kept on disk."""

from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize

from raydhh.core.arrays import Floats
from raydhh.core.problem import Problem
from raydhh.measuring.weight_vectors import lattice_of_at_most
from raydhh.problems.catalogue import get_problem

PEERS = ("nsga2", "nsga3", "sms-emoa", "gde3")
PROBLEMS = (
    *(f"zdt{number}" for number in (1, 2, 3, 4, 6)),
    *(f"dtlz{number}" for number in range(1, 8)),
    *(f"wfg{number}" for number in range(1, 10)),
    *(f"uf{number}" for number in range(1, 6)),
)


class ForPymoo(PymooProblem):
    """One of our compiled problems as pymoo wants it. It remembers the objectives of every point."""

    def __init__(self, problem: Problem) -> None:
        space = problem.space
        super().__init__(problem.n_var, problem.n_obj, problem.n_con, xl=space.lower, xu=space.upper)
        self.problem = problem
        self.seen: list[Floats] = []

    def _evaluate(self, X: Floats, out: dict[str, Floats]) -> None:
        out["F"], G = self.problem.evaluate(X)
        if self.problem.n_con:
            out["G"] = G
        self.seen.append(out["F"])


def pymoo_run(cache: Path, peer: str, name: str, seed: int, evaluations: int) -> tuple[Floats, Floats]:
    """The objectives of the last front, and of every point evaluated. Operators are pymoo's defaults."""
    file = cache / f"{peer}-{name}-{evaluations}-{seed}.npz"
    if not file.exists():
        problem = ForPymoo(get_problem(name))
        if peer == "nsga3":
            algorithm = NSGA3(lattice_of_at_most(problem.n_obj, 100))
        else:
            algorithm = {"nsga2": NSGA2, "sms-emoa": SMSEMOA, "gde3": GDE3, "spea2": SPEA2}[peer](pop_size=100)
        last = minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).pop
        cache.mkdir(parents=True, exist_ok=True)
        unfinished = file.with_suffix(".part.npz")
        np.savez(unfinished, final=last.get("F")[last.get("FEAS")[:, 0]], seen=np.vstack(problem.seen))
        unfinished.replace(file)
    with np.load(file) as stored:
        return stored["final"], stored["seen"]
