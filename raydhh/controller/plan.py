"""A search, checked and ready to run."""

from dataclasses import dataclass

from raydhh.core.arrays import Floats
from raydhh.core.population import Population
from raydhh.core.problem import Problem
from raydhh.core.setting import Setting
from raydhh.core.state import Packed
from raydhh.evaluation.scoring import Evaluated
from raydhh.strategies.base import Strategy


@dataclass(frozen=True)
class Plan:
    """Everything that decides the result.

    Attributes:
        known: Starting points that came with their values.
        unknown: Starting points that are still to be evaluated.
        box: Ideal and nadir for the recorded hypervolume, where the problem has them. The strategy never sees it.
    """

    problem: Problem
    strategy: Strategy
    setting: Setting
    seed: int
    known: Population
    unknown: Floats
    box: Floats | None


@dataclass(frozen=True)
class Means:
    """How the work is done. None of it changes the result, unless `timeout` fails a point."""

    backend: str = "local"
    address: str | None = None
    workers: int | None = None
    timeout: float | None = None
    cpus: float = 0.0
    gpus: float = 0.0
    time_limit: float | None = None


@dataclass(frozen=True)
class Recovery:
    """What an earlier attempt left behind."""

    checkpoint: Packed | None = None
    journal: Evaluated | None = None
