"""Adaptive IBEA (Zitzler and Künzli 2004)."""

from typing import Annotated, Literal

from pydantic import Field

from raydhh.core.arrays import Floats, Ints
from raydhh.core.random_streams import Stream
from raydhh.heuristics.genetic import Tournament
from raydhh.kernels.ibea import indicator_survival


class IBEA(Tournament):
    """Survival by a binary indicator: the hypervolume difference, or additive epsilon."""

    name = "ibea"
    indicator: Literal["hypervolume", "epsilon"] = "hypervolume"
    kappa: Annotated[float, Field(ge=0.002, le=100)] = 0.05  # below this, exp(1 / kappa) nears overflow

    def survive(self, F: Floats, count: int, rng: Stream) -> tuple[Ints, Floats]:
        return indicator_survival(F, count, self.kappa, self.indicator == "epsilon")
