"""Acceptance rules: whether a heuristic's result is kept."""

from typing import Annotated

from pydantic import BeforeValidator

from raydhh.acceptance.base import ACCEPTANCES, Acceptance, AllMoves, ImprovingOrEqual, OnlyImproving
from raydhh.acceptance.coverage import CoverageDeluge, CoverageLateAcceptance
from raydhh.acceptance.groups import Majority, RandomMember, Responsibility, Unanimity
from raydhh.acceptance.qualified import MQLA, QLA, GreatDeluge

__all__ = ["ACCEPTANCES", "Acceptance", "AcceptanceParameter"]

ACCEPTANCES.add(
    [
        AllMoves,
        OnlyImproving,
        ImprovingOrEqual,
        GreatDeluge,
        QLA,
        MQLA,
        CoverageDeluge,
        CoverageLateAcceptance,
        Majority,
        Responsibility,
        Unanimity,
        RandomMember,
    ],
)
AcceptanceParameter = Annotated[Acceptance, BeforeValidator(ACCEPTANCES.build)]
