"""The one note on what a run has kept of its earlier data, and why anything was not."""

from typing import Any, NamedTuple

import numpy as np

from raydhh.core.arrays import Flags
from raydhh.core.problem import Problem
from raydhh.running.earlier_data import ECHO, EarlierData
from raydhh.running.placing import Placed

_MOST_NAMED = 6
WITHOUT_MODELS = " But this search has no models; the strategy 'auto' with model=true would learn from them."


class Tally(NamedTuple):
    """How many designs are known, are to be evaluated, were meant to be but are refused, and teach the models."""

    known: int
    unknown: int
    refused: int
    taught: int


def note_on(data: EarlierData, placed: Placed, aside: Flags, tally: Tally, is_changed: bool) -> str:
    """Empty if there is nothing to say. `aside` are the rows that are neither known nor to be evaluated."""
    (known, unknown, refused, taught), is_row = tally, ~data.flags(ECHO)
    if not (is_changed or aside.any() or refused or placed.filled):
        return ""
    kept = "1 design is kept with its values" if known == 1 else f"{known:,} designs are kept with their values"
    sentences = [f"{data.origin}: {kept}" + f", and {unknown:,} will be evaluated" * bool(unknown)]
    filled = [f"{name!r} in {np.count_nonzero(rows & is_row):,}" for name, rows in placed.filled.items()]
    if filled:
        sentences.append(f"The baseline gives the value of {_listed(filled, ', ')} rows")
    if refused:
        sentences.append(
            f"{refused:,} of the starting points are left out, since they do not pass the precheck, the repair or "
            "a limit on variables"
        )
    if count := np.count_nonzero(aside):
        reasons, left = [], aside.copy()
        for reason, rows in placed.misfits.items():
            if len(own := np.flatnonzero(rows & left)):
                first = f" (first: {data.place(own[0]).removeprefix(f'{data.origin}, ')})" * (not data.is_of_runs)
                reasons.append(f"{len(own):,} {'has' if len(own) == 1 else 'have'} {reason}{first}")
                left[own] = False
        sentences.append(f"{count:,} more cannot be on the front: {_listed(reasons, '; ')}")
        sentences.append(
            "Their answers are handed on to later runs" + f", and {taught:,} can teach models" * bool(taught)
        )
        if not data.is_of_runs and any(
            why.startswith("no value of") and (rows & aside).any() for why, rows in placed.misfits.items()
        ):
            sentences.append("Rows that lack an output are evaluated if the budget can pay for all of them")
    return ". ".join(sentences) + "."


def on_former_formulas(before: dict[str, Any], problem: Problem) -> str:
    """`before` describes the earlier problem. Its formula may have been only an estimate of what is now measured."""
    names = [repr(name) for name in problem.reader.names if name in (before.get("formulas") or ())]
    return (
        f" Earlier values of {_listed(names, ', ')} came from a formula, and now count as measured; if that was only "
        "an estimate, give the output another name."
    ) * bool(names)


def _listed(parts: list[str], separator: str) -> str:
    return separator.join(parts[:_MOST_NAMED]) + " and so on" * (len(parts) > _MOST_NAMED)
