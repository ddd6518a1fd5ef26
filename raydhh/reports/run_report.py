"""The report of a run."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.reports.front_plots import front_figure, leading_rows
from raydhh.reports.page import Figure, Page, axis, colour, figure, plain
from raydhh.storage.files import read_annotated, read_table
from raydhh.storage.traces import use_of

_MOST_BARS = 150
_BINS = 50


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


def fill_run(page: Page, folder: Path, manifest: dict[str, Any]) -> None:
    if not (folder / "front.parquet").exists():
        return
    (front, summary), objectives = read_annotated(folder / "front.parquet"), manifest["problem"]["objectives"]
    trace, history = (read_table(folder / f"{name}.parquet") for name in ("trace", "history"))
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
            "Designs", "All of them, with every column, are in front.csv.", rows=leading_rows(front, list(objectives))
        )
    if summary["failures"] and len(failed := read_table(folder / "failures.parquet")):
        page.section(
            "Failed evaluations",
            "They are also in failures.parquet.",
            rows=leading_rows(failed, failed.column_names[:-3:-1]),
        )
