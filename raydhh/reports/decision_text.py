"""A decision in words: the design, which goals it meets, and what its neighbours would gain and cost."""

from raydhh.preferences.choosing import Decision
from raydhh.preferences.goals import Goals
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
    lines += design_lines(design_of(result, decision.chosen))
    if goals is not None:
        lines += _goal_lines(decision, goals)
    if others := decision.alternatives():
        lines += ["Nearest alternatives:", *aligned([_trade(result, decision, row) for row in others])]
    return lines


def _goal_lines(decision: Decision, goals: Goals) -> list[str]:
    scores, worst, rows = goals.scores(decision.F[decision.chosen]), goals.worst(decision.F), []
    for name, (goal, acceptable) in goals.plain().items():
        place = goals.objectives.index(name)
        value, score = decision.F[decision.chosen, place] * goals.signs[place] + 0.0, scores[place]
        verdict = "met" if score <= 0 else "missed, but acceptable" if score <= 1 else "missed, and not acceptable"
        rows.append([name, f"{value:.6g}", f"goal {goal:.6g}", f"acceptable {acceptable:.6g}", verdict])
    met, acceptable_ones = int((worst <= 0).sum()), int((worst <= 1).sum())
    return [f"Goals (designs that meet all: {met:,}; that are acceptable in all: {acceptable_ones:,}):", *aligned(rows)]


def _trade(result: Result, decision: Decision, row: int) -> list[str]:
    gains, costs = list[str](), list[str]()
    for place, name in enumerate(result._layout.objectives):
        own, other = result.F[[decision.chosen, row], place]
        if other != own:
            change = f"{name} {other - own:+.3g}" + (f" ({abs(other / own - 1):.1%})" if own else "")
            (gains if decision.F[row, place] < decision.F[decision.chosen, place] else costs).append(change)
    return [f"design {row + 1}", f"gains {', '.join(gains)}", f"costs {', '.join(costs) or 'nothing'}"]
