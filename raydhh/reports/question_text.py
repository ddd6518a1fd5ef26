"""Designs in the words of the question, as in "margin 63, at least 60"."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from raydhh.core.answers import is_partly_known
from raydhh.core.question import Question
from raydhh.storage.tables import CAUSE

Design = Mapping[str, Any]
_MOST_NAMED = 6


def wishes(question: Question) -> dict[str, str]:
    """For each output that has a target or a limit."""
    words = {name: [f"target {aim:.15g}"] for name, aim in targets(question).items()}
    for name, limit in question.limits.items():
        words.setdefault(name, []).append(str(limit))
    return {name: ", ".join(own) for name, own in words.items()}


def targets(question: Question) -> dict[str, float]:
    return {name: aim for name, aim in zip(question.objectives, question.targets.tolist(), strict=True) if aim == aim}


def aims(question: Question) -> dict[str, str]:
    """For each objective, as in "max", "target 600" or "min, at least 5"."""
    ways = {name: "min" if sign > 0 else "max" for name, sign in zip(question.objectives, question.signs, strict=True)}
    wished, aimed = wishes(question), targets(question)
    return {
        name: wished[name] if name in aimed else f"{way}, {wished[name]}" if name in wished else way
        for name, way in ways.items()
    }


def broken_limits(question: Question, design: Design) -> list[str]:
    outputs = np.array([design[name] for name in question.names], dtype=float)
    return [name for name, excess in zip(question.constraints, question.excesses(outputs), strict=True) if excess > 0]


def in_words(question: Question, design: Design, names: Iterable[str]) -> str:
    """Those of these outputs that are known."""
    named = [question.in_words(name, design[name]) for name in names if is_known(design[name])]
    return ("; " if any(", " in text for text in named) else ", ").join(named)


def limits_in_words(question: Question, design: Design, names: list[str]) -> str:
    more = f"; and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return in_words(question, design, names[:_MOST_NAMED]) + more


def baseline_in_words(question: Question, baseline: Design) -> str:
    if cause := baseline.get(CAUSE):
        return f"{'incomplete' if is_partly_known(cause) else 'failed'}: {cause.splitlines()[0]}"
    broken = limits_in_words(question, baseline, broken_limits(question, baseline))
    values = in_words(question, baseline, question.objectives) or "skipped"
    return values + (f" (infeasible: {broken})" if broken else "")


def is_known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)
