"""H-MOPSO (Castro, Fritsche and Pozo 2018, Algorithm 1)."""

from typing import Literal

from raydhh.acceptance import AcceptanceParameter, ImprovingOrEqual
from raydhh.components.parameters import Count
from raydhh.components.snapshot import Snapshot
from raydhh.core.errors import InputError
from raydhh.core.random_streams import Stream
from raydhh.heuristics import SMPSO, Heuristic, Pool
from raydhh.heuristics.smpso import ARCHIVERS, LEADERS
from raydhh.measuring.rewards import R2Reward, RewardParameter
from raydhh.selection import FRRMAB, AdaptiveChoiceFunction, Roulette, SelectionParameter
from raydhh.strategies.assignments import Assignment, Outcome
from raydhh.strategies.recombined import Recombined

_PAIRS: list[Heuristic] = [
    SMPSO().replace({"archiver": archiver, "leader": leader}) for archiver in ARCHIVERS for leader in LEADERS
]


class HMOPSORandom(Recombined):
    """One swarm, whose archiver and leader rule are drawn at random."""

    name = "hmopso-random"
    heuristics: Pool = _PAIRS
    acceptance: AcceptanceParameter = ImprovingOrEqual()
    reward: RewardParameter = R2Reward()
    generations: Count | None = 1  # the interval K of sections 4.3.1 and 4.3.3
    particles: Count | None = None  # the interval K of section 4.3.2: decide anew after this many particles
    adapt: Literal["both", "leader", "archiver"] = "both"

    def pool(self) -> list[Heuristic]:
        fixed = {"both": "", "leader": "archiver", "archiver": "leader"}[self.adapt]
        pool = [heuristic for heuristic in self.heuristics if getattr(heuristic, fixed, "crowding") == "crowding"]
        if not pool:
            raise InputError(f"with adapt={self.adapt!r} the pool needs a swarm whose {fixed} is 'crowding'")
        return pool

    def assign(self, spent: int, count: int, rng: Stream) -> list[Assignment]:
        (assignment,) = super().assign(spent, count, rng)
        assignment.points = self.particles if self.current else None
        return [assignment]

    def select(self, rng: Stream) -> int:
        return super().select(rng) if self._archive_has_filled() else 0

    def is_informative(self, outcome: Outcome) -> bool:
        return self._archive_has_filled()

    def _archive_has_filled(self) -> bool:
        return self.current is not None and bool(self.current.memory.get("full", True))

    def reject(self, outcome: Outcome) -> None:
        """The old archive is restored; the swarm flies on."""
        if outcome.end.family == SMPSO.family:
            self.current = Snapshot(self.kept(), outcome.end.memory, outcome.end.family)


class HMOPSORoulette(HMOPSORandom):
    """H-MOPSO with roulette selection."""

    name = "hmopso-roulette"
    selection: SelectionParameter = Roulette()


class HMOPSOACF(HMOPSORandom):
    """H-MOPSO with the adaptive choice function."""

    name = "hmopso-acf"
    selection: SelectionParameter = AdaptiveChoiceFunction()


class HMOPSOFRRMAB(HMOPSORandom):
    """H-MOPSO with the fitness-rate-rank bandit."""

    name = "hmopso-frrmab"
    selection: SelectionParameter = FRRMAB()
