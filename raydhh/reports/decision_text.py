"""A decision in words: the design, which goals it meets, and what its neighbours would gain and cost."""

from typing import Any

from raydhh.core.question import Question
from raydhh.preferences.choosing import Decision
from raydhh.preferences.goals import Goals
from raydhh.reports.question_text import baseline_in_words, broken_limits, is_known, targets, wishes
from raydhh.reports.text import aligned, design_lines
from raydhh.storage.result import Result, design_of


def decision_lines(result: Result, decision: Decision) -> list[str]:
    names, goals = result._layout.objectives, decision.goals
    weights = ", ".join(f"{name} {weight:g}" for name, weight in zip(names, decision.weights, strict=True) if weight)
    if goals is None:
        grounds = f"the weights {weights}" if len(set(decision.weights)) > 1 else "equal weights"
    else:
        grounds = f"the goals, then the weights {weights}" if weights and decision.meets_goals() else "the goals"
    lines = [f"Design {decision.chosen + 1} of {len(result.F):,}, chosen by {grounds}:"]
    question, design = result._layout.question, design_of(result, decision.chosen)
    lines += judged_lines(question, design)
    if goals is not None:
        lines += _goal_lines(question, decision, goals)
    if baseline := result.baseline:
        lines.append(f"Baseline: {baseline_in_words(question, baseline)}")
        if all(is_known(row[name]) for row in (baseline, design) for name in names):
            lines += aligned([[f"design {decision.chosen + 1}", *_trade(question, baseline, design)]])
    if others := decision.alternatives():
        trades = [[f"design {row + 1}", *_trade(question, design, design_of(result, row))] for row in others]
        lines += ["Nearest alternatives:", *aligned(trades)]
    return lines


def judged_lines(question: Question, design: dict[str, Any] | None) -> list[str]:
    """Each output stands beside its target or limit."""
    broken = broken_limits(question, design) if design else []
    return design_lines(
        design, {name: wish + ": violated" * (name in broken) for name, wish in wishes(question).items()}
    )


def _goal_lines(question: Question, decision: Decision, goals: Goals) -> list[str]:
    scores, worst, rows = goals.scores(decision.F[decision.chosen]), goals.worst(decision.F), []
    for name, (goal, acceptable) in goals.plain().items():
        place = goals.objectives.index(name)
        value, score = decision.F[decision.chosen, place] * goals.signs[place] + 0.0, scores[place]
        verdict = "met" if score <= 0 else "missed, but acceptable" if score <= 1 else "missed, and not acceptable"
        rows.append(
            [_label(question, name), f"{value:.6g}", f"goal {goal:.6g}", f"acceptable {acceptable:.6g}", verdict]
        )
    met, acceptable_ones = int((worst <= 0).sum()), int((worst <= 1).sum())
    return [f"Goals (designs that meet all: {met:,}; that are acceptable in all: {acceptable_ones:,}):", *aligned(rows)]


def _label(question: Question, name: str) -> str:
    aim = targets(question).get(name)
    return name if aim is None else f"{name}'s distance from {aim:.15g}"


def _trade(question: Question, start: dict[str, Any], end: dict[str, Any]) -> list[str]:
    gains, costs, aimed = list[str](), list[str](), targets(question)
    for name, sign in zip(question.objectives, question.signs, strict=True):
        own, other = (abs(row[name] - aimed[name]) if name in aimed else row[name] for row in (start, end))
        if other != own:
            change = f"{_label(question, name)} {other - own:+.3g}" + (f" ({abs(other / own - 1):.1%})" if own else "")
            (gains if other * sign < own * sign else costs).append(change)
    return [f"gains {', '.join(gains) or 'nothing'}", f"costs {', '.join(costs) or 'nothing'}"]
