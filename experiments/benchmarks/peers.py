"""Other libraries' optimisers, each as a function of problem name and budget, with population 100.

pygmo, pymoo and vamos use their own ZDT1 and DTLZ2; pymoors and fcmaes have none, and get our compiled ones.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from raydhh.measuring.weight_vectors import directions, lattice_of_at_most
from raydhh.problems.catalogue import get_problem

Peer = Callable[[str, int], Any]
POPULATION = 100


def _pygmo(algorithm: str, name: str, evaluations: int) -> Any:
    import pygmo

    problem = pygmo.zdt(1, 30) if name == "zdt1" else pygmo.dtlz(2, 12, 3)
    options = {"weight_generation": "low discrepancy"} if algorithm == "moead" else {}
    solver = getattr(pygmo, algorithm)(gen=evaluations // POPULATION - 1, seed=1, **options)
    return pygmo.algorithm(solver).evolve(pygmo.population(problem, POPULATION, seed=1))


def _pymoo(algorithm: str, name: str, evaluations: int) -> Any:
    from pymoo.algorithms.moo import gde3, moead, nsga2, nsga3, sms, spea2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem as theirs

    ours = get_problem(name)
    solver = {
        "nsga2": partial(nsga2.NSGA2, POPULATION),
        "spea2": partial(spea2.SPEA2, POPULATION),
        "gde3": partial(gde3.GDE3, POPULATION),
        "sms-emoa": partial(sms.SMSEMOA, POPULATION),
        "nsga3": partial(nsga3.NSGA3, lattice_of_at_most(ours.n_obj, POPULATION), POPULATION),
        "moead": partial(moead.MOEAD, directions(ours.n_obj, POPULATION)),
    }[algorithm]()
    return minimize(theirs(name, n_var=ours.n_var), solver, ("n_eval", evaluations), seed=1)


def _vamos(algorithm: str, name: str, evaluations: int) -> Any:
    import vamos
    from vamos.algorithms import NSGAIIIConfig

    ours = get_problem(name)
    # Its decomposition methods want a whole lattice: 91 points at three objectives.
    size = len(lattice_of_at_most(ours.n_obj, POPULATION)) if algorithm in ("moead", "nsgaiii") else POPULATION
    options: dict[str, Any] = {
        "max_evaluations": evaluations,
        "n_var": ours.n_var,
        "n_obj": ours.n_obj,
        "pop_size": size,
    }
    if algorithm == "nsgaiii" and ours.n_obj == 2:
        usual = NSGAIIIConfig.default(n_var=ours.n_var, n_obj=2)
        options["algorithm_config"] = replace(
            usual, pop_size=options.pop("pop_size"), reference_directions={"divisions": size - 1}
        )
    return vamos.optimize(name, algorithm=algorithm, engine="numba", seed=1, **options)


def _pymoors(name: str, evaluations: int) -> Any:
    import pymoors

    ours = get_problem(name)
    return pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=20),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / ours.n_var, sigma=0.1),
        fitness_fn=lambda X: ours.call_batch(np.ascontiguousarray(X)).F,
        constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=ours.n_var,
        population_size=POPULATION,
        num_offsprings=POPULATION,
        num_iterations=evaluations // POPULATION - 1,
        verbose=False,
        seed=1,
    ).run()


def _fcmaes(name: str, evaluations: int) -> None:
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    ours = get_problem(name)
    solver = MODE_C(ours.n_obj, 0, Bounds(ours.space.lower, ours.space.upper), POPULATION, rg=np.random.default_rng(1))
    for _ in range(evaluations // POPULATION):
        solver.tell(ours.call_batch(np.ascontiguousarray(solver.ask())).F)


_VAMOS = {"nsga2": "nsgaii", "spea2": "spea2", "ibea": "ibea", "nsga3": "nsgaiii", "smpso": "smpso"}
_VAMOS |= {"sms-emoa": "smsemoa", "moead": "moead", "moead-de": "moead"}
PEERS: dict[str, dict[str, Peer]] = {
    "pymoo": {name: partial(_pymoo, name) for name in ("nsga2", "spea2", "nsga3", "moead", "gde3", "sms-emoa")},
    "vamos": {ours: partial(_vamos, theirs) for ours, theirs in _VAMOS.items()},
    "pygmo": {"nsga2": partial(_pygmo, "nsga2"), "moead-de": partial(_pygmo, "moead")},
    "pymoors": {"nsga2": _pymoors},
    "fcmaes": {"nsga2": _fcmaes},
}
