"""A fixed sequence of MOEA/D/O variants, such as HyperACO finds (Rivera et al. 2023, Algorithm 1)."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from raydhh.components.parameters import Count
from raydhh.components.registry import listed
from raydhh.components.setting import Setting
from raydhh.core.errors import InputError
from raydhh.core.random_streams import Stream
from raydhh.heuristics import MOEADO, Heuristic, Pool
from raydhh.heuristics.moead_outranking import VARIANTS, PreferenceData
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.base import Strategy, Verdict

Variants = Annotated[list[Annotated[int, Field(ge=0, lt=VARIANTS)]], BeforeValidator(listed), Field(min_length=1)]


class Sequence(Strategy):
    """The given variants in turn, each continuing from the one before; the last runs to the end."""

    name = "sequence"
    heuristics: Pool = [MOEADO()]
    variants: Variants = [0]
    preferences: PreferenceData = None
    generations: Count | None = None  # for each variant; by default they share the budget equally

    def has_preferences(self) -> bool:
        return bool(self.preferences or getattr(self.heuristics[0], "preferences", None))

    def pool(self) -> list[Heuristic]:
        if len(self.heuristics) > 1 or not isinstance(self.heuristics[0], MOEADO):
            raise InputError("the pool of a sequence is the one heuristic 'moead-o'")
        preferences, used = self.preferences or self.heuristics[0].preferences, range(max(self.variants) + 1)
        return [self.heuristics[0].replace({"variant": variant, "preferences": preferences}) for variant in used]

    def start(self, setting: Setting) -> None:
        super().start(setting)
        self.position = 0

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        generations = self.generations or max(1, self.setting.generations // len(self.variants))
        return [Assignment(self.variants[min(self.position, len(self.variants) - 1)], self.current, generations)]

    def observe(self, outcomes: list[Outcome], spent: int, rng: Stream) -> list[Verdict]:
        self.current, self.position = outcomes[0].end, self.position + 1
        return [Verdict()]
