"""A front as a plot, and as the rows of a table."""

from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.reports.page import Figure, axis, colour, figure, number, plain

_MOST_HOVER_LINES = 24
_MOST_ROWS = 300
_MOST_COLUMNS = 60


def _hover(row: dict[str, Any], is_cut: bool) -> str:
    return "<br>".join([f"{plain(name)}: {plain(number(value))}" for name, value in row.items()] + ["..."] * is_cut)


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


def front_figure(front: pa.Table, objectives: dict[str, str], backdrop: pa.Table | None = None) -> Figure:
    """A scatter plot, or parallel coordinates. The points of `backdrop` are grey, to give the others a scale."""
    own, behind = (
        np.column_stack([table[name].to_numpy() for name in objectives]) for table in (front, backdrop or front[:0])
    )
    rows = _leading_columns(front, list(objectives), _MOST_HOVER_LINES).to_pylist()
    hovers = [_hover(row, front.num_columns > _MOST_HOVER_LINES) for row in rows]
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
        return figure(points, 520, showlegend=False, **objective_axes(objectives))
    values = np.vstack([own, behind])
    low, high = values.min(axis=0), values.max(axis=0)
    heights = np.where(high > low, (values - low) / np.where(high > low, high - low, 1), 0.5).tolist()
    line = {"color": colour(0, 1 if backdrop else 0.35), "width": 3 if backdrop else 1}
    style = {"mode": "lines+markers", "line": line, "marker": {"size": 5}, "hoverinfo": "text"}
    lines = [{"y": row, "mode": "lines", **grey} for row in heights[len(own) :]]
    lines += [{"y": row, "hovertext": hover, **style} for row, hover in zip(heights, hovers, strict=False)]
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
