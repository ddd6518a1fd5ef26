"""The built-in problems by name."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from raydhh.core.names import match
from raydhh.problems.benchmark import Benchmark
from raydhh.problems.combinatorial import flowshop, knapsack, tsp
from raydhh.problems.dtlz import block_dtlz, constrained_dtlz, dtlz
from raydhh.problems.engineering import INSTANCES, engineering
from raydhh.problems.maop import maop
from raydhh.problems.uf import uf
from raydhh.problems.wfg import wfg
from raydhh.problems.zdt import zdt

BUILT_IN: dict[str, Callable[..., Benchmark]] = {
    **{f"zdt{number}": partial(zdt, number) for number in (1, 2, 3, 4, 6)},
    **{f"dtlz{number}": partial(dtlz if number <= 7 else block_dtlz, number) for number in range(1, 10)},
    **{f"wfg{number}": partial(wfg, number) for number in range(1, 10)},
    **{name: partial(constrained_dtlz, name) for name in ("c1-dtlz1", "c2-dtlz2", "convex-c2-dtlz2")},
    **{f"uf{number}": partial(uf, number) for number in range(1, 6)},
    **{f"maop{number}": partial(maop, number) for number in range(1, 7)},
    **{name: partial(engineering, name) for name in INSTANCES},
    **{problem.__name__: problem for problem in (knapsack, tsp, flowshop)},
}


def options_of(name: str) -> list[str]:
    return list(inspect.signature(BUILT_IN[match(name, BUILT_IN, "problem")]).parameters)


def get_problem(name: str, **options: Any) -> Benchmark:
    """A built-in problem. Scalable suites take `n_var`, most take `n_obj`, and WFG also takes `k`.

    `knapsack`, `tsp` and `flowshop` take the number of an `instance` too, and `flowshop` its `machines`.
    """
    name = match(name, BUILT_IN, "problem")
    options = {match(key, options_of(name), f"{name} option"): value for key, value in options.items()}
    problem = BUILT_IN[name](**options)
    problem.recipe = partial(get_problem, name, **options)
    problem.source = {"built_in": name, "options": {key: int(value) for key, value in options.items() if value}}
    return problem
