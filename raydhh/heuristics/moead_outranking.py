"""MOEA/D/O (Fernández et al. 2022), as Rivera et al. 2023 describe it."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from raydhh.components.setting import Setting
from raydhh.core.errors import InputError
from raydhh.core.population import Population
from raydhh.core.random_streams import Stream
from raydhh.heuristics.moead import MOEAD
from raydhh.kernels.rows import extent
from raydhh.preferences.decision_maker import plain_preferences, read_preferences

VARIANTS = 7
PreferenceData = Annotated[dict[str, Any] | None, BeforeValidator(plain_preferences)]


class MOEADO(MOEAD):
    """MOEA/D in which a child must also be preferred, by relation R1 to R6; variant 0 asks nothing."""

    name = "moead-o"
    family = "moead-o"
    variant: Annotated[int, Field(ge=0, lt=VARIANTS)] = 0
    preferences: PreferenceData = None
    scaled: bool = False  # weigh objectives by their extent in the first population, for units that differ widely

    @property
    def label(self) -> str:
        return f"{self.name}{self.variant}"

    def prepare(self, setting: Setting) -> None:
        super().prepare(setting)
        if self.scaled and self.scalarizing == "pbi":
            raise InputError("moead-o can be scaled only with the Tchebycheff function")
        if self.preferences is not None:
            self.preference = self.variant, read_preferences(self.preferences).as_array(setting.objectives)
        elif self.variant:
            raise InputError(f"variant {self.variant} of moead-o needs the parameter 'preferences'")

    def start(self, population: Population, rng: Stream) -> None:
        super().start(population, rng)
        if self.scaled:
            low, high = extent(population.F)
            self.memory["weights"] = self.weights / np.where(high > low, high - low, 1.0)
