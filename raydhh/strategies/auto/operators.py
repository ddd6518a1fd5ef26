"""The member of `auto` that makes ordinary children."""

from typing import Self

from raydhh.components.setting import Setting
from raydhh.core.random_streams import Stream
from raydhh.heuristics import GDE3, OPERATORS, Heuristic, LocalDE
from raydhh.heuristics.fitting_operators import OnNumbers, operators_for
from raydhh.heuristics.variable_groups import groups_of
from raydhh.strategies.auto.local_searches import suits_local_search
from raydhh.strategies.auto.member import Member, Stage, Wishes
from raydhh.strategies.portfolio import apportion


def default_operators() -> list[Heuristic]:
    return [*(operator() for operator in OPERATORS), GDE3()]


class Operators(Member):
    """They take whatever the other members leave, and share it by credit. Each has a least share, its floor."""

    floors: list[float]

    @classmethod
    def suited(cls, wishes: Wishes, setting: Setting) -> list[Self]:
        if wishes.pool is not None:
            own = [one for one in wishes.pool if not (one.uses_model or one.learns_from_batches)]
            return [cls(heuristics=own, floors=[wishes.floor] * len(own))] if own else []
        groups, locally = groups_of(setting.space), suits_local_search(wishes, setting)
        if set(groups.present()) <= {"numbers"}:
            own = default_operators() + [LocalDE()] * locally
            return [cls(heuristics=own, floors=[wishes.floor] * len(own))]
        own = [*operators_for(groups.present()), *[OnNumbers(operator=LocalDE())] * locally]
        # A few bits among many numbers must not take a large share for nothing, nor the other way round.
        sizes = {group: len(getattr(groups, group)) for group in groups.present()}
        shares = (2 * sizes[getattr(one, "group", "numbers")] / sum(sizes.values()) for one in own)
        return [cls(heuristics=own, floors=[wishes.floor * min(1.0, share) for share in shares])]

    def claim(self, count: int, stage: Stage, rng: Stream) -> list[int]:
        return apportion(stage.merits[self.indices[0] : self.indices[-1] + 1].tolist(), count, self.floors, rng)
