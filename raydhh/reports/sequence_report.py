"""The report of a sequence search."""

from pathlib import Path
from typing import Any

from raydhh.core.question import Question
from raydhh.reports.front_plots import front_figure, leading_rows
from raydhh.reports.page import Page, axis, colour, figure
from raydhh.reports.summaries import distance_in_words
from raydhh.storage.spares import fetch_annotated, fetch_table, was_stored


def fill_sequence(page: Page, folder: Path, manifest: dict[str, Any], distance: str) -> None:
    if not was_stored(folder, "region.parquet"):
        return
    (region, notes), question = fetch_annotated(folder, "region.parquet"), Question.of(manifest["problem"])
    label, variants = manifest["replay"]["preferences"]["label"], notes["sequence"]
    page.facts(
        {"Evaluations": notes["evaluations"], "Reused": notes["reused"], **({"Decision maker": label} if label else {})}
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
    if verdict := notes.get("verdict"):
        text = f"{verdict[0].upper()}{verdict[1:]}. {text}"
    page.section("Best sequence", text, figure([steps], 280, xaxis=axis("position"), yaxis=levels))
    if len(region):
        text = "Blue: what suits best; the first row is the best compromise. Grey: a plain MOEA/D front."
        backdrop = fetch_table(folder, "plain_front.parquet")
        page.section(
            "Region of interest",
            text,
            front_figure(region, question, backdrop),
            leading_rows(region, question.objectives),
        )
    check = fetch_table(folder, "check.parquet").to_pydict()
    if check:
        boxes = {
            "type": "box",
            "x": check["sequence"],
            "y": check[distance],
            "boxpoints": "all",
            "marker": {"color": colour(0)},
        }
        text = f"The {distance_in_words(distance)} to that region in runs that the search never saw; lower is better."
        scale = axis("distance", type="log" if min(check[distance]) > 0 else "linear", exponentformat="power")
        page.section("On fresh seeds", text, figure([boxes], yaxis=scale))
