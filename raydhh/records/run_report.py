"""The reports of a run and of a sequence search."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.records.page import Figure, Page, axis, colour, figure, number, plain
from raydhh.records.storage import read_annotated, read_table
from raydhh.records.traces import use_of

_MOST_HOVER_LINES = 24
_MOST_ROWS = 300
_MOST_COLUMNS = 60
_MOST_BARS = 150
_BINS = 50


def _hover(row: dict[str, Any], objectives: dict[str, str]) -> str:
    names = [*objectives, *(name for name in row if name not in objectives)]
    lines = [f"{plain(name)}: {plain(number(row[name]))}" for name in names[:_MOST_HOVER_LINES]]
    return "<br>".join(lines + ["..."] * (len(names) > _MOST_HOVER_LINES))


def objective_axes(objectives: dict[str, str]) -> dict[str, Any]:
    axes = {
        f"{letter}axis": axis(f"{name} ({way})") for letter, (name, way) in zip("xyz", objectives.items(), strict=False)
    }
    if len(axes) < 3:
        return axes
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
    hovers = [_hover(row, objectives) for row in front.to_pylist()]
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


def _timeline(trace: pa.Table) -> Figure:
    names = np.array(trace["heuristic"].to_pylist())
    cost, ends, accepted = (np.array(trace[name]) for name in ("cost", "evaluations", "accepted"))
    heuristics, bars = list(dict.fromkeys(names.tolist())), []
    few = len(trace) <= _MOST_BARS
    # Too many to draw singly: whole decisions are pooled into stretches, and each heuristic's share is stacked.
    decisions = np.array(trace["decision"])
    closing = ends[np.searchsorted(decisions, decisions, "right") - 1]
    stretch = np.minimum((closing - 1) * _BINS // max(ends[-1], 1), _BINS - 1).clip(0)
    totals = np.bincount(stretch, cost, _BINS)
    for index, name in enumerate(heuristics):
        for kept in (True, False):
            rows = (names == name) & (accepted == kept)
            marker = {
                "color": colour(index, 1 if kept else 0.25),
                "line": {"color": "white" if kept else colour(index), "width": int(few)},
            }
            bar = {
                "type": "bar",
                "name": plain(name),
                "legendgroup": str(index),
                "showlegend": kept and not few,
                "marker": marker,
            }
            bar |= {"hovertext": f"{plain(name)}, {'accepted' if kept else 'rejected'}", "hoverinfo": "text"}
            if few:
                bar |= {
                    "orientation": "h",
                    "y": [index] * rows.sum(),
                    "x": cost[rows].tolist(),
                    "base": (ends - cost)[rows].tolist(),
                }
            else:
                share = np.bincount(stretch[rows], cost[rows], _BINS) / np.maximum(totals, 1)
                bar |= {"x": (totals.cumsum() - totals / 2).tolist(), "width": totals.tolist(), "y": share.tolist()}
            bars.append(bar)
    if not few:
        return figure(
            bars, barmode="stack", xaxis=axis("evaluations"), yaxis=axis("share of evaluations", tickformat=".0%")
        )
    lanes = axis("", tickvals=list(range(len(heuristics))), ticktext=list(map(plain, heuristics)), autorange="reversed")
    return figure(bars, 100 + 40 * len(heuristics), barmode="overlay", xaxis=axis("evaluations"), yaxis=lanes)


def _rows(table: pa.Table, first: list[str]) -> list[dict[str, Any]]:
    names = [*first, *(name for name in dict.fromkeys(table.column_names) if name not in first)][:_MOST_COLUMNS]
    return [{name: row[name] for name in names} for row in table.slice(0, _MOST_ROWS).to_pylist()]


def fill_run(page: Page, folder: Path, manifest: dict[str, Any]) -> None:
    if not (folder / "front.parquet").exists():
        return
    (front, summary), objectives = read_annotated(folder / "front.parquet"), manifest["problem"]["objectives"]
    trace, history, failed = (read_table(folder / f"{name}.parquet") for name in ("trace", "history", "failures"))
    facts = {"Points": len(front), "Evaluations": summary["evaluations"], "Failures": summary["failures"]}
    page.facts(
        {
            **facts,
            "Hypervolume": round(summary["hypervolume"], 4),
            "Population": manifest["population"],
            "Seed": manifest["seed"],
        }
    )
    if len(front):
        if not summary["feasible"]:
            page.notice("No feasible point was found. These are the least violating ones.")
        how = {2: "", 3: " Drag to turn it."}.get(len(objectives), " Each line is one design.")
        page.section(
            "Front",
            f"The best trade-offs found.{how} Hover over a point for its variables.",
            front_figure(front, objectives),
        )
    curve = {
        "x": history["evaluations"].to_pylist(),
        "y": history["hypervolume"].to_pylist(),
        "line": {"color": colour(0)},
    }
    estimated = " It is estimated." if manifest.get("hypervolume", {}).get("method") == "estimated" else ""
    text = f"The volume that the population of the moment dominates, all in one box; higher is better.{estimated}"
    page.section("Hypervolume", text, figure([curve], 300, xaxis=axis("evaluations"), yaxis=axis("hypervolume")))
    if len(trace):
        use = use_of(trace)
        shares = ", ".join(f"{name} {cost / max(use.total(), 1):.0%}" for name, cost in use.most_common())
        page.section(
            "Which heuristic ran",
            f"Solid: its result was accepted. Pale: rejected. In all: {shares}.",
            _timeline(trace),
        )
    if len(front):
        page.section(
            "Designs", "All of them, with every column, are in front.csv.", rows=_rows(front, list(objectives))
        )
    if len(failed):
        page.section(
            "Failed evaluations", "They are also in failures.parquet.", rows=_rows(failed, failed.column_names[:-3:-1])
        )


def fill_sequence(page: Page, folder: Path, manifest: dict[str, Any]) -> None:
    if not (folder / "region.parquet").exists():
        return
    (region, notes), objectives = read_annotated(folder / "region.parquet"), manifest["problem"]["objectives"]
    maker, variants = manifest["replay"]["preferences"]["label"], notes["sequence"]
    page.facts(
        {"Evaluations": notes["evaluations"], "Reused": notes["reused"], **({"Decision maker": maker} if maker else {})}
    )
    steps = {
        "x": list(range(1, len(variants) + 1)),
        "y": variants,
        "mode": "lines+markers",
        "line": {"shape": "hvh", "color": colour(0)},
    }
    levels = axis(
        "",
        tickvals=list(range(7)),
        ticktext=["0: MOEA/D", *(f"{n}: relation R{n}" for n in range(1, 7))],
        range=[-0.5, 6.5],
    )
    text = f"Each variant runs for {manifest['settings']['generations']} generations, and hands on its population."
    page.section("Best sequence", text, figure([steps], 280, xaxis=axis("position"), yaxis=levels))
    if len(region):
        text = "Blue: what suits best; the first row is the best compromise. Grey: a plain MOEA/D front."
        backdrop = read_table(folder / "plain_front.parquet")
        page.section(
            "Region of interest", text, front_figure(region, objectives, backdrop), _rows(region, list(objectives))
        )
    check = read_table(folder / "check.parquet").to_pydict()
    if check:
        boxes = {
            "type": "box",
            "x": check["sequence"],
            "y": check["min_euclidean"],
            "boxpoints": "all",
            "marker": {"color": colour(0)},
        }
        text = "The least distance to that region in runs that the search never saw; lower is better."
        distance = axis("distance", type="log" if min(check["min_euclidean"]) > 0 else "linear", exponentformat="power")
        page.section("On fresh seeds", text, figure([boxes], yaxis=distance))
