"""Multi-objective optimisation that picks the algorithm while it runs.

Names are imported on first use, so that `raydhh --help` and a worker's start stay quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from raydhh.core.version import VERSION as __version__

if TYPE_CHECKING:
    from raydhh import indicators
    from raydhh.acceptance.base import Acceptance
    from raydhh.api import load, minimize, resume
    from raydhh.core.declarations import Boolean, Catalogue, Choice, Fractions, Integer, Permutation, Real
    from raydhh.core.errors import InputError, RunError
    from raydhh.core.problem import Problem
    from raydhh.experiments.study import run_study
    from raydhh.heuristics.base import Heuristic
    from raydhh.measuring.rewards import Reward
    from raydhh.optimizer import Optimizer
    from raydhh.optuna_sampler import OptunaSampler as OptunaSampler
    from raydhh.preferences.decision_maker import Preferences
    from raydhh.problems.catalogue import get_problem
    from raydhh.selection.base import Selection
    from raydhh.sequencing.start import search_sequence
    from raydhh.storage.result import Result
    from raydhh.strategies import get_strategy

__all__ = [
    "Acceptance",
    "Boolean",
    "Catalogue",
    "Choice",
    "Fractions",
    "Heuristic",
    "InputError",
    "Integer",
    "Optimizer",
    "Permutation",
    "Preferences",
    "Problem",
    "Real",
    "Result",
    "Reward",
    "RunError",
    "Selection",
    "__version__",
    "get_problem",
    "get_strategy",
    "indicators",
    "load",
    "minimize",
    "resume",
    "run_study",
    "search_sequence",
]

_HOMES = {
    "acceptance.base": ["Acceptance"],
    "api": ["load", "minimize", "resume"],
    "core.errors": ["InputError", "RunError"],
    "preferences.decision_maker": ["Preferences"],
    "core.problem": ["Problem"],
    "core.declarations": ["Boolean", "Catalogue", "Choice", "Fractions", "Integer", "Permutation", "Real"],
    "experiments.study": ["run_study"],
    "heuristics.base": ["Heuristic"],
    "measuring.rewards": ["Reward"],
    "problems.catalogue": ["get_problem"],
    "optimizer": ["Optimizer"],
    "optuna_sampler": ["OptunaSampler"],  # not in `__all__`, or `import *` would need Optuna
    "storage.result": ["Result"],
    "selection.base": ["Selection"],
    "sequencing.start": ["search_sequence"],
    "strategies": ["get_strategy"],
}


def __getattr__(name: str) -> Any:
    if name == "indicators":
        return importlib.import_module("raydhh.indicators")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"raydhh.{home}"), name)
    raise AttributeError(f"module 'raydhh' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
