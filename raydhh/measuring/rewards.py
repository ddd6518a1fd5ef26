"""Rewards: how much a move improved the population."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from raydhh.components.parameters import Component
from raydhh.components.registry import Registry
from raydhh.components.setting import Setting
from raydhh.core.population import Population
from raydhh.inputs.python_files import load_if_reference
from raydhh.kernels.decomposition import mean_tchebycheff
from raydhh.kernels.rows import extent, scale_to
from raydhh.kernels.sorting import dominance_share
from raydhh.measuring.indicators import spacing
from raydhh.measuring.moves import CommonBox, Move, relative_gain
from raydhh.measuring.weight_vectors import directions


class Reward(Component):
    """Scores a move. Above 0 is an improvement; a relative change is the natural unit."""

    def start(self, setting: Setting) -> None:
        """Called once, before the first move."""

    def gain(self, move: Move) -> float:
        raise NotImplementedError(f"{type(self).__name__} must define gain(move)")


class Comparing(Reward):
    """The relative change of an indicator: from the population before the move, or from the best so far."""

    baseline: Literal["previous", "best"] = "previous"

    def start(self, setting: Setting) -> None:
        self.setting = setting
        self.best: Population | None = None

    def gain(self, move: Move) -> float:
        old = self.best or move.before
        least, new_least = old.violation.min(), move.after.violation.min()
        if least or new_least:  # indicators mean nothing until both have a feasible member
            gain = relative_gain(-min(least, 1e300), -min(new_least, 1e300))
        else:
            gain = relative_gain(*self.qualities(old, move))
        if self.baseline == "best":
            self.best = move.after if gain >= 0 else old
        return float(gain)

    def qualities(self, old: Population, move: Move) -> tuple[float, float]:
        """The indicator for `old` and for `move.after`; larger is better."""
        raise NotImplementedError


class HypervolumeReward(Comparing):
    """The relative gain in hypervolume, with both fronts in the same box."""

    name = "hypervolume"

    def qualities(self, old: Population, move: Move) -> tuple[float, float]:
        if old is move.before:
            return move.qualities
        common_box = CommonBox(old, move.after)
        return common_box.quality(old), common_box.quality(move.after)


class R2Reward(Comparing):
    """The relative fall in R2 (Castro et al. 2018, Eq. 13), scaled by the extremes of all that a swarm has seen."""

    name = "r2"

    def qualities(self, old: Population, move: Move) -> tuple[float, float]:
        before, after = old.feasible_objectives(), move.after.feasible_objectives()
        box = extent(np.concatenate((before, after, move.memory.get("extent", before[:0]))))
        weights = directions(self.setting.n_obj, self.setting.population)
        return -mean_tchebycheff(scale_to(before, box), weights), -mean_tchebycheff(scale_to(after, box), weights)


class SpacingReward(Comparing):
    """The relative fall in spacing (Zhang et al. 2020, Eq. 8)."""

    name = "spacing"

    def qualities(self, old: Population, move: Move) -> tuple[float, float]:
        # One or two points, or nothing but copies, have spacing 0: a record that no real front could ever beat.
        before, after = (spacing(population.feasible_objectives()) for population in (old, move.after))
        return (-before, -after) if before and after else (0.0, float(np.sign(after) - np.sign(before)))


class DominanceReward(Reward):
    """The share of (new, old) pairs in which the new member dominates (McClymont and Keedwell 2011)."""

    name = "dominance"

    def gain(self, move: Move) -> float:
        return dominance_share(move.after.F, move.after.violation, move.before.F, move.before.violation)


REWARDS: Registry[Reward] = Registry(
    "reward", Reward, load_if_reference, [HypervolumeReward, R2Reward, SpacingReward, DominanceReward]
)
RewardParameter = Annotated[Reward, BeforeValidator(REWARDS.build)]
