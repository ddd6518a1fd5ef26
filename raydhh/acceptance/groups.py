"""Rules made of other rules."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from raydhh.acceptance.base import ACCEPTANCES, Acceptance
from raydhh.acceptance.qualified import MQLA, QLA, GreatDeluge
from raydhh.components.registry import listed
from raydhh.core.random_streams import Stream
from raydhh.measuring.moves import Move


def _build_members(specs: Any) -> list[Acceptance]:
    return [ACCEPTANCES.build(spec) for spec in listed(specs)]


class Group(Acceptance):
    members: Annotated[list[Acceptance], BeforeValidator(_build_members), Field(min_length=1)] = [
        GreatDeluge(),
        QLA(),
        MQLA(),
    ]

    def start(self) -> None:
        for member in self.members:
            member.start()

    def update(self, move: Move) -> None:
        for member in self.members:
            member.update(move)


class Majority(Group):
    """More than half of the members must accept."""

    name = "majority"

    def accepts(self, move: Move, rng: Stream) -> bool:
        return 2 * sum(member.accepts(move, rng) for member in self.members) > len(self.members)


class Responsibility(Group):
    """One member's acceptance is enough."""

    name = "responsibility"

    def accepts(self, move: Move, rng: Stream) -> bool:
        return any(member.accepts(move, rng) for member in self.members)


class Unanimity(Group):
    """Every member must accept."""

    name = "unanimity"

    def accepts(self, move: Move, rng: Stream) -> bool:
        return all(member.accepts(move, rng) for member in self.members)


class RandomMember(Group):
    """One member, drawn anew each time, decides."""

    name = "random-member"

    def accepts(self, move: Move, rng: Stream) -> bool:
        return self.members[rng.below(len(self.members))].accepts(move, rng)
