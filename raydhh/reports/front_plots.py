"""A front as a plot, and as the rows of a table."""

from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.core.question import Question
from raydhh.reports.page import Figure, axis, colour, figure, number, plain
from raydhh.reports.question_text import aims, targets, wishes

BASELINE_COLOUR = "#566270"
_MOST_HOVER_LINES = 24
_MOST_ROWS = 300
_MOST_COLUMNS = 60


def _hovers(table: pa.Table, question: Question) -> list[str]:
    wished, end = wishes(question), ["..."] * (table.num_columns > _MOST_HOVER_LINES)
    first = [*question.objectives, *([] if question.is_plain else question.constraints)]

    def line(name: str, value: Any) -> str:
        return plain(f"{name}: {number(value)}" + (f", {wished[name]}" if name in wished else ""))

    rows = _leading_columns(table, first, _MOST_HOVER_LINES).to_pylist()
    return ["<br>".join([line(name, value) for name, value in row.items() if value is not None] + end) for row in rows]


def _rules(question: Question) -> list[dict[str, Any]]:
    """Dashed lines in a flat plot, at the targets of its two objectives."""
    aimed, rules = targets(question), []
    for name, own, other in zip(question.objectives, "xy", "yx", strict=True):
        if name in aimed:
            ends = {
                f"{own}0": aimed[name],
                f"{own}1": aimed[name],
                f"{other}ref": "paper",
                f"{other}0": 0,
                f"{other}1": 1,
            }
            rules.append({"type": "line", "line": {"dash": "dash", "width": 1, "color": colour(2)}, **ends})
    return rules


def objective_axes(objectives: dict[str, str]) -> dict[str, Any]:
    axes = {
        f"{letter}axis": axis(f"{name} ({way})") for letter, (name, way) in zip("xyz", objectives.items(), strict=False)
    }
    if len(axes) < 3:
        return axes
    for own in axes.values():
        del own["automargin"]  # a scene has no margins
    view = {"aspectmode": "cube", "camera": {"eye": {"x": 1.6, "y": 1.45, "z": 0.6}, "center": {"z": -0.15}}}
    return {"scene": axes | view, "margin": dict.fromkeys("tblr", 0)}


def scatter(columns: list[list[float]], **options: Any) -> dict[str, Any]:
    return {
        "type": "scatter3d" if len(columns) == 3 else "scatter",
        **dict(zip("xyz", columns, strict=False)),
        **options,
    }


def front_figure(
    front: pa.Table, question: Question, backdrop: pa.Table | None = None, baseline: pa.Table | None = None
) -> Figure:
    """A scatter plot, or parallel coordinates. The points of `backdrop` are grey, to give the others a scale."""
    objectives, hovers = aims(question), _hovers(front, question)
    own, behind, start = (
        np.column_stack([table[name].to_numpy() for name in objectives])
        for table in (front, backdrop or front[:0], baseline or front[:0])
    )
    told = [f"<b>baseline</b><br>{hover}" for hover in _hovers(baseline or front[:0], question)]
    marked = {
        "name": "baseline",
        "marker": {"color": BASELINE_COLOUR, "symbol": "diamond", "size": 9},
        "hoverinfo": "text",
    }
    grey = {"hoverinfo": "skip", "line": {"color": "#ddd", "width": 1}, "marker": {"color": "#ccc", "size": 3}}
    if len(objectives) in (2, 3):
        deep = len(objectives) == 3 and not backdrop
        shade = (
            {"color": own[:, 2].tolist(), "colorscale": "Viridis", "size": 4}
            if deep
            else {"color": colour(0), "size": 7}
        )
        points = [scatter(behind.T.tolist(), mode="markers", **grey)] if backdrop else []
        points.append(scatter(own.T.tolist(), mode="markers", marker=shade, hovertext=hovers, hoverinfo="text"))
        if baseline:
            label = {"mode": "markers+text", "text": ["baseline"], "textposition": "top center"}
            points.append(scatter(start.T.tolist(), hovertext=told, **label, **marked))
        shapes = _rules(question) if len(objectives) == 2 else []
        return figure(points, 520, showlegend=False, shapes=shapes, **objective_axes(objectives))
    values = np.vstack([own, start, behind])
    low, high = values.min(axis=0), values.max(axis=0)
    heights = np.where(high > low, (values - low) / np.where(high > low, high - low, 1), 0.5).tolist()
    line = {"color": colour(0, 1 if backdrop else 0.35), "width": 3 if backdrop else 1}
    style = {"mode": "lines+markers", "line": line, "marker": {"size": 5}, "hoverinfo": "text"}
    lines = [{"y": row, "mode": "lines", **grey} for row in heights[len(own) + len(start) :]]
    lines += [{"y": row, "hovertext": hover, **style} for row, hover in zip(heights, hovers, strict=False)]
    dashed = {"mode": "lines+markers", "line": {"color": BASELINE_COLOUR, "dash": "dash"}, **marked}
    lines += [{"y": heights[len(own)], "hovertext": hover, **dashed} for hover in told]
    ends = [
        {"x": place, "y": level, "text": f"{value:.4g}", "showarrow": False, "bgcolor": "white"}
        for level, limits in ((-0.05, low), (1.05, high))
        for place, value in enumerate(limits.tolist())
    ]
    names = [plain(f"{name} ({way})") for name, way in objectives.items()]
    across = axis("", tickvals=list(range(len(names))), ticktext=names, gridcolor="#999")
    return figure(
        lines, 480, xaxis=across, yaxis={"visible": False}, annotations=ends, showlegend=False, hovermode="closest"
    )


def leading_rows(table: pa.Table, first: list[str]) -> list[dict[str, Any]]:
    return _leading_columns(table, first, _MOST_COLUMNS).slice(0, _MOST_ROWS).to_pylist()


def _leading_columns(table: pa.Table, first: list[str], most: int) -> pa.Table:
    places = {name: place for place, name in enumerate(table.column_names)}
    return table.select([places[name] for name in dict.fromkeys([*first, *places])][:most])
