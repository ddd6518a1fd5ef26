"""SBArchOpt's problems with conditional variables (Bussemaker 2023), and runs of its own optimisers on them."""

import importlib
import os
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from raydhh.core.arrays import Floats
from raydhh.core.declarations import Choice, Integer, Real, Variable
from raydhh.core.problem import Problem

BUDGET = 200
OPTIMISERS = ("ArchSBO", "NSGA-II")
_START, _BATCH, _GENERATIONS, _POPULATION = 50, 30, 40, 20


class Architecture(NamedTuple):
    """Their class; our variables, in the order of theirs; and what to make of our values, where theirs differ."""

    home: str
    variables: dict[str, Variable]
    theirs: Callable[[list[float]], list[float]] = list


def _goldstein() -> Architecture:
    whens: dict[str, Any] = {"x3": {"w1": [1, 3]}, "x4": {"w1": [2, 3]}, "x5": {"w2": 1}}
    whens |= {"z1": {"w1": [0, 2]}, "z2": {"w1": [0, 1]}}
    variables: dict[str, Variable] = {f"x{n}": Real(0, 100, when=whens.get(f"x{n}")) for n in range(1, 6)}
    variables |= {f"z{n}": Integer(0, 2, when=whens.get(f"z{n}")) for n in range(1, 5)}
    return Architecture(
        "hierarchical:MOHierarchicalGoldstein", variables | {"w1": Choice(range(4)), "w2": Choice([0, 1])}
    )


def _rosenbrock() -> Architecture:
    """Two variables exist if either of their two switches is on, so those are one choice of four here."""
    whens = [None, {"w": [0, 1, 2]}, {"w": [1, 3]}, {"w": [1, 2, 3]}]
    variables: dict[str, Variable] = {}
    for pair, when in enumerate(whens):
        variables |= {f"x{2 * pair + 1}": Real(-1, 0.5, when=when), f"x{2 * pair + 2}": Real(0, 1.5, when=when)}
    variables |= {"z1": Integer(0, 1), "z2": Integer(0, 1), "z3": Integer(0, 2, when=whens[2]), "w": Choice(range(4))}
    return Architecture("hierarchical:MOHierarchicalRosenbrock", variables, lambda x: [*x[:-1], *divmod(x[-1], 2)])


def _rocket() -> Architecture:
    whens = [None, {"stages": [2, 3]}, {"stages": 3}]
    variables: dict[str, Variable] = {"stages": Integer(1, 3)}
    for stage, when in enumerate(whens, 1):
        variables |= {f"engine {stage}": Choice(range(6), when=when), f"engines {stage}": Integer(1, 3, when=when)}
    variables |= {f"length {stage}": Real(0, 45, when=when) for stage, when in enumerate(whens, 1)}
    variables |= {"slenderness": Real(10, 20), "head": Choice(range(3))}
    variables |= {"cone": Real(15, 45, when={"head": 0}), "ellipse": Real(0.1, 0.25, when={"head": 1})}
    return Architecture("rocket:RocketArch", variables)


ARCHITECTURES = {"Goldstein": _goldstein(), "Rosenbrock": _rosenbrock(), "rocket": _rocket()}


def original(name: str) -> Any:
    module, kind = ARCHITECTURES[name].home.split(":")
    return getattr(importlib.import_module(f"sb_arch_opt.problems.{module}"), kind)()


def build(name: str, hidden: bool = False) -> Problem:
    """With its conditions `hidden`, every variable always exists, and the function ignores some."""
    architecture, theirs = ARCHITECTURES[name], original(name)
    variables = {key: replace(one, when=None) if hidden else one for key, one in architecture.variables.items()}

    def function(x: dict[str, Any]) -> tuple[Floats, Floats]:
        values = np.column_stack([np.asarray(column, dtype=float) for column in x.values()])
        X = np.array([architecture.theirs(row) for row in values.tolist()])
        with np.errstate(all="ignore"):
            return tuple(theirs.evaluate(np.where(np.isnan(X), theirs.xu, X), return_values_of=["F", "G"]))

    return Problem(function, variables=variables, objectives=2, constraints=theirs.n_ieq_constr, vectorized=True)


def their_run(optimiser: str, name: str, seed: int) -> tuple[Floats, float]:
    """The objectives of all its feasible designs, and its CPU time."""
    os.environ["USE_NUMBA_JIT"] = "1"  # else its models spend most of their time in loops of Python
    from pymoo.optimize import minimize
    from sb_arch_opt.algo.pymoo_interface import get_nsga2

    problem, started, found = original(name), time.process_time(), list[Floats]()
    algorithm = get_nsga2(_POPULATION) if optimiser == "NSGA-II" else _arch_sbo(problem)
    problem.callback = lambda X, out: found.append(np.column_stack([out["F"], out["G"].max(axis=1)]))
    np.random.seed(seed)  # its samplings draw from there
    with warnings.catch_warnings(action="ignore"):
        minimize(problem, algorithm, ("n_eval", BUDGET), seed=seed, copy_algorithm=False)
    values = np.vstack(found)[:BUDGET]
    return values[(values[:, -1] <= 0) & np.isfinite(values).all(axis=1), :-1], time.process_time() - started


def _arch_sbo(problem: Any) -> Any:
    """As its `get_arch_sbo_gp`, but with the kernel for conditions at any size, and less work for each batch."""
    from sb_arch_opt.algo.arch_sbo import get_sbo
    from sb_arch_opt.algo.arch_sbo.hc_strategy import get_hc_strategy
    from sb_arch_opt.algo.arch_sbo.infill import get_default_infill
    from sb_arch_opt.algo.arch_sbo.models import ModelFactory

    model, normalization = ModelFactory(problem).get_md_kriging_model(n_start=1)
    infill, _ = get_default_infill(problem, _BATCH)
    return get_sbo(
        model,
        infill,
        _BATCH,
        _START,
        infill_gens=_GENERATIONS,
        normalization=normalization,
        hc_strategy=get_hc_strategy(),
    )
